/** What will count as mass: the first image and its histogram, following the form as it is filled in. */

import { mix, pixel } from "../src/colours";
import { assign, bitmap, h, setText, svg } from "../src/dom";
import { percent, short } from "../src/format";
import { THEMES } from "../src/theme";
import { bytesOf } from "../src/wire";
import type { Bytes } from "./state";

export type Weigh = (values: object) => Promise<Bytes[]>;

const [BINS, STEPS] = [64, 200];

export function massPreview(form: HTMLFormElement, weigh: Weigh): HTMLElement {
  const thumbnail = h("div", "app-thumbnail", { role: "img", "aria-label": "What counts as mass" });
  const [dropped, kept] = ["dropped", "kept"].map((name) =>
    svg("path", { class: `cohot-app-${name}` }),
  );
  const chart = svg("svg", {
    viewBox: `0 0 ${BINS} 1`,
    preserveAspectRatio: "none",
    role: "img",
    "aria-label": "Histogram",
  });
  chart.append(dropped, kept);
  const slider = h("input", "", { type: "range", min: 0, max: STEPS, "aria-label": "Least pixel" });
  const [lowest, words, highest] = [h("span"), h("span", "app-counted"), h("span")];
  const scale = h("div", "app-scale", {}, lowest, words, highest);
  const el = h(
    "div",
    "app-mass",
    { hidden: true },
    thumbnail,
    h("div", "app-histogram", {}, chart, slider, scale),
  );
  const field = form.elements.namedItem("threshold") as HTMLInputElement | null;
  let [values, columns, low, high, asked] = [new Float32Array(), 1, 0, 1, 0];

  function draw(): void {
    const threshold = field?.value.trim() ? Number(field.value) : low;
    const bars = [new Array(BINS).fill(0), new Array(BINS).fill(0)];
    const [none, ink, paper] = [THEMES.dark.plot, "#ffffff", THEMES.light.accent].map(pixel);
    let counted = 0;
    const pixels = Uint32Array.from(values, (value) => {
      if (!Number.isFinite(value)) return none;
      const [share, counts] = [(value - low) / (high - low), value > 0 && value >= threshold];
      bars[Number(counts)][Math.min(BINS - 1, Math.floor(share * BINS))]++;
      counted += Number(counts);
      return counts ? mix(paper, ink, Math.sqrt(share)) : none;
    });
    // On a log scale, since a background has far more pixels than the objects on it.
    const top = Math.log1p(Math.max(...bars.flat()));
    for (const [k, path] of [dropped, kept].entries()) {
      assign(path, {
        d: bars[k].map((n, x) => `M${x} 1v${-Math.log1p(n) / top}h0.85V1z`).join(""),
      });
    }
    thumbnail.replaceChildren(bitmap(pixels, columns));
    slider.valueAsNumber = (STEPS * (threshold - low)) / (high - low) || 0;
    setText(lowest, short(low));
    setText(highest, short(high));
    setText(words, `${percent(counted / values.length)} of the pixels count as mass`);
  }

  async function fetch(): Promise<void> {
    const ticket = ++asked;
    const [width, data] = await weigh({
      ...Object.fromEntries(new FormData(form)),
      threshold: "",
    }).catch(() => []);
    if (!data || ticket !== asked) return;
    columns = new Uint32Array(bytesOf(width).slice().buffer)[0];
    values = new Float32Array(bytesOf(data).slice().buffer);
    const known = values.filter(Number.isFinite).sort();
    [low, high] = [known[0], Math.max(known[known.length - 1], known[0] + 1e-30)];
    el.hidden = !(high > low);
    if (!el.hidden) draw();
  }

  slider.addEventListener("input", () => {
    const level = low + ((high - low) * slider.valueAsNumber) / STEPS;
    if (field) field.value = slider.valueAsNumber ? String(Number(level.toPrecision(5))) : "";
  });
  form.addEventListener("input", ({ target }) => {
    if (target !== slider && target !== field) fetch();
    else if (!el.hidden) draw();
  });
  fetch();
  return el;
}
