/** The first time beside the last, or beside whatever time the scrubber is at. */

import { assign, h, setText, svg } from "../dom";
import { count } from "../format";
import { edges, yAxisWidth } from "../map/axes";
import type { Box } from "../map/camera";
import { addGestures } from "../map/gestures";
import { Painter } from "../map/painter";
import { tooltip } from "../map/tooltip";
import { clamp } from "../memo";
import type { Panel, View } from "../view";

const GAP = 12;
// Side by side, long thin data would be flatter than this; it is stacked instead.
const LEAST_HEIGHT = 120;

export interface Maps extends Panel {
  panes: Pane[];
}

export function maps(view: View): Maps {
  const panes = [new Pane(view, 0), new Pane(view, 1)];
  const el = h("div", "maps", {}, ...panes.map((pane) => pane.el));
  return {
    el,
    panes,
    draw() {
      el.hidden = !view.shows("maps");
      const room = view.widthOf(el);
      if (room < 100) return;
      const left = yAxisWidth(view);
      const [across, up] = view.camera.extent();
      const aspect = view.scene.profile ? 1.5 : across / up;
      const half = Math.floor((room - left - GAP) / 2);
      const stacked = half / aspect < LEAST_HEIGHT * (aspect > 2.4 ? 1.3 : 1) && aspect > 1.3;
      const width = stacked ? room - left : half;
      const natural = clamp(width / aspect, stacked ? 110 : 150, stacked ? 220 : 480);
      const height = Math.round(view.model.get("height") ?? natural);
      assign(el, { "data-stacked": stacked ? "yes" : "no" });
      // The scrubber lines up under the map that it moves.
      el.parentElement?.style.setProperty("--cohot-pane", `${width}px`);
      panes[0].draw({ left, top: 0, width, height });
      panes[1].draw({ left: stacked ? left : 0, top: 0, width, height });
    },
  };
}

export class Pane {
  readonly canvas = h("canvas", "map", { tabindex: 0, role: "img" });
  readonly time = h("strong");
  readonly el: HTMLElement;
  box: Box = { left: 0, top: 0, width: 1, height: 1 };
  private readonly detail = h("span", "muted");
  private readonly caption = h("div", "caption", {}, this.time, this.detail);
  private readonly painter: Painter;
  private readonly tooltip: ReturnType<typeof tooltip>;

  constructor(
    private readonly view: View,
    private readonly side: number,
  ) {
    const { canvas } = this;
    const outline = svg("polygon", {});
    const overlay = svg("svg", { class: "cohot-lasso", "aria-hidden": true });
    overlay.append(outline);
    this.painter = new Painter(view, canvas, side);
    this.tooltip = tooltip(view, side);
    const stage = h("div", "stage", {}, canvas, overlay, ...this.tooltip.elements);
    this.el = h("div", "pane", {}, this.caption, stage);
    addGestures(view, { canvas, outline, side, lens: () => view.camera.lens(this.box) });
  }

  draw(box: Box): void {
    const { view, side } = this;
    const lens = view.camera.lens(box);
    const [time, detail] = this.words();
    this.box = box;
    this.el.style.width = `${box.left + box.width}px`;
    this.caption.style.paddingLeft = `${box.left}px`;
    setText(this.time, time);
    setText(this.detail, detail);
    assign(this.canvas, {
      "aria-label": `${side ? "Later" : "First"} map, ${time}. Arrow keys move, + and − zoom, 0 resets.`,
      "data-tool": view.lassoing ? "lasso" : "move",
      // Where the data lies on the canvas, for scripts and tests.
      "data-box": `${box.left} ${box.top} ${box.width} ${box.height}`,
      "data-edges": view.camera.turns ? null : edges(view.scene, lens, view.camera.axes).join(" "),
    });
    this.painter.paint(lens);
    this.tooltip.draw(lens);
  }

  private words(): [string, string] {
    const { scene, picture, bridging, time } = this.view;
    if (this.side && bridging) {
      if (!picture.bridges) return [scene.times[1], "waiting for bridges from Python"];
      return [`${Math.round(100 * time)}% of the way`, "on Schrödinger bridges"];
    }
    const frame = this.side ? this.view.frame : 0;
    const [all, shown] = [scene.counts[frame], scene.shown[frame]];
    const block = scene.grid?.block ?? 1;
    const whole = `${count(all)} ${scene.grid ? "pixel" : "point"}${all === 1 ? "" : "s"}`;
    if (block > 1) return [scene.times[frame], `${whole}, drawn in ${block} × ${block} blocks`];
    const drawn = shown < all ? `${count(shown)} of ${whole} drawn` : whole;
    const far = scene.outside[frame];
    return [scene.times[frame], far ? `${drawn}, ${count(far)} far outside` : drawn];
  }
}
