/** The ring round the point under the pointer, and the card that describes it. */

import { weightText } from "../colouring";
import { setColour } from "../colours";
import { h, swatch } from "../dom";
import { count, percent, setName, short, toStep } from "../format";
import { clamp, watcher } from "../memo";
import { inData } from "../scene";
import type { View } from "../view";
import { type Lens, onScreen } from "./camera";
import type { Landing, Target } from "./probe";

export function tooltip(view: View, side: number) {
  const ring = h("div", "ring", { hidden: true });
  const card = h("div", "tooltip", { role: "tooltip", hidden: true });
  const changed = watcher();

  function draw(lens: Lens): void {
    const target = view.probe.target?.side === side ? view.probe.target : null;
    const landing = view.probe.landing?.target === target ? view.probe.landing : null;
    if (!changed(target, landing, target && view.colouring)) return;
    ring.hidden = card.hidden = !target;
    if (!target) return;
    const { scene } = view;
    const point = scene.offsets[target.frame] + target.point;
    const [x, y] = onScreen(lens, scene.positions, point * scene.width);
    card.replaceChildren(...describe(view, target, point, landing, lens));
    ring.style.translate = `${x}px ${y}px`;
    // The card stays on its own map, so that it never hides where the mass lands.
    const room = lens.left + lens.width - card.offsetWidth - 4;
    const left = clamp(x - card.offsetWidth / 2, Math.min(lens.left + 4, room), room);
    const above = y - card.offsetHeight - 14;
    card.style.translate = `${Math.round(left)}px ${Math.round(above < 0 ? y + 16 : above)}px`;
  }
  return { elements: [ring, card], draw };
}

function describe(view: View, target: Target, point: number, landing: Landing | null, lens: Lens) {
  const { scene, picture } = view;
  const label = picture.layers.label.values[point];
  const axes = scene.profile ? [0] : view.camera.axes;
  const fine = (0.5 * scene.scale) / lens.kx;
  const step = scene.grid ? (scene.grid.cell[0] * scene.scale) / scene.grid.block / 2 : fine;
  const place = landing?.degrees
    ? [`lon ${toStep(landing.degrees[0], 1e-3)}°`, `lat ${toStep(landing.degrees[1], 1e-3)}°`]
    : axes.map((axis) => {
        const value = inData(scene, axis, scene.positions[point * scene.width + axis]);
        return `${scene.axes[axis]} ${toStep(value, step)}`;
      });
  const who =
    landing && (landing.id === null ? `row ${count(landing.row ?? 0)}` : `id ${landing.id}`);
  const head = h("div", "tooltip-head", {}, swatch(setColour(picture, label)), setName(label));
  if (who) head.append(h("span", "muted", {}, who));
  const lines = new Set([
    place.join(", "),
    scene.grid || scene.weights ? weightText(scene, point) : "",
    landing?.pixel == null ? "" : `Original pixel: ${short(landing.pixel, 5)}`,
    view.colouring.describe(point),
    fate(view, target, landing),
  ]);
  return [head, ...[...lines].filter(Boolean).map((line) => h("div", "", {}, line))];
}

function fate(view: View, target: Target, landing: Landing | null): string {
  if (view.detached) return "";
  if (!view.live) return "Where it goes needs Python";
  if (!landing) return "";
  if (!landing.sets) return "None of its mass is moved";
  const most = Math.max(...landing.sets);
  const verb = target.side ? "came from" : "lands in";
  if (most < 0.005) return `It ${verb} no set`;
  return `${percent(most)} ${verb} set ${landing.sets.indexOf(most)}`;
}
