/** Predicted paths: as arrows on the first map, as trails on the later one, and under the pointer. */

import type { Scene } from "../scene";
import type { Theme } from "../theme";
import type { Motion, Numbers } from "../wire";
import { type Lens, onScreen } from "./camera";

type Pixel = [number, number];
/** Whatever lines can be drawn into. */
export type Lines = Pick<CanvasPath, "moveTo" | "lineTo">;

/** The pieces of a path on screen. It breaks where it crosses the end of a periodic axis. */
function pieces(scene: Scene, lens: Lens, places: Numbers): Pixel[][] {
  const dimension = scene.centre.length;
  const found: Pixel[][] = [[]];
  const show = (place: number[]) => onScreen(lens, scene.profile ? [place[0], 0.5] : place);
  let before: number[] = [];
  for (let at = 0; at < places.length; at += dimension) {
    const place = [...places.subarray(at, at + dimension)];
    const wraps = before.map((from, k) => {
      const length = scene.period[k];
      return length && length * Math.round((place[k] - from) / length);
    });
    if (wraps.some(Boolean)) {
      found[found.length - 1].push(show(place.map((value, k) => value - wraps[k])));
      found.push([show(before.map((value, k) => value + wraps[k]))]);
    } else if (scene.map && Math.abs(place[0] - before[0]) > 0.5) found.push([]);
    found[found.length - 1].push(show(place));
    before = place;
  }
  return found;
}

/** Adds a head at `tip`, no longer than suits an arrow of this length. */
export function arrowHead(path: Lines, from: Pixel, tip: Pixel, length: number): void {
  const head = Math.min(5, 0.6 * length);
  const angle = Math.atan2(tip[1] - from[1], tip[0] - from[0]);
  for (const turn of [-0.45, 0.45]) {
    path.moveTo(...tip);
    path.lineTo(tip[0] - head * Math.cos(angle + turn), tip[1] - head * Math.sin(angle + turn));
  }
}

/** Strokes what `trace` draws in ink with a halo of paper, so that it shows on any colour. */
export function inked(
  context: CanvasRenderingContext2D,
  trace: () => void,
  theme: Theme,
  width = 1.1,
) {
  context.beginPath();
  trace();
  context.save();
  context.lineCap = context.lineJoin = "round";
  for (const [strokeStyle, lineWidth, globalAlpha] of [
    [theme.plot, width + 1.9, 0.55],
    [theme.ink, width, 0.9],
  ] as const) {
    Object.assign(context, { strokeStyle, lineWidth, globalAlpha });
    context.stroke();
  }
  context.restore();
}

/** One path. Returns its length on the screen, and its last piece. */
export function lineAlong(scene: Scene, lens: Lens, places: Numbers, path: Lines) {
  let length = 0;
  const all = pieces(scene, lens, places);
  for (const piece of all) {
    path.moveTo(...piece[0]);
    for (let k = 1; k < piece.length; k++) {
      path.lineTo(...piece[k]);
      length += Math.hypot(piece[k][0] - piece[k - 1][0], piece[k][1] - piece[k - 1][1]);
    }
  }
  return { length, last: all[all.length - 1] };
}

/** One path, with a head at its end. */
export function arrowAlong(scene: Scene, lens: Lens, places: Numbers, path: Lines): void {
  const { length, last } = lineAlong(scene, lens, places, path);
  if (last.length > 1) arrowHead(path, last[last.length - 2], last[last.length - 1], length);
}

/** Every path's part from one frame to another. */
export function arrowsBetween(
  scene: Scene,
  lens: Lens,
  motion: Motion,
  from: number,
  to: number,
  path: Lines,
) {
  const dimension = scene.centre.length;
  motion.lengths.forEach((length, n) => {
    const start = n * (scene.last + 1);
    if (from && length <= to) return;
    const stop = Math.min(to + 1, length);
    const places = motion.paths.subarray((start + from) * dimension, (start + stop) * dimension);
    arrowAlong(scene, lens, places, path);
  });
}
