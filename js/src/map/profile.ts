/** The density curve of one-dimensional data. */

import { bisector } from "d3-array";
import { mix } from "../colours";
import type { Numbers } from "../wire";
import type { Lens } from "./camera";
import { type Cloud, colourOf } from "./dots";

/** The points of a profile from left to right. */
export function leftToRight(positions: Numbers): Uint32Array {
  const order = Uint32Array.from({ length: positions.length / 2 }, (_, i) => i);
  return order.sort((a, b) => positions[2 * a] - positions[2 * b]);
}

/** Fills each column of `image` up to the density there, in the nearest point's colour. */
export function paintProfile(
  image: ImageData,
  lens: Lens,
  cloud: Cloud,
  order: Uint32Array,
  reach: number,
  paper: number,
): void {
  const { positions } = cloud;
  const { width, height } = image;
  const ratio = width / lens.width;
  const pixels = new Uint32Array(image.data.buffer).fill(paper);
  const find = bisector((i: number) => positions[2 * i]).left;
  const near = Math.max(1.01 * reach, 1 / lens.kx);
  for (let column = 0; column < width; column++) {
    const x = (lens.left + (column + 0.5) / ratio - lens.x0) / lens.kx;
    const next = find(order, x);
    const [a, b] = [order[Math.max(0, next - 1)], order[Math.min(order.length - 1, next)]];
    const [before, after] = [Math.abs(x - positions[2 * a]), Math.abs(positions[2 * b] - x)];
    if (Math.min(before, after) > near) continue;
    const nearest = before < after ? a : b;
    const level =
      before + after > 2 * near
        ? positions[2 * nearest + 1]
        : (positions[2 * a + 1] * after + positions[2 * b + 1] * before) / (before + after || 1);
    const top = height - Math.max(2, level * lens.ky) * ratio;
    const colour = colourOf(cloud, nearest, paper);
    const first = Math.max(1, Math.ceil(top));
    for (let row = first; row < height; row++) pixels[row * width + column] = colour;
    pixels[(first - 1) * width + column] = mix(paper, colour, Math.min(1, first - top));
  }
}
