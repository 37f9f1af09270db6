/** What is drawn over the points: the blur width, and arrows. */

import { short } from "../format";
import { ofFrame, type Scene } from "../scene";
import type { View } from "../view";
import { type Lens, onScreen } from "./camera";
import { along } from "./dots";
import { arrowHead, type Lines } from "./trails";

/** The directions, in x and y on screen, from a corner into the map. */
export type Corner = readonly [number, number];

const CORNERS: Corner[] = [
  [1, -1],
  [1, 1],
  [-1, -1],
  [-1, 1],
];
const INSET = 8.5;

function cornerOf(lens: Lens, [right, down]: Corner): [number, number] {
  return [
    lens.left + (right > 0 ? INSET : lens.width - INSET),
    lens.top + (down > 0 ? INSET : lens.height - INSET),
  ];
}

/** The corner in which the blur's label hides the fewest points of the first frame. */
export function emptiestCorner(scene: Scene, lens: Lens): Corner {
  if (scene.profile) return CORNERS[1];
  const positions = ofFrame(scene, scene.positions, 0, scene.width);
  const xs = along(positions, lens.right, lens.kx, lens.x0);
  const ys = along(positions, lens.up, -lens.ky, lens.y0);
  const hidden = CORNERS.map((corner) => {
    const [x, y] = cornerOf(lens, corner);
    return xs.filter((at, i) => Math.abs(at - x) < 150 && Math.abs(ys[i] - y) < 22).length;
  });
  return CORNERS[hidden.indexOf(Math.min(...hidden))];
}

/** The blur width √(ε/2), to scale, as the radius of a quarter circle in a corner. */
export function drawBlur(
  context: CanvasRenderingContext2D,
  { scene, theme }: View,
  lens: Lens,
  corner: Corner,
  width: number,
): void {
  const radius = Math.min((width / scene.scale) * lens.kx, 4 * (lens.width + lens.height));
  const [[x, y], [right, down]] = [cornerOf(lens, corner), corner];
  context.save();
  context.transform(right, 0, 0, down, x, y);
  context.strokeStyle = context.fillStyle = theme.ink;
  if (!scene.profile) {
    context.beginPath();
    context.moveTo(0, 0);
    context.arc(0, 0, radius, 0, Math.PI / 2);
    context.closePath();
    context.globalAlpha = 0.05;
    context.fill();
    context.globalAlpha = 0.25;
    context.stroke();
  }
  context.globalAlpha = 0.8;
  context.stroke(new Path2D(`M0 4V0H${radius}V4`));
  context.restore();

  const text = `blur ${lens.width < 200 ? "" : "√(ε/2) = "}${short(width, 2)} ${scene.unit}`.trim();
  const { width: length } = context.measureText(text);
  const inside = radius > length + 16;
  const across = x + right * ((inside ? 6 : radius + 7) + length / 2);
  const level = y + down * (inside ? 11 : 3);
  context.save();
  context.globalAlpha = 0.8;
  context.fillStyle = theme.plot;
  context.beginPath();
  context.roundRect(across - length / 2 - 3, level - 8, length + 6, 15, 4);
  context.fill();
  context.globalAlpha = 1;
  context.fillStyle = theme.muted;
  context.textAlign = "center";
  context.textBaseline = "middle";
  context.fillText(text, across, level);
  context.restore();
}

/** Mean displacements from the first frame to the last, at their true length. */
export function meanArrows({ scene, picture }: View, lens: Lens, path: Lines): void {
  const dimension = scene.centre.length;
  const { points = [], steps = [] } = picture.arrows ?? {};
  points.forEach((point, n) => {
    const tail = [...scene.positions.subarray(point * scene.width, (point + 1) * scene.width)];
    const tip = tail.map((value, k) => (k < dimension ? value + steps[n * dimension + k] : value));
    const [from, to] = [onScreen(lens, tail), onScreen(lens, tip)];
    path.moveTo(...from);
    path.lineTo(...to);
    arrowHead(path, from, to, Math.hypot(to[0] - from[0], to[1] - from[1]));
  });
}
