/** One parameter: a slider, a number field, switches, and a line that says what it does. */

import { assign, button, h, setText } from "../dom";
import { clamp } from "../memo";
import type { Setting, Settings } from "../model";
import { nearestStop } from "../saved/model";
import { NEEDS_PYTHON, type Panel, type View } from "../view";

const LOG_STEPS = 200;

export interface Switch {
  text: string;
  hint: string;
  /** What it sets. */
  value: Setting;
  on(): boolean;
  /** Turns it on. Turning it off keeps the number that is shown. */
  press(): void;
  release?(): void;
}

export interface SliderSpec {
  /** The trait. */
  name: keyof Settings;
  label: string;
  /** The accessible name. */
  spoken: string;
  hint: string;
  /** The step between values; a slider without one is logarithmic. */
  step?: number;
  range(): [number, number];
  /** The number in use; Infinity for none. */
  value(): number;
  set(value: number, dragging?: boolean): void;
  switches?: Switch[];
  /** Why it cannot be moved now. */
  locked?(): string | false;
}

export function showRange(input: HTMLInputElement, min: number, max: number, value: number) {
  assign(input, { min, max });
  if (input.valueAsNumber !== value) input.value = String(value);
  input.style.setProperty("--cohot-fill", String((input.valueAsNumber - min) / (max - min || 1)));
}

/** An element's id, for `aria-describedby`. Each widget loads its own copy of this script. */
export function hintLine(): HTMLElement {
  return h("div", "hint", { id: `cohot-${Math.random().toString(36).slice(2)}` });
}

/** A number as one would type it, short enough for its field. */
function typed(value: number): string {
  if (!Number.isFinite(value)) return "";
  if (!value || (value >= 1e-3 && value < 1e6)) return String(Number(value.toPrecision(4)));
  return Number(value.toPrecision(3)).toExponential().replace("+", "");
}

/** A number field that leaves half-typed text alone. */
export function numberField(name: string, step: number | "any", set: (value: number) => void) {
  const el = h("input", "", { type: "number", step, "aria-label": name, placeholder: "∞" });
  let [typing, shown] = [false, ""];
  el.addEventListener("input", () => {
    typing = true;
  });
  const enter = () => {
    if (!typing && el.value === shown) return;
    typing = false;
    if (Number.isFinite(el.valueAsNumber)) {
      shown = el.value;
      set(el.valueAsNumber);
    } else el.value = shown;
  };
  el.addEventListener("change", enter);
  // JupyterLab cancels Enter inside a cell, so there it brings no change event.
  el.addEventListener("keydown", (event) => event.key === "Enter" && enter());
  el.addEventListener("blur", () => {
    if (typing) el.value = shown;
    typing = false;
  });
  const show = (value: number) => {
    shown = Number.isInteger(step) ? String(value) : typed(value);
    if (!typing && el.value !== shown) el.value = shown;
  };
  return { el, show };
}

export function slider(view: View, spec: SliderSpec): Panel {
  const { step, switches = [] } = spec;
  const hint = hintLine();
  // A saved page has a few values, one for each position. Another motion may have others.
  let stops = view.model.grid?.stops[spec.name];
  const first = stops && step === 1 ? stops[0].at : 0;
  const range = h("input", "", {
    type: "range",
    step: stops ? 1 : (step ?? 1),
    "aria-label": spec.spoken,
  });
  range.addEventListener("input", () => {
    if (stops) return view.change(spec.name, stops[range.valueAsNumber - first].value);
    const [low, high] = spec.range();
    const value = step
      ? range.valueAsNumber
      : low * (high / low) ** (range.valueAsNumber / LOG_STEPS);
    spec.set(Number(value.toPrecision(3)), true);
  });
  const field = numberField(`${spec.spoken} value`, step ?? "any", spec.set);
  field.el.addEventListener("keydown", (event) => {
    // Adding 1 makes no sense on a log scale.
    const factor = { ArrowUp: 1.1, ArrowDown: 1 / 1.1 }[event.key];
    if (step || !factor) return;
    event.preventDefault();
    if (Number.isFinite(spec.value())) spec.set(Number((factor * spec.value()).toPrecision(3)));
  });
  const buttons = switches.map(({ text, hint: title, on, press, release }) => {
    function flip(): void {
      if (!on()) press();
      else if (release && !stops) release();
      else if (stops && !Number.isFinite(spec.value())) spec.set(stops[stops.length - 2].at);
      else spec.set(spec.value());
    }
    return button("chip", { title, "aria-label": `${text} ${spec.spoken}` }, flip, text);
  });
  const head = h(
    "div",
    "control-head",
    {},
    h("span", "label", {}, spec.label),
    ...buttons,
    field.el,
  );
  const el = h("div", "control", { "data-name": spec.name }, head, range, hint);

  function draw(): void {
    el.hidden = !view.offers(spec.name);
    stops = view.model.grid?.stops[spec.name];
    const [low, high] = spec.range();
    const value = spec.value();
    const locked = spec.locked?.() ?? false;
    if (stops) {
      const place = nearestStop(stops, view.link.value(spec.name));
      showRange(range, first, first + stops.length - 1, first + place);
    } else if (step) showRange(range, low, high, value);
    else {
      const share = Math.log(Math.max(value, low) / low) / Math.log(high / low);
      showRange(range, 0, LOG_STEPS, Math.round(LOG_STEPS * clamp(share || 0, 0, 1)));
    }
    field.show(value);
    setText(hint, locked || spec.hint);
    assign(el, { title: view.moves(spec.name) ? spec.hint : NEEDS_PYTHON });
    assign(range, { "aria-valuetext": field.el.value || "balanced" });
    for (const input of [range, field.el, ...buttons]) {
      assign(input, {
        disabled: !view.moves(spec.name) || Boolean(locked),
        "aria-describedby": hint.id,
      });
    }
    for (const [k, { on, value }] of switches.entries()) {
      const absent = stops !== undefined && !stops.some((stop) => stop.value === value);
      assign(buttons[k], { "aria-pressed": on(), hidden: absent || view.folded });
    }
  }
  return { el, draw };
}
