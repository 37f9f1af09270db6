/** What part of the data both maps show, and from which side. */

import { clamp } from "../memo";
import type { Scene } from "../scene";

export interface Box {
  left: number;
  top: number;
  width: number;
  height: number;
}

/** A point p is drawn at x = x0 + kx·(right·p), y = y0 − ky·(up·p), in CSS pixels. */
export interface Lens extends Box {
  right: number[];
  up: number[];
  near: number[];
  x0: number;
  y0: number;
  kx: number;
  ky: number;
}

const HOME = { zoom: 1, u: 0, v: 0, yaw: 0.5, pitch: 0.4 };
// Past this, float32 positions start to show.
const MOST_ZOOM = 1e5;

export function dot(row: number[], point: ArrayLike<number>, start = 0): number {
  let sum = 0;
  for (let k = 0; k < row.length; k++) sum += row[k] * point[start + k];
  return sum;
}

export function onScreen(lens: Lens, point: ArrayLike<number>, start = 0): [number, number] {
  return [
    lens.x0 + lens.kx * dot(lens.right, point, start),
    lens.y0 - lens.ky * dot(lens.up, point, start),
  ];
}

export class Camera {
  /** Two coordinates for a flat view, or three for one that turns. */
  axes: number[];
  /** Replaced at every move, so that it also tells when to repaint. */
  pose = HOME;
  downwards = false;

  constructor(
    private readonly scene: Scene,
    before?: Camera,
  ) {
    this.axes = before?.axes ?? (scene.width === 3 ? [0, 1, 2] : [0, 1]);
  }

  get turns(): boolean {
    return this.axes.length === 3;
  }

  get moved(): boolean {
    return this.pose !== HOME;
  }

  reset(axes = this.axes): void {
    this.axes = axes;
    this.pose = HOME;
  }

  /** The width and height that show all the data. */
  extent(): [number, number] {
    const { low, high, grid, backdrop, profile } = this.scene;
    const spans = this.axes.map((axis) => high[axis] - low[axis]);
    if (this.turns) return [Math.hypot(...spans) || 1, Math.hypot(...spans) || 1];
    if (profile) return [1.04 * spans[0] || 1, 1.12];
    const margin = grid || backdrop ? 0 : 0.08 * (Math.max(...spans) || 10);
    return [spans[0] + margin, spans[1] + margin];
  }

  lens(box: Box): Lens {
    const { low, high, profile } = this.scene;
    const [right, up, near] = this.basis();
    const [width, height] = this.extent();
    const fit = profile ? box.width / width : Math.min(box.width / width, box.height / height);
    const kx = fit * this.pose.zoom;
    const ky = profile ? box.height / height : kx;
    const middle = low.map((end, axis) => (end + high[axis]) / 2);
    const x0 = box.left + box.width / 2 - kx * (dot(right, middle) + this.pose.u);
    const centred = box.top + box.height / 2 + ky * (dot(up, middle) + this.pose.v);
    return { ...box, right, up, near, kx, ky, x0, y0: profile ? box.top + box.height : centred };
  }

  /** The ends of a flat view, along its two axes. */
  window(lens: Lens): { low: number[]; high: number[] } {
    const xs = [lens.left, lens.left + lens.width].map((x) => (x - lens.x0) / lens.kx);
    const ys = [lens.top, lens.top + lens.height].map(
      (y) => (lens.y0 - y) / lens.ky / lens.up[this.axes[1]],
    );
    return { low: [xs[0], Math.min(...ys)], high: [xs[1], Math.max(...ys)] };
  }

  /** Follows a gesture that took the pixel (x, y) to (factor·x + dx, factor·y + dy). */
  move(lens: Lens, factor: number, dx: number, dy: number): void {
    const { zoom, u, v } = this.pose;
    if (zoom * factor > MOST_ZOOM) return;
    if (factor < 1 && zoom * factor <= 1) {
      this.pose = this.turns ? { ...this.pose, zoom: 1, u: 0, v: 0 } : HOME;
      return;
    }
    const [x, y] = [lens.left + lens.width / 2, lens.top + lens.height / 2];
    this.pose = {
      ...this.pose,
      zoom: zoom * factor,
      u: u + ((x - dx) / factor - x) / lens.kx,
      v: v - ((y - dy) / factor - y) / lens.ky,
    };
  }

  turn(dx: number, dy: number): void {
    const pitch = clamp(this.pose.pitch + dy / 150, -Math.PI / 2, Math.PI / 2);
    this.pose = { ...this.pose, yaw: this.pose.yaw - dx / 150, pitch };
  }

  private basis(): number[][] {
    const [s, c] = [Math.sin(this.pose.yaw), Math.cos(this.pose.yaw)];
    const [rise, level] = [Math.sin(this.pose.pitch), Math.cos(this.pose.pitch)];
    const rows = this.turns
      ? [
          [c, s, 0],
          [-s * rise, c * rise, level],
          [s * level, -c * level, rise],
        ]
      : [
          [1, 0],
          [0, this.downwards ? -1 : 1],
          [0, 0],
        ];
    return rows.map((row) => {
      const full = new Array<number>(this.scene.width).fill(0);
      for (const [k, axis] of this.axes.entries()) full[axis] += row[k];
      return full;
    });
  }
}
