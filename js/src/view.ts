/** The state of one view. A widget may have several; each has its own camera, time and pointer. */

import { type Colouring, colourer } from "./colouring";
import { Link } from "./link";
import { Camera } from "./map/camera";
import { Probe } from "./map/probe";
import { memo } from "./memo";
import { type Listener, type Model, type Settings, type Traits, WATCHED } from "./model";
import { type Scene, sceneFrom } from "./scene";
import { THEMES, type Theme } from "./theme";
import {
  type Evidence,
  type Motion,
  type Picture,
  type Region,
  type SceneWire,
  unpack,
} from "./wire";

export const NEEDS_PYTHON = "This needs Python, and a saved page has none.";

export interface Panel {
  el: HTMLElement;
  /** Called on every frame in which anything changed; costly panels skip what did not. */
  draw(): void;
}

/** A result that is kept in sight while the parameters move on. */
export interface Pinned {
  view: View;
  settings: Partial<Settings>;
}

export class View {
  // Panels are drawn only once `read` has set these.
  scene!: Scene;
  picture!: Picture;
  camera!: Camera;
  motion: Motion | null = null;
  region: Region | null = null;
  theme: Theme = THEMES.light;
  /** How far the right-hand map is from the first frame to the last. */
  time = 1;
  playing = false;
  lassoing = false;
  /** The legend's key whose points show alone. */
  alone: string | null = null;
  pinned: Pinned | null = null;
  /** It shows a result of its own, and asks Python nothing. */
  readonly detached: boolean = false;
  /** How tall the maps may be, if the sliders and the status are to fit on the screen too. */
  headroom = Infinity;
  readonly link: Link;
  readonly probe: Probe = new Probe(this);
  readonly widths = new Map<Element, number>();
  /** What to undo when the view is removed. */
  readonly cleanups: (() => void)[] = [];

  private readonly colourer: ReturnType<typeof colourer>;
  private readonly scenes = memo((wire) => sceneFrom(unpack(wire) as SceneWire));
  private readonly pictures = memo((wire) => unpack(wire) as Picture);
  private readonly motions = memo((wire) => unpack(wire ?? null) as Motion | null);
  private readonly regions = memo((wire) => unpack(wire) as Region | null);

  constructor(
    readonly model: Model,
    readonly redraw: () => void,
  ) {
    const listen = (event: string, listener: Listener) => {
      model.on(event, listener);
      this.cleanups.push(() => model.off(event, listener));
    };
    for (const name of WATCHED) listen(`change:${name}`, () => redraw());
    this.colourer = colourer(Boolean(model.offline));
    this.link = new Link(model, redraw, listen);
  }

  /** Takes in what Python has sent. False until there is something to draw. */
  read(): boolean {
    const [sceneWire, pictureWire] = [this.model.get("_scene"), this.model.get("_picture")];
    if (!sceneWire || !pictureWire) return false;
    const [scene, picture] = [this.scenes(sceneWire), this.pictures(pictureWire)];
    if (picture.scene !== scene.serial) return this.scene !== undefined;
    if (scene !== this.scene) this.probe.leave();
    if (scene.family !== this.scene?.family) {
      this.camera = new Camera(scene, this.camera);
      this.time = 1;
      this.playing = false;
    }
    const flat = scene.map || scene.profile;
    this.camera.downwards = !flat && (this.model.get("y_down") ?? scene.downwards);
    const region = this.regions(this.model.get("_region"));
    this.region = region?.scene === scene.serial ? region : null;
    const motion = this.motions(this.model.get("_motion"));
    this.motion = motion?.scene === scene.family ? motion : null;
    this.scene = scene;
    this.picture = picture;
    return true;
  }

  /** A view with these members replaced. In all else it follows this one. */
  variant(own: Partial<View>): View {
    const made: View = Object.create(this);
    return Object.assign(
      made,
      { colourer: colourer(true), probe: new Probe(made), detached: true, region: null },
      own,
    );
  }

  pin(on: boolean): void {
    const { scene, picture, motion, camera, model } = this;
    const names = Object.keys(model.grid?.stops ?? {}) as (keyof Settings)[];
    const settings = Object.fromEntries(names.map((name) => [name, model.get(name)]));
    this.pinned = on ? { view: this.variant({ scene, picture, motion, camera }), settings } : null;
    this.redraw();
  }

  /** Back to how the widget was made. */
  reset(): void {
    this.camera.reset();
    Object.assign(this, { lassoing: false, alone: null, pinned: null, time: 1, playing: false });
    if (this.region && this.live) this.link.ask({ kind: "clear" });
    const initial = this.model.get("_initial");
    if (initial) {
      const { colour, colour_index, arrows, ...settings } = initial;
      this.model.set("colour", colour);
      this.set("arrows", arrows);
      if (this.model.get("colour_index") > colour_index) this.set("colour_index", colour_index);
      const names = Object.keys(settings) as (keyof Settings)[];
      const moved = names.some((k) => String(this.link.value(k)) !== String(settings[k]));
      if (moved) this.link.changeAll(settings);
    }
    this.redraw();
  }

  get exact(): boolean {
    return this.picture.stage === "exact";
  }

  /** Whether this parameter can be changed: by Python, or from a saved page's results. */
  moves(name: string): boolean {
    return this.live || name in (this.model.grid?.stops ?? {});
  }

  get evidence(): Evidence | null {
    const evidence = this.model.get("_evidence");
    return evidence?.result === this.picture.result ? evidence : null;
  }

  /** The number of vectors that was asked for, with "auto" as it came out. */
  get vectors(): number {
    const asked = this.link.value("n_vectors");
    return asked === "auto" ? this.picture.n_vectors : asked;
  }

  get live(): boolean {
    return !this.model.offline && !this.detached;
  }

  /** The frame on the right-hand map. */
  get frame(): number {
    const { last } = this.scene;
    const frame = last === 1 ? 1 : Math.round(this.time * last);
    const some = this.picture.frames ?? [frame];
    return some.reduce((a, b) => (Math.abs(b - frame) < Math.abs(a - frame) ? b : a));
  }

  /** The right-hand map is between the two frames of a pair. */
  get bridging(): boolean {
    return this.scene.last === 1 && this.time < 1;
  }

  get colouring(): Colouring {
    const [name, index] = [this.model.get("colour"), this.model.get("colour_index")];
    const axes = String(this.camera.axes);
    return this.colourer(this.scene, this.picture, this.theme, name, index, axes);
  }

  /** Measuring makes the browser lay the page out, so a width is kept until `widths` is cleared. */
  widthOf(el: Element): number {
    if (!this.widths.get(el)) this.widths.set(el, el.clientWidth);
    return this.widths.get(el) ?? 0;
  }

  shows(panel: string): boolean {
    return this.model.get("panels").includes(panel);
  }

  offers(control: string): boolean {
    return this.model.get("controls").includes(control);
  }

  /** Sets a trait that needs no new result. */
  set<K extends keyof Traits>(name: K, value: Traits[K]): void {
    this.model.set(name, value);
    this.model.save_changes();
    this.redraw();
  }

  change<K extends keyof Settings>(name: K, value: Settings[K], dragging = false): void {
    // Bridges take time to draw from the plan, so they are dropped once nobody looks at them.
    if (!this.bridging && this.model.get("_bridges")) this.set("_bridges", false);
    this.link.change(name, value, dragging);
  }
}
