/** Keeps a saved page's state in its address, so that a link shows what its sender saw. */

import { clamp } from "../memo";
import type { Settings, Traits } from "../model";
import type { View } from "../view";

const LOOKS = [
  "colour",
  "colour_index",
  "arrows",
  "tab",
  "operator_order",
  "overlay",
  "opacity",
  "y_down",
] as const;
const REST_MS = 150;

type Words = Record<string, string>;

function parsed(text: string): unknown {
  if (text === "balanced") return null;
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

// "view" is the camera's word.
const key = (name: string) => (name === "view" ? "show" : name);

const numbers = (text: string) => text.split(",").map(Number);

/** `prefix` tells the widgets of one page apart. Returns what to call after each change. */
export async function followAddress(view: View, prefix: string): Promise<() => void> {
  const { model } = view;
  const live = Object.keys(model.grid?.stops ?? {}) as (keyof Settings)[];
  const spelled = (value: unknown) => (value === null ? "balanced" : String(value));

  function words(): Words {
    const { zoom, u, v, yaw, pitch } = view.camera.pose;
    const { pinned } = view;
    return Object.fromEntries([
      ...live.map((name) => [key(name), spelled(model.get(name))]),
      ...LOOKS.map((name) => [name, String(model.get(name))]),
      ...live.map((name) => [`pinned_${key(name)}`, pinned ? spelled(pinned.settings[name]) : ""]),
      ["pinned", String(pinned !== null)],
      ["axes", String(view.camera.axes)],
      ["view", String([zoom, u, v, yaw, pitch].map((value) => Number(value.toPrecision(7))))],
      ["time", String(Number(view.time.toFixed(4)))],
      ["alone", String(view.alone ?? "")],
      ["least", String([view.least.lives, view.least.radii])],
    ]);
  }

  view.read();
  const usual = words();
  const home = view.camera.pose;
  let [timer, restoring] = [0, false];

  async function restore(): Promise<void> {
    restoring = true;
    clearTimeout(timer);
    const address = new URLSearchParams(location.hash.slice(1));
    const word = (name: string) => address.get(prefix + name) ?? usual[name];
    const settle = async (start: string) => {
      await model.grid?.choose(
        Object.fromEntries(live.map((k) => [k, parsed(word(start + key(k)))])),
      );
      view.read();
    };
    view.pin(false);
    if (word("pinned") === "true") {
      await settle("pinned_");
      view.pin(true);
    }
    await settle("");
    for (const name of LOOKS) {
      const [value, before] = [parsed(word(name)), parsed(usual[name])];
      const fits =
        typeof value === typeof before || (name === "y_down" && typeof value === "boolean");
      model.set(name, (fits ? value : before) as Traits[typeof name]);
    }
    const axes = numbers(word("axes"));
    const real = axes.every((axis) => Number.isInteger(axis) && axis in view.scene.low);
    view.camera.reset(real && [2, 3].includes(axes.length) ? axes : numbers(usual.axes));
    const pose = numbers(word("view"));
    const [zoom, u, v, yaw, pitch] = pose;
    const moved = word("view") !== usual.view && pose.length === 5 && pose.every(Number.isFinite);
    view.camera.pose = moved ? { zoom: clamp(zoom, 1, 1e5), u, v, yaw, pitch } : home;
    view.time = clamp(Number(word("time")) || 0, 0, 1);
    view.alone = word("alone") || null;
    const [lives, radii] = numbers(word("least"));
    view.least = { lives: lives || 0, radii: radii || 0 };
    restoring = false;
    view.redraw();
  }

  function write(): void {
    const address = new URLSearchParams(location.hash.includes("=") ? location.hash.slice(1) : "");
    const before = String(address);
    for (const [name, word] of Object.entries(words())) {
      if (word === usual[name]) address.delete(prefix + name);
      else address.set(prefix + name, word);
    }
    if (String(address) !== before) history.replaceState(history.state, "", `#${address}`);
  }

  // A jump to a heading is no new state.
  addEventListener("hashchange", () => /^(#?|.*=.*)$/.test(location.hash) && restore());
  await restore();
  return () => {
    clearTimeout(timer);
    if (!restoring) timer = setTimeout(write, REST_MS);
  };
}
