/** The singular values as bars. A click on one uses the vectors up to it. */

import { assign, button, h, setText } from "../dom";
import { subscript } from "../format";
import { NEEDS_PYTHON, type Panel, type View } from "../view";

const MOST_LABELLED = 8;

export function spectrum(view: View): Panel {
  const chart = h("div", "bars");
  const hint = h("div", "hint");
  const head = h("div", "heading", {}, "Singular values");
  const el = h("section", "panel spectrum", { "aria-label": "Singular values" }, head, chart, hint);
  // The buttons are kept from one result to the next, and so is the keyboard's focus.
  const bars: ReturnType<typeof bar>[] = [];

  function bar(k: number) {
    const number = h("span", "bar-value");
    const fill = h("span", "bar-fill", {}, number);
    const name = h("span", "bar-name");
    const choose = () => view.change("n_vectors", Math.max(1, k));
    return {
      el: button("bar", {}, choose, h("span", "bar-room", {}, fill), name),
      number,
      fill,
      name,
    };
  }

  function draw(): void {
    el.hidden = !view.shows("spectrum");
    const values = view.picture.singular_values;
    const clickable = view.moves("n_vectors") && view.offers("n_vectors");
    while (bars.length > values.length) bars.pop()?.el.remove();
    while (bars.length < values.length) {
      bars.push(bar(bars.length));
      chart.append(bars[bars.length - 1].el);
    }
    chart.style.gap = values.length > 16 ? "0" : "";
    for (const [k, value] of values.entries()) {
      const name = `σ${subscript(k + 1)}`;
      const action = k ? `Use ${k} vector${k > 1 ? "s" : ""}.` : "It belongs to the constants.";
      const roomy = values.length <= MOST_LABELLED;
      const last = k === view.picture.n_vectors;
      bars[k].fill.style.height = `${100 * Math.min(1, value)}%`;
      setText(bars[k].number, roomy || last ? value.toFixed(2) : "");
      setText(bars[k].name, roomy || last || k === 0 ? name : "");
      assign(bars[k].el, {
        "aria-label": `Singular value ${k + 1}: ${value.toFixed(4)}`,
        "aria-pressed": k > 0 && k <= view.vectors,
        title: `${name} = ${value.toFixed(4)}. ${view.moves("n_vectors") ? (clickable ? action : "") : NEEDS_PYTHON}`,
        disabled: !clickable || k === 0,
      });
    }
    setText(hint, clickable ? "Click the last one before a gap." : "Near 1 means coherent.");
  }
  return { el, draw };
}
