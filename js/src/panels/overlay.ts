/** How the sets lie over an image: filled or as outlines, and how opaque. */

import { assign, h, menu } from "../dom";
import { percent } from "../format";
import type { Panel, View } from "../view";
import { showRange } from "./slider";

export function overlay(view: View): Panel {
  const style = menu(
    { "aria-label": "Overlay", title: "How the sets lie over the image." },
    (value) => view.set("overlay", value),
  );
  const opacity = h("input", "opacity", { type: "range", step: 0.05, "aria-label": "Opacity" });
  opacity.addEventListener("input", () => view.set("opacity", opacity.valueAsNumber));
  const el = h("div", "group", {}, style.el, opacity);
  function draw(): void {
    const { scene, model } = view;
    const imaged = (scene.grid || scene.backdrop) && view.colouring.labels;
    el.hidden = !imaged || !view.shows("maps") || !view.offers("colour") || view.folded;
    style.show(
      [
        ["filled", "Filled"],
        ["outlines", "Outlines"],
      ],
      model.get("overlay"),
    );
    showRange(opacity, 0, 1, model.get("opacity"));
    assign(opacity, { title: `Opacity of the sets: ${percent(model.get("opacity"))}` });
  }
  return { el, draw };
}
