/** The timeline's picture: a bar for each life, anticlockwise above the middle and clockwise below. */

import { ticks } from "d3-array";
import type { Box } from "../map/camera";
import { clamp } from "../memo";
import type { View } from "../view";
import { type Census, SENSES, senseColour } from "./census";

export const TICKS_HEIGHT = 18;
const [THICKEST, MIDDLE] = [9, 3];

export interface Bar extends Box {
  vortex: number;
  /** Lanes too thin for a gap between them are told apart by their shades. */
  pale: boolean;
}

/** For each sense, lanes of vortices that never live at the same time; the longest lives first. */
function lanesOf(census: Census, vortices: number[]): number[][][] {
  const { births, deaths, lives } = census.facts;
  return SENSES.map((sense) => {
    const lanes: number[][] = [];
    const own = vortices.filter((k) => census.sense(k) === sense);
    for (const k of own.sort((a, b) => lives[b] - lives[a])) {
      const apart = (other: number) => deaths[other] < births[k] || deaths[k] < births[other];
      const free = lanes.find((lane) => lane.every(apart));
      if (free) free.push(k);
      else lanes.push([k]);
    }
    return lanes;
  });
}

/** The height that all the bars would like. It stays as it is while the sliders hide some. */
export function barsHeight(census: Census, most: number): number {
  const lanes = lanesOf(census, [...census.facts.lives.keys()]).flat().length;
  const pitch = clamp(Math.floor(most / lanes), 1, THICKEST);
  return clamp(lanes * pitch, 21, most) + MIDDLE;
}

/** From top to bottom, and from left to right in each lane. */
export function barsIn(box: Box, census: Census, vortices: number[], last: number): Bar[] {
  const { births, deaths } = census.facts;
  const [above, below] = lanesOf(census, vortices);
  const lanes = [...above.toReversed(), ...below];
  const room = Math.min(THICKEST, (box.height - MIDDLE) / lanes.length);
  // Whole pixels keep the bars sharp.
  const pitch = Math.floor(room * devicePixelRatio) / devicePixelRatio || room;
  const gap = pitch < 3 ? 0 : Math.round(0.28 * pitch);
  const top = Math.round(box.top + (box.height - MIDDLE - pitch * lanes.length) / 2);
  return lanes.flatMap((lane, n) =>
    lane
      .toSorted((a, b) => births[a] - births[b])
      .map((vortex) => ({
        vortex,
        left: box.left + (box.width * births[vortex]) / last,
        top: top + n * pitch + (n < above.length ? 0 : MIDDLE),
        width: (box.width * (deaths[vortex] - births[vortex])) / last,
        height: pitch - gap,
        pale: !gap && n % 2 === 1,
      })),
  );
}

export function drawBars(context: CanvasRenderingContext2D, view: View, box: Box, bars: Bar[]) {
  const { census, scene, theme, frame, pointed } = view;
  if (!census) return;
  const across = (t: number) => box.left + (box.width * t) / scene.last;
  const fill = (fillStyle: string, globalAlpha: number, { left, top, width, height }: Box) =>
    Object.assign(context, { fillStyle, globalAlpha }).fillRect(left, top, width, height);
  context.save();
  Object.assign(context, { textAlign: "left", textBaseline: "top" });
  const labels = scene.times.map((time) => time.replace(/ 00:00(:00)?$/, ""));
  const widths = labels.map((label) => context.measureText(label).width);
  const many = clamp(box.width / (widths[0] + 50), 1, scene.last);
  let free = 0;
  for (const t of ticks(0, scene.last, many).filter(Number.isInteger)) {
    const left = across(t);
    if (left < free || left + widths[t] > box.left + box.width) continue;
    free = left + widths[t] + 12;
    fill(theme.line, 1, { ...box, left: left - 0.5, width: 1, height: box.height + TICKS_HEIGHT });
    context.fillStyle = theme.muted;
    context.fillText(labels[t], left + 4, box.top + box.height + 5);
  }
  for (const bar of bars) {
    const strength = (bar.pale ? 0.4 : 0.9) * (pointed === null ? 1 : 0.6);
    fill(senseColour(theme, census.sense(bar.vortex)), strength, bar);
  }
  const marked = bars.find((bar) => bar.vortex === pointed);
  if (marked) {
    const grown = (by: number): Box => {
      const height = Math.max(marked.height, 4) + 2 * by;
      const top = marked.top + (marked.height - height) / 2;
      return { left: marked.left - by, top, width: marked.width + 2 * by, height };
    };
    fill(theme.ink, 1, grown(1));
    fill(senseColour(theme, census.sense(marked.vortex)), 1, grown(0));
  }
  fill(theme.accent, 1, { ...box, left: across(frame) - 0.75, width: 1.5 });
  context.restore();
}
