/** At how many frames a series with motion is blurred. */

import { menu, setText } from "../dom";
import type { Panel, View } from "../view";
import { control } from "./choices";

const USUAL = [2, 3, 5, 10, 20, 50, 100];

export function checkpoints(view: View): Panel {
  const choice = menu({ "aria-label": "Checkpoints" }, (text) =>
    view.change("checkpoints", text === "all" ? text : Number(text)),
  );
  const { el, hint } = control(view, "checkpoints", "Checkpoints", [choice.el], choice.el);
  setText(hint, "Blur only at this many.");

  function draw(): void {
    const { scene, picture, link, model } = view;
    // Before the first result, the motion that was asked for has yet to be found.
    const moving = view.motion || (picture.stage === "data" && link.value("motion") !== "none");
    el.hidden = !view.offers("checkpoints") || !moving || scene.last < 2;
    const value = link.value("checkpoints");
    const saved = model.grid?.stops.checkpoints?.map((stop) => stop.value);
    const values = new Set(saved ?? ["all", value, ...USUAL.filter((n) => n <= scene.last)]);
    const counts = [...values].filter((n) => typeof n === "number").sort((a, b) => a - b);
    const options = counts.map((n): [string, string] => [String(n), `${n} frames`]);
    if (values.has("all")) options.push(["all", "Every frame"]);
    choice.show(options, String(value));
  }
  return { el, draw };
}
