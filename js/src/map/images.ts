/** Images: the original in grey, and the sets over it, filled or as outlines. */

import { weightScale } from "../colouring";
import { mix, pixel, ramp } from "../colours";
import { bitmap } from "../dom";
import type { Scene } from "../scene";
import type { Theme } from "../theme";
import type { Lattice, Numbers } from "../wire";
import { type Lens, onScreen } from "./camera";
import { type Cloud, emphasised } from "./dots";

const EMPTY = -2;

export function backdropOf({ backdrop }: Scene, frame: number): HTMLCanvasElement | null {
  if (!backdrop) return null;
  const size = backdrop.columns * backdrop.rows;
  const greys = backdrop.greys.subarray(frame * size, (frame + 1) * size);
  const pixels = new Uint32Array(size);
  for (let i = 0; i < size; i++) pixels[i] = greys[i] && 0xff000000 | (greys[i] * 0x10101);
  return bitmap(pixels, backdrop.columns);
}

/** The grey of each shown pixel: the more mass, the more ink. */
export function greysOf(scene: Scene, theme: Theme): Uint32Array {
  const shades = ramp(theme.neutral, theme.ink);
  const greys = new Uint32Array(scene.size).fill(shades[100]);
  if (!scene.weights) return greys;
  const { share } = weightScale(scene, scene.weights);
  for (let i = 0; i < greys.length; i++) {
    greys[i] = shades[Math.max(0, Math.round(255 * share(scene.weights[i])))];
  }
  return greys;
}

/**
 * One canvas pixel for each cell, clear where there is no mass. `greys` go under the colours; null
 * leaves what is behind to show through. A `border` of some cells draws only the sets' outlines.
 */
export function imageOf(
  lattice: Lattice,
  cloud: Cloud,
  greys: Uint32Array | null,
  theme: Theme,
  opacity: number,
  border: number,
): HTMLCanvasElement {
  const { columns, rows, low, cell } = lattice;
  const { positions, emphasis } = cloud;
  const [pixels, paper] = [new Uint32Array(columns * rows), pixel(theme.plot)];
  const places = new Int32Array(cloud.colours.length);
  for (let i = 0; i < places.length; i++) {
    const column = Math.floor((positions[2 * i] - low[0]) / cell[0]);
    const row = Math.floor((positions[2 * i + 1] - low[1]) / cell[1]);
    const inside = column >= 0 && column < columns && row >= 0 && row < rows;
    places[i] = inside ? row * columns + column : -1;
  }
  const onEdge = border && cloud.labels ? edges(lattice, places, cloud.labels, border) : null;
  for (let i = 0; i < places.length; i++) {
    if (places[i] < 0) continue;
    const cover = !onEdge || onEdge(i) ? opacity : 0;
    if (greys) {
      const colour = mix(greys[i], cloud.colours[i], cover);
      pixels[places[i]] = emphasis ? emphasised(colour, paper, emphasis[i]) : colour;
    } else {
      const alpha = cover * (emphasis ? 30 + (225 * emphasis[i]) / 255 : 255);
      pixels[places[i]] = (alpha << 24) | (cloud.colours[i] & 0xffffff);
    }
  }
  return bitmap(pixels, columns);
}

function edges({ columns, rows }: Lattice, places: Int32Array, labels: Numbers, border: number) {
  const map = new Int32Array(columns * rows).fill(EMPTY);
  for (let i = 0; i < places.length; i++) if (places[i] >= 0) map[places[i]] = labels[i];
  return (i: number) => {
    const [at, column] = [places[i], places[i] % columns];
    if (column < border || column >= columns - border) return true;
    const own = map[at];
    const down = border * columns;
    return (
      map[at - border] !== own ||
      map[at + border] !== own ||
      map[at - down] !== own ||
      map[at + down] !== own
    );
  };
}

export function paintImage(
  context: CanvasRenderingContext2D,
  lens: Lens,
  lattice: Lattice,
  image: HTMLCanvasElement,
): void {
  const [across, down] = [lens.kx * lattice.cell[0], -lens.ky * lens.up[1] * lattice.cell[1]];
  context.save();
  context.transform(across, 0, 0, down, ...onScreen(lens, lattice.low));
  // Enlarged pixels stay square; reduced ones are averaged, so that none drops out.
  context.imageSmoothingEnabled = across * devicePixelRatio < 1.5;
  context.drawImage(image, 0, 0, image.width, image.height);
  context.restore();
}
