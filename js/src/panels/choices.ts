/** The parameters that are a choice among a few, in plain words. */

import { assign, h, menu, setText } from "../dom";
import { NEEDS_PYTHON, type Panel, type View } from "../view";
import { hintLine } from "./slider";

type Choice = [value: string, text: string, hint: string];

export const CHOICES = {
  method: [
    ["entropic", "Entropic", "Blur is part of the transport."],
    ["gaussian", "Exact, Gaussian blur", "Exact transport, blurred after."],
    ["ball", "Exact, ball blur", "Exact transport, spread on balls."],
  ],
  clustering: [
    ["cmeans", "Fuzzy c-means", "Points share in every set."],
    ["sign", "Sign of f₂", "Two sets, by the first vector."],
    ["seba", "SEBA", "May leave points in no set."],
  ],
  motion: [
    ["none", "Assume the least motion", "Each point is paired with what lies nearest."],
    ["tracks", "Follow the ids", "Each particle goes where its id turns up next."],
    ["learn", "Learn the motion", "It is worked out from the frames alone."],
    ["auto", "Choose for me", "The ids if there are any, else learned if it can be found."],
  ],
  boundary: [
    ["closed", "Closed edge", "Sets may lean on the edge."],
    ["leaking", "Leaking edge", "What nears the edge is in no set."],
  ],
} satisfies Record<string, Choice[]>;

export function control(
  view: View,
  name: string,
  label: string,
  inputs: HTMLElement[],
  body: Node,
) {
  const hint = hintLine();
  const head = h("div", "control-head", {}, h("span", "label", {}, label));
  const el = h("div", "control", { "data-name": name }, head, body, hint);
  assign(el, { title: view.moves(name) ? null : NEEDS_PYTHON });
  for (const input of inputs)
    assign(input, { disabled: !view.moves(name), "aria-describedby": hint.id });
  return { el, hint };
}

/** `outcome` may say what came of the choice, in place of its hint. */
export function chooser(
  view: View,
  name: keyof typeof CHOICES,
  label: string,
  outcome?: () => string | null,
): Panel {
  const choice = menu({ "aria-label": label }, (value) => {
    const absent = view.model.grid?.stops[name]?.every((stop) => stop.value !== value);
    view.change(name, absent && value === "auto" ? "none" : value);
  });
  const { el, hint } = control(view, name, label, [choice.el], choice.el);
  return {
    el,
    draw() {
      // Vortices need paths, so for them no motion means whichever there is.
      const meant = (key: unknown) => (view.vortical && key === "none" ? "auto" : key);
      const value = meant(view.link.value(name)) as string;
      const stops = view.model.grid?.stops[name];
      const open = (key: string) =>
        stops
          ? stops.some((stop) => meant(stop.value) === key)
          : key !== "tracks" || view.scene.ids;
      const all = CHOICES[name].filter(([key]) => meant(key) === key && open(key));
      el.hidden = !view.offers(name);
      choice.show(
        all.map(([key, text]) => [key, text]),
        value,
      );
      setText(hint, outcome?.() ?? all.find(([key]) => key === value)?.[2] ?? "");
    },
  };
}
