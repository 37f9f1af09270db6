/** Paints one map: its data, and all that frames it. */

import { pixel } from "../colours";
import { freshContext } from "../dom";
import { clamp, memo, watcher } from "../memo";
import { ofFrame, type Scene } from "../scene";
import type { View } from "../view";
import type { Numbers, Picture } from "../wire";
import { drawAxes, drawGuides } from "./axes";
import { bridged, noise } from "./bridges";
import type { Lens } from "./camera";
import { type Cloud, paintDots } from "./dots";
import { imageOf, leftToRight, paintImage, paintProfile } from "./fields";
import { type Corner, drawBlur, emptiestCorner, meanArrows } from "./marks";
import { arrowAlong, arrowsBetween, inked } from "./trails";

export const X_AXIS_HEIGHT = 34;

export class Painter {
  private corner: Corner = [1, -1];
  private readonly changed = watcher();
  private readonly reframed = watcher();
  private readonly noise = memo(noise);
  private readonly buffer = memo((width: number, height: number) => new ImageData(width, height));
  private readonly order = memo((scene: Scene, frame: number) =>
    leftToRight(ofFrame(scene, scene.positions, frame, 2)),
  );
  private readonly image = memo(imageOf);
  private readonly still = memo(
    (
      scene: Scene,
      frame: number,
      all: Uint32Array,
      glow: Numbers | null,
      shares: Numbers | null,
    ) => ({
      positions: ofFrame(scene, scene.positions, frame, scene.width),
      colours: ofFrame(scene, all, frame),
      weights: scene.weights && ofFrame(scene, scene.weights, frame),
      emphasis: glow ?? (shares && ofFrame(scene, shares, frame)),
    }),
  );

  constructor(
    private readonly view: View,
    private readonly canvas: HTMLCanvasElement,
    private readonly side: number,
  ) {}

  paint(lens: Lens): void {
    const { view, side } = this;
    const { scene, picture, camera, theme } = view;
    const frame = side ? view.frame : 0;
    const pairs = side && view.bridging ? picture.bridges : null;
    const { landing } = view.probe;
    const glow = landing && landing.target.side !== side ? landing.glow : null;
    const shares = view.region?.shares ?? null;
    const still = this.still(scene, frame, view.colouring.pixels, glow, shares);
    const asked = view.link.value("epsilon");
    const epsilon = asked !== "auto" && asked > 0 ? asked : picture.epsilon;
    const arrows = view.model.get("arrows") && (!side || (view.motion !== null && scene.last > 1));
    const path = side ? landing?.path : null;
    const size = `${lens.left} ${lens.width} ${lens.height} ${devicePixelRatio}`;
    const seen = [still, camera.pose, camera.axes, size, arrows, path, pairs && view.time];
    if (!this.changed(...seen, side || epsilon)) return;

    const height = lens.height + (camera.turns ? 0 : X_AXIS_HEIGHT);
    const context = freshContext(this.canvas, lens.left + lens.width, height);
    const paper = pixel(theme.plot);
    context.save();
    context.beginPath();
    context.rect(lens.left, lens.top, lens.width, lens.height);
    context.clip();
    if (scene.grid && !pairs) {
      context.fillStyle = theme.plot;
      context.fill();
      paintImage(context, lens, scene, scene.grid, this.image(scene, scene.grid, still, paper));
    } else {
      const [left, ...sides] = [lens.left, lens.width, lens.height].map((length) =>
        Math.round(length * devicePixelRatio),
      );
      const image = this.buffer(sides[0], sides[1]);
      if (scene.profile && !pairs) {
        const reach = scene.profile.reach[frame];
        paintProfile(image, lens, still, this.order(scene, frame), reach, paper);
      } else {
        const cloud = pairs ? this.moving(pairs, shares) : still;
        const count = pairs ? pairs.starts.length : scene.shown[frame];
        paintDots(image, lens, cloud, this.radius(lens, count), paper);
      }
      context.putImageData(image, left, 0);
    }
    drawGuides(context, view, lens);
    if (!side && !scene.embedded) {
      // It stays in its corner while the map moves.
      if (this.reframed(scene, camera.axes, size)) this.corner = emptiestCorner(scene, lens);
      drawBlur(context, view, lens, this.corner, Math.sqrt(epsilon / 2));
    }
    if (arrows) inked(context, this.arrows(lens, frame), theme);
    if (path) inked(context, arrowAlong(scene, lens, path), theme, 1.6);
    context.restore();
    drawAxes(context, view, lens, lens.left > 0);
  }

  /** With motion, the first map shows the next steps, and the later one the steps just taken. */
  private arrows(lens: Lens, frame: number): Path2D {
    const { scene, motion } = this.view;
    if (!motion) return meanArrows(this.view, lens);
    const to = this.side ? frame : Math.min(motion.reach, scene.last);
    return arrowsBetween(scene, lens, motion, Math.max(0, to - motion.reach), to);
  }

  /** Dots shrink as they crowd, and grow a little as one zooms in. */
  private radius(lens: Lens, count: number): number {
    const room = Math.sqrt((lens.width * lens.height) / count);
    const { zoom } = this.view.camera.pose;
    const turned = this.view.camera.turns ? 0.8 : 1;
    return clamp(0.25 * turned * room * zoom ** 0.6, 0.55, count > 20_000 ? 3.5 : 5);
  }

  /** Each particle keeps the colour of the point that it left. */
  private moving(pairs: NonNullable<Picture["bridges"]>, shares: Numbers | null): Cloud {
    const { scene, picture, colouring, time } = this.view;
    const normals = this.noise(pairs.starts.length * scene.width);
    return {
      positions: bridged(scene, pairs, scene.embedded ? 0 : picture.epsilon, normals, time),
      colours: Uint32Array.from(pairs.starts, (i) => colouring.pixels[i]),
      weights: null,
      emphasis: shares && Uint8Array.from(pairs.starts, (i) => shares[i]),
    };
  }
}
