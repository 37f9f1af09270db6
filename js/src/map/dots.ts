/** Points painted straight into pixels. Canvas paths are too slow past a few thousand. */

import { css, mix } from "../colours";
import { clamp } from "../memo";
import type { Numbers } from "../wire";
import type { Lens } from "./camera";

export interface Cloud {
  positions: Numbers;
  colours: Uint32Array;
  weights: Numbers | null;
  /** Where the colours stand for classes. */
  labels?: Numbers;
  /** From 0, faded, to 255, in full colour and on top. */
  emphasis: Numbers | null;
}

export function emphasised(colour: number, paper: number, emphasis: number): number {
  return mix(paper, colour, 0.14 + 0.86 * (emphasis / 255) ** 0.7);
}

export function colourOf({ colours, emphasis }: Cloud, i: number, paper: number): number {
  return emphasis ? emphasised(colours[i], paper, emphasis[i]) : colours[i];
}

/** Each point's `offset + factor·(row·p)`. */
export function along(positions: Numbers, row: number[], factor: number, offset: number) {
  const width = row.length;
  const values = new Float32Array(positions.length / width);
  const axes = [...row.keys()].filter((axis) => row[axis]);
  const [a = 0, b = 0, c = 0] = axes;
  const [ka, kb, kc] = [0, 1, 2].map((k) => (k < axes.length ? factor * row[axes[k]] : 0));
  for (let i = 0, at = 0; i < values.length; i++, at += width) {
    values[i] = offset + ka * positions[at + a] + kb * positions[at + b] + kc * positions[at + c];
  }
  return values;
}

/** Indices by rising key, for keys from 0 to 255. */
function byKey(keys: Numbers): Uint32Array {
  const starts = new Uint32Array(257);
  for (let i = 0; i < keys.length; i++) starts[keys[i] + 1]++;
  for (let key = 1; key < 257; key++) starts[key] += starts[key - 1];
  const order = new Uint32Array(keys.length);
  for (let i = 0; i < keys.length; i++) order[starts[keys[i]]++] = i;
  return order;
}

/** From 0 at the back to 255 at the front. */
function nearness(positions: Numbers, lens: Lens): Uint8Array<ArrayBuffer> {
  const depths = along(positions, lens.near, 1, 0);
  let [back, front] = [Infinity, -Infinity];
  for (let i = 0; i < depths.length; i++) {
    if (depths[i] < back) back = depths[i];
    if (depths[i] > front) front = depths[i];
  }
  const keys = new Uint8Array(depths.length);
  for (let i = 0; i < keys.length; i++)
    keys[i] = 255 - (255 * (front - depths[i])) / (front - back || 1);
  return keys;
}

function meanOf(weights: Numbers | null): number {
  let mean = 0;
  if (weights) for (let i = 0; i < weights.length; i++) mean += weights[i] / weights.length;
  return mean;
}

/** Fills `image`, which covers the lens's box, with paper and discs of about this radius. */
export function paintDots(
  image: ImageData,
  lens: Lens,
  cloud: Cloud,
  radius: number,
  paper: number,
) {
  const { positions, colours, weights, emphasis } = cloud;
  const { width, height } = image;
  const ratio = width / lens.width;
  const pixels = new Uint32Array(image.data.buffer).fill(paper);
  const xs = along(positions, lens.right, lens.kx * ratio, (lens.x0 - lens.left) * ratio);
  const ys = along(positions, lens.up, -lens.ky * ratio, (lens.y0 - lens.top) * ratio);
  const near = lens.near.some(Boolean) ? nearness(positions, lens) : null;
  const keys = emphasis ?? near;
  const order = keys && byKey(keys);
  const mean = meanOf(weights);

  for (let n = 0; n < xs.length; n++) {
    const i = order ? order[n] : n;
    const x = xs[i];
    const y = ys[i];
    let r = radius * ratio;
    if (weights && mean) r *= Math.min(1.8, Math.max(0.5, Math.sqrt(weights[i] / mean)));
    if (x < -r || y < -r || x > width + r || y > height + r) continue;
    let colour = colours[i];
    if (emphasis) colour = emphasised(colour, paper, emphasis[i]);
    else if (near) colour = mix(paper, colour, 0.5 + near[i] / 510);
    if (r < 0.8) {
      if (x >= 0 && y >= 0 && x < width && y < height) pixels[(y | 0) * width + (x | 0)] = colour;
      continue;
    }
    const left = Math.max(0, (x - r) | 0);
    const right = Math.min(width - 1, (x + r) | 0);
    const bottom = Math.min(height - 1, (y + r) | 0);
    for (let row = Math.max(0, (y - r) | 0); row <= bottom; row++) {
      const dy = row + 0.5 - y;
      for (let column = left, at = row * width + left; column <= right; column++, at++) {
        const dx = column + 0.5 - x;
        const cover = r + 0.5 - Math.sqrt(dx * dx + dy * dy);
        if (cover >= 1) pixels[at] = colour;
        else if (cover > 0) pixels[at] = mix(pixels[at], colour, cover);
      }
    }
  }
}

/** The same points as paths: for print, and over an image, where they may be hollow. */
export function traceDots(
  context: CanvasRenderingContext2D,
  lens: Lens,
  cloud: Cloud,
  radius: number,
  { paper, opacity, hollow }: { paper: number; opacity: number; hollow: boolean },
): void {
  const { positions, colours, weights, emphasis } = cloud;
  const xs = along(positions, lens.right, lens.kx, lens.x0);
  const ys = along(positions, lens.up, -lens.ky, lens.y0);
  const near = lens.near.some(Boolean) ? nearness(positions, lens) : null;
  const keys = emphasis ?? near;
  const mean = meanOf(weights);
  context.save();
  context.lineWidth = 1.3;
  for (const i of keys ? byKey(keys) : xs.keys()) {
    const r = radius * (weights && mean ? clamp(Math.sqrt(weights[i] / mean), 0.5, 1.8) : 1);
    if (Math.abs(xs[i] - lens.left - lens.width / 2) > lens.width / 2 + r) continue;
    if (Math.abs(ys[i] - lens.top - lens.height / 2) > lens.height / 2 + r) continue;
    const colour = near ? mix(paper, colours[i], 0.5 + near[i] / 510) : colours[i];
    context.globalAlpha = opacity * (emphasis ? 0.14 + (0.86 * emphasis[i]) / 255 : 1);
    context[hollow ? "strokeStyle" : "fillStyle"] = css(colour);
    context.beginPath();
    context.arc(xs[i], ys[i], hollow ? r + 0.5 : r, 0, 2 * Math.PI);
    if (hollow) context.stroke();
    else context.fill();
  }
  context.restore();
}
