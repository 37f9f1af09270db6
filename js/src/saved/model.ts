/** The model of a saved page: it remembers, and looks up results that were computed beforehand. */

import type { Listener, Model, Setting, Settings, Stop, Traits } from "../model";
import { bytesOf } from "../wire";

type Cell = Partial<Traits> & { error?: string };

/** As cohot_widgets/widget/precomputed.py writes it. The last axis varies fastest. */
interface GridWire {
  axes: { name: keyof Settings; values: Setting[]; auto: number | null }[];
  cells: Cell[];
  blobs: string[];
}

export type Saved = Traits & { _grid?: GridWire };

/** Gives the same structure with bytes in place of each reference to a blob. */
function inflater(blobs: string[]) {
  async function inflate(value: unknown): Promise<unknown> {
    if (Array.isArray(value)) return Promise.all(value.map(inflate));
    if (value === null || typeof value !== "object") return value;
    if ("blob" in value) {
      const packed = new Blob([bytesOf(blobs[value.blob as number])]).stream();
      return new Response(packed.pipeThrough(new DecompressionStream("deflate"))).arrayBuffer();
    }
    const parts = await inflate(Object.values(value));
    return Object.fromEntries(Object.keys(value).map((key, k) => [key, (parts as unknown[])[k]]));
  }
  return inflate as <T>(value: T) => Promise<T>;
}

/** The place of this very value, or else of the nearest number; −1 if there is neither. */
export function nearestStop(stops: Stop[], value: Setting): number {
  const same = stops.findIndex((stop) => String(stop.value) === String(value));
  if (same >= 0 || typeof value !== "number") return same;
  const gaps = stops.map(({ at }) => Math.abs(at - value) / (at + Math.abs(value) || 1));
  return gaps.indexOf(Math.min(...gaps.filter((gap) => gap >= 0)));
}

export async function savedModel({ _grid: grid, ...saved }: Saved): Promise<Model> {
  const inflate = inflater(grid?.blobs ?? []);
  const state = grid ? await inflate(saved) : saved;
  const listeners = new Set<Listener>();
  const model: Model = {
    offline: true,
    get: (name) => state[name],
    set: (name, value) => Object.assign(state, { [name]: value }),
    save_changes() {},
    send() {},
    on: (event, listener) => event === "change:_picture" && listeners.add(listener),
    off: (_, listener) => listeners.delete(listener),
  };
  if (!grid) return model;

  const { axes, cells } = grid;
  const stops: Record<string, Stop[]> = {};
  for (const { name, values, auto } of axes) {
    const at = (value: Setting) => Number(value === "auto" ? auto : (value ?? Infinity));
    stops[name] = values.map((value) => ({ value, at: at(value) }));
  }
  const update = (traits: Cell) => {
    Object.assign(state, traits);
    for (const listener of listeners) listener({});
  };
  const serial = (scene: unknown) => (scene as { serial: number }).serial;
  let latest: Cell;
  async function choose(changes: Partial<Settings>): Promise<void> {
    let place = 0;
    for (const { name, values } of axes) {
      const asked = name in changes ? nearestStop(stops[name], changes[name] as Setting) : -1;
      place = place * values.length + (asked < 0 ? nearestStop(stops[name], state[name]) : asked);
    }
    const cell = cells[place];
    if (cell.error) return update({ _status: { state: "error", message: cell.error } });
    latest = cell;
    const { _scene, _picture, _motion, ...rest } = cell;
    update({ ...rest, _status: { state: "busy", done: 0, total: 0, label: "", waiting: false } });
    const scene = serial(_scene) === serial(state._scene) ? {} : { _scene };
    const drawn = await inflate({ ...scene, _picture, _motion });
    if (latest === cell) update({ ...drawn, _status: null });
  }
  await choose({});
  return { ...model, grid: { stops, choose } };
}
