/** The controls that few people need at first: method, clustering, boundary and frames. */

import { assign, button, h, icon, setText } from "../dom";
import type { Panel, View } from "../view";
import { chooser, control } from "./choices";
import { motionChooser } from "./motion";
import { row } from "./row";
import { numberField } from "./slider";

// A teacher who offers only a few controls wants them all in sight.
const CALM = 6;

export function more(view: View): { drawer: Panel; toggle: HTMLElement } {
  const choices = row("row thirds", [
    chooser(view, "method", "Method"),
    chooser(view, "clustering", "Clustering"),
    chooser(view, "boundary", "Boundary"),
    motionChooser(view, false),
    frames(view),
  ]);
  const about = h("div", "hint about");
  const el = h("div", "drawer", {}, choices.el, about);
  let open = false;
  const flip = () => {
    open = !open;
    view.redraw();
  };
  const title = "Method, clustering, boundary, frames, and notes on the data.";
  const toggle = button("tool", { title }, flip, "More", icon("more"));

  function draw(): void {
    choices.draw();
    const folds = view.model.get("controls").length > CALM;
    setText(about, view.scene.notes.join(" "));
    about.hidden = !folds || !about.textContent;
    el.hidden = choices.el.hidden || (folds && !open);
    assign(toggle, { hidden: choices.el.hidden || !folds, "aria-expanded": open });
  }
  return { drawer: { el, draw }, toggle };
}

function frames(view: View): Panel {
  const fields = ["First frame", "Last frame", "Frame stride"].map((name, k) =>
    numberField(name, 1, (value) =>
      view.change("frames", view.link.value("frames").with(k, value)),
    ),
  );
  const [first, last, stride] = fields.map((field) => field.el);
  const body = h("div", "group frames muted", {}, first, "to", last, "by", stride);
  const { el, hint } = control(view, "frames", "Frames", [first, last, stride], body);
  return {
    el,
    draw() {
      const end = view.scene.length - 1;
      const values = view.link.value("frames");
      el.hidden = !view.offers("frames") || end < 2;
      for (const [k, field] of fields.entries()) field.show(values[k]);
      assign(first, { min: 0, max: values[1] - 1 });
      assign(last, { min: values[0] + 1, max: end });
      assign(stride, { min: 1, max: end });
      setText(hint, `Which of frames 0 to ${end} to use.`);
    },
  };
}
