/** What frames the data: axes, a periodic box, a graticule, or the cage of a 3D view. */

import { tickStep, ticks } from "d3-array";
import { short, toStep } from "../format";
import { axisTitle, inData, type Scene } from "../scene";
import type { View } from "../view";
import { type Lens, onScreen } from "./camera";
import { along } from "./dots";

type Context = CanvasRenderingContext2D;

/** The data coordinates at the left, right, bottom and top edges of a flat view. */
export function edges(scene: Scene, lens: Lens, [x, y]: number[]): number[] {
  const across = (pixel: number) => inData(scene, x, (pixel - lens.x0) / lens.kx);
  const down = (pixel: number) => inData(scene, y, (lens.y0 - pixel) / lens.ky / lens.up[y]);
  const { left, top, width, height } = lens;
  return [across(left), across(left + width), down(top + height), down(top)];
}

/** Round values from a to b, each with its share of the way. */
function marks(a: number, b: number, count: number): [share: number, text: string][] {
  // One number alone gives no scale.
  const enough = ticks(a, b, count).length < 2 ? 2 * count : count;
  const step = Math.abs(tickStep(a, b, enough));
  return ticks(a, b, enough).map((value) => [(value - a) / (b - a), toStep(value, step)]);
}

export function drawAxes(context: Context, view: View, lens: Lens, withY: boolean): void {
  const { scene, theme, camera } = view;
  const { left, top, width, height } = lens;
  const bottom = top + height;
  context.strokeStyle = theme.line;
  context.strokeRect(left + 0.5, top + 0.5, width - 1, height - 1);
  if (camera.turns) return;
  const [x0, x1, y0, y1] = edges(scene, lens, camera.axes);
  context.fillStyle = theme.muted;
  context.textAlign = "center";
  context.textBaseline = "top";
  let free = withY ? 0 : left;
  for (const [share, text] of marks(x0, x1, Math.max(2, width / 80))) {
    const x = Math.round(left + share * (width - 1));
    const half = context.measureText(text).width / 2;
    const middle = Math.min(Math.max(x, withY ? 0 : left + half), left + width - half);
    context.fillRect(x, bottom, 1, 3);
    if (middle - half < free || Math.abs(middle - x) > half + 1) continue;
    context.fillText(text, middle, bottom + 6);
    free = middle + half + 6;
  }
  context.fillText(axisTitle(scene, camera.axes[0]), left + width / 2, bottom + 20, width);
  if (!withY) return;
  context.textAlign = "right";
  context.textBaseline = "middle";
  for (const [share, text] of marks(y0, y1, Math.max(2, height / 64))) {
    const y = Math.round(bottom - 1 - share * (height - 1));
    context.fillRect(left - 3, y, 3, 1);
    context.fillText(text, left - 6, Math.max(y + 1, top + 5), left - 20);
  }
  context.save();
  context.rotate(-Math.PI / 2);
  context.textAlign = "center";
  context.fillText(axisTitle(scene, camera.axes[1]), -(top + height / 2), 6, height);
  context.restore();
}

/** How much room the y axis needs for its numbers. */
export function yAxisWidth({ scene, camera }: View): number {
  if (camera.turns) return 0;
  const axis = camera.axes[1];
  const [low, high] = [scene.low, scene.high].map((end) => inData(scene, axis, end[axis]));
  const longest = Math.max(4, ...(high > low ? marks(low, high, 5) : []).map((m) => m[1].length));
  return Math.round(20 + 6.2 * longest);
}

export function drawGuides(context: Context, view: View, lens: Lens): void {
  context.save();
  context.strokeStyle = context.fillStyle = view.theme.muted;
  if (view.camera.turns) drawCage(context, view, lens);
  else if (view.scene.map) drawGraticule(context, view.scene.map.lines, lens);
  else drawBox(context, view, lens);
  context.restore();
  drawOutlines(context, view, lens);
}

function drawOutlines(context: Context, { scene, theme }: View, lens: Lens): void {
  for (const [kind, { points, lengths }] of Object.entries(scene.outlines?.lines ?? {})) {
    const xs = along(points, lens.right, lens.kx, lens.x0);
    const ys = along(points, lens.up, -lens.ky, lens.y0);
    const seen = (i: number) =>
      Math.abs(xs[i] - lens.left - lens.width / 2) < lens.width &&
      Math.abs(ys[i] - lens.top - lens.height / 2) < lens.height;
    context.save();
    context.beginPath();
    let start = 0;
    for (const length of lengths) {
      for (let i = start + 1, last = start, joined = false; i < start + length; i++) {
        const drawn = seen(i) || seen(i - 1);
        // Fjords finer than a pixel would only blacken the coast.
        const near = Math.abs(xs[i] - xs[last]) + Math.abs(ys[i] - ys[last]) < 1.5;
        if (joined && near && i + 1 < start + length) continue;
        last = i;
        if (drawn && !joined) context.moveTo(xs[i - 1], ys[i - 1]);
        if (drawn) context.lineTo(xs[i], ys[i]);
        joined = drawn;
      }
      start += length;
    }
    const [lineWidth, globalAlpha] = kind === "coasts" ? [0.7, 0.5] : [0.6, 0.38];
    Object.assign(context, { strokeStyle: theme.ink, lineJoin: "round", lineWidth, globalAlpha });
    context.stroke();
    context.restore();
  }
}

/** Dashed lines where a periodic axis wraps round, and the outline of an image. */
function drawBox(context: Context, { scene, camera, theme }: View, lens: Lens): void {
  const [[x0, y0], [x1, y1]] = [onScreen(lens, scene.low), onScreen(lens, scene.high)];
  if (scene.grid) {
    context.strokeStyle = theme.line;
    context.strokeRect(x0, y0, x1 - x0, y1 - y0);
  }
  context.globalAlpha = 0.7;
  context.setLineDash([4, 4]);
  context.beginPath();
  for (const [x, y] of [
    [x0, y0],
    [x1, y1],
  ]) {
    const reach = (value: number) => Math.max(-10, Math.min(value, 5000));
    if (scene.period[camera.axes[0]]) {
      context.moveTo(x, reach(y0));
      context.lineTo(x, reach(y1));
    }
    if (scene.period[camera.axes[1]]) {
      context.moveTo(reach(x0), y);
      context.lineTo(reach(x1), y);
    }
  }
  context.stroke();
}

function drawGraticule(context: Context, lines: NonNullable<Scene["map"]>["lines"], lens: Lens) {
  const taken: [number, number][] = [];
  context.font = context.font.replace("11px", "10px");
  context.textAlign = "center";
  context.textBaseline = "middle";
  for (const { name, points } of lines) {
    const path = Array.from({ length: points.length / 2 }, (_, i) => onScreen(lens, points, 2 * i));
    context.beginPath();
    for (const place of path) context.lineTo(...place);
    context.globalAlpha = 0.25;
    context.stroke();
    const spot = path.find(
      ([x, y]) =>
        Math.abs(x - lens.left - lens.width / 2) < lens.width / 2 - 20 &&
        Math.abs(y - lens.top - lens.height / 2) < lens.height / 2 - 10 &&
        taken.every(([u, v]) => Math.abs(u - x) > 44 || Math.abs(v - y) > 22),
    );
    // On a small map the names would hide the data.
    if (!spot || lens.width < 200) continue;
    taken.push(spot);
    context.globalAlpha = 0.9;
    context.fillText(name, ...spot);
  }
}

function drawCage(context: Context, { scene, camera }: View, lens: Lens): void {
  const corners = Array.from({ length: 8 }, (_, bits) => {
    const point = [...scene.low];
    for (const [k, axis] of camera.axes.entries()) {
      if (bits & (1 << k)) point[axis] = scene.high[axis];
    }
    return onScreen(lens, point);
  });
  const middle = [0, 1].map((k) => (corners[0][k] + corners[7][k]) / 2);
  context.textAlign = "center";
  context.textBaseline = "middle";
  for (const [k, axis] of camera.axes.entries()) {
    const sides = [...corners.keys()]
      .filter((bits) => !(bits & (1 << k)))
      .map((bits) => [...corners[bits], ...corners[bits | (1 << k)]]);
    context.beginPath();
    for (const [x0, y0, x1, y1] of sides) {
      context.moveTo(x0, y0);
      context.lineTo(x1, y1);
    }
    context.globalAlpha = 0.3;
    context.stroke();
    // The name and the range run along the lowest edge, or for the upright axis the leftmost.
    const outer = (side: number[]) => (k === 2 ? -side[0] : side[1] + side[3]);
    const [x0, y0, x1, y1] = sides.reduce((a, b) => (outer(b) > outer(a) ? b : a));
    if (Math.hypot(x1 - x0, y1 - y0) < 12) continue;
    const [x, y] = [(x0 + x1) / 2, (y0 + y1) / 2];
    const angle = k === 2 ? -Math.PI / 2 : Math.atan((y1 - y0) / (x1 - x0));
    const outwards = Math.cos(angle) * (y - middle[1]) - Math.sin(angle) * (x - middle[0]);
    const ends = [scene.low, scene.high].map((end) => short(inData(scene, axis, end[axis])));
    const forwards = k === 2 || x1 >= x0;
    const range = forwards ? ends.join(" → ") : ends.reverse().join(" ← ");
    context.save();
    context.globalAlpha = 1;
    context.translate(x, y);
    context.rotate(angle);
    const title = axisTitle(scene, axis);
    const roomy = Math.hypot(x1 - x0, y1 - y0) > context.measureText(title + range).width;
    context.fillText(roomy ? `${title}  ${range}` : title, 0, outwards < 0 ? -9 : 10);
    context.restore();
  }
}
