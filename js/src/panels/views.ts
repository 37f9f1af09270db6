/** The switch between the sets and the vortices of a series that has motion. */

import { assign, button, h } from "../dom";
import type { Panel, View } from "../view";

const VIEWS = [
  ["sets", "Sets", "Split all the data into a few parts that last the whole time."],
  ["vortices", "Vortices", "Find every vortex, each with its own birth and death."],
] as const;

export function viewSwitch(view: View): Panel {
  const buttons = VIEWS.map(([name, text, title]) =>
    button(
      "",
      { title },
      () => view.link.value("view") !== name && view.change("view", name),
      text,
    ),
  );
  const el = h("div", "switch", { role: "group", "aria-label": "View" }, ...buttons);
  function draw(): void {
    const { scene, motion, picture, model } = view;
    const sought = picture.stage === "data" && model.get("motion") !== "none";
    const moving = scene.surface && scene.length > 2 && (scene.ids || motion || sought);
    el.hidden = !(moving || view.vortical) || !view.offers("view") || !view.moves("view");
    for (const [k, [name]] of VIEWS.entries()) {
      assign(buttons[k], { "aria-pressed": view.link.value("view") === name });
    }
  }
  return { el, draw };
}
