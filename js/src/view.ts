/** The state of one view. A widget may have several; each has its own camera, time and pointer. */

import { type Colouring, colourer } from "./colouring";
import { Link } from "./link";
import { Camera } from "./map/camera";
import { Probe } from "./map/probe";
import { memo } from "./memo";
import { type Listener, type Model, SETTINGS, type Settings, type Traits, WATCHED } from "./model";
import { type Scene, sceneFrom } from "./scene";
import { THEMES, type Theme } from "./theme";
import { ANY, Census, type Least, SENSES } from "./vortices/census";
import { behindVortices } from "./vortices/tracers";
import {
  type CensusWire,
  type Evidence,
  type Motion,
  type Picture,
  type Region,
  type SceneWire,
  unpack,
} from "./wire";

export const NEEDS_PYTHON = "This needs Python, and a saved page has none.";
const FOR_VORTICES = ["view", "motion", "frames", "colour", "play", "export", "filters"];
const TOOLS = ["colour", "lasso", "arrows", "pin"];

export interface Panel {
  el: HTMLElement;
  /** Called on every frame in which anything changed; costly panels skip what did not. */
  draw(): void;
}

/** A result that is kept in sight while the parameters move on. */
export interface Pinned {
  view: View;
  settings: Settings;
}

export class View {
  // Panels are drawn only once `read` has set these.
  scene!: Scene;
  picture!: Picture;
  camera!: Camera;
  motion: Motion | null = null;
  region: Region | null = null;
  census: Census | null = null;
  least: Least = ANY;
  theme: Theme = THEMES.light;
  /** How far the right-hand map is from the first frame to the last. */
  time = 1;
  playing = false;
  lassoing = false;
  /** More is open. */
  more = false;
  /** The legend's key whose points show alone. */
  alone: string | null = null;
  pinned: Pinned | null = null;
  /** It shows a result of its own, and asks Python nothing. */
  readonly detached: boolean = false;
  /** How tall the maps may be, if the sliders and the status are to fit on the screen too. */
  headroom = Infinity;
  /** The screen is low. */
  short = false;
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
  private readonly censuses = memo((wire: CensusWire | undefined, downwards: boolean) =>
    wire ? new Census(wire, downwards) : null,
  );
  private readonly passing = memo(
    (census: Census | null, least: Least) => census?.passing(least) ?? [],
  );
  private readonly ofSense = memo((passing: number[], alone: string | null) =>
    passing.filter(
      (k) => !SENSES.some((sense) => sense === alone) || this.census?.sense(k) === alone,
    ),
  );
  private readonly behind = memo(behindVortices);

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
    const fresh = scene.family !== this.scene?.family;
    const counted = picture.census && (fresh || !this.census);
    if (scene !== this.scene || (picture.census && picture !== this.picture)) this.probe.leave();
    if (picture.view !== this.picture?.view) Object.assign(this, { alone: null, pinned: null });
    if (fresh) this.camera = new Camera(scene, this.camera);
    const flat = scene.map || scene.profile;
    this.camera.downwards = !flat && (this.model.get("y_down") ?? scene.downwards);
    const region = this.regions(this.model.get("_region"));
    this.region = region?.scene === scene.serial ? region : null;
    const motion = this.motions(this.model.get("_motion"));
    this.motion = motion?.scene === scene.family ? motion : null;
    this.scene = scene;
    this.picture = picture;
    this.census = this.censuses(picture.census, this.camera.downwards);
    if (fresh || counted) this.rewind();
    return true;
  }

  private rewind(): void {
    this.time = this.census ? this.census.facts.opening / this.scene.last : 1;
    this.playing = false;
    this.least = ANY;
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
    const { scene, picture, motion, camera, settings } = this;
    this.pinned = on ? { view: this.variant({ scene, picture, motion, camera }), settings } : null;
    this.redraw();
  }

  /** Back to how the widget was made. */
  reset(): void {
    this.camera.reset();
    Object.assign(this, { lassoing: false, alone: null, pinned: null });
    this.rewind();
    if (this.region && this.traceable) this.link.ask({ kind: "clear" });
    const initial = this.model.get("_initial");
    if (initial) {
      // The user stays with the sets or the vortices, whichever are on show.
      const { colour, colour_index, arrows, view: _, ...settings } = initial;
      this.model.set("colour", colour);
      this.set("arrows", arrows);
      if (this.model.get("colour_index") > colour_index) this.set("colour_index", colour_index);
      const names = Object.keys(settings) as (keyof typeof settings)[];
      const moved = names.some((k) => String(this.link.value(k)) !== String(settings[k]));
      if (moved) this.link.changeAll(settings);
    }
    this.redraw();
  }

  /** Those of the result on show. */
  get settings(): Settings {
    const entries = SETTINGS.map((name) => [name, this.model.get(name)]);
    return Object.fromEntries(entries);
  }

  /** Nobody has chosen among the controls, so the view opens with a few. What is chosen shows. */
  get calm(): boolean {
    const controls = this.model.get("controls");
    return [...SETTINGS, ...TOOLS].every((name) => controls.includes(name));
  }

  /** Only those few show now, and whatever is in use. */
  get folded(): boolean {
    return this.calm && !this.more;
  }

  get exact(): boolean {
    return this.picture.stage === "exact";
  }

  /** It shows vortices, or waits for them, in place of sets. */
  get vortical(): boolean {
    return this.picture.view === "vortices";
  }

  /** The vortices that the sliders and the legend let through. */
  get vortices(): number[] {
    return this.ofSense(this.passing(this.census, this.least), this.alone);
  }

  /** The vortex that is pointed at. */
  get pointed(): number | null {
    const k = this.probe.target?.point ?? -1;
    return this.vortices.includes(k) ? k : null;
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

  /** Pointing and the lasso are answered: by Python, or from a plan in a saved page. */
  get traceable(): boolean {
    return this.live || (!this.detached && Boolean(this.picture.plan));
  }

  /** The frame on the right-hand map. */
  get frame(): number {
    const { last } = this.scene;
    const frame = this.paired ? 1 : Math.round(this.time * last);
    const some = this.picture.frames ?? [frame];
    return some.reduce((a, b) => (Math.abs(b - frame) < Math.abs(a - frame) ? b : a));
  }

  /** There are only two frames, so it plays along bridges. */
  get paired(): boolean {
    return this.scene.last === 1 && !this.vortical;
  }

  /** The right-hand map is between the two frames of a pair. */
  get bridging(): boolean {
    return this.paired && this.time < 1;
  }

  get colouring(): Colouring {
    const [name, index] = [this.model.get("colour"), this.model.get("colour_index")];
    if (this.vortical) {
      const { picture, theme, model, census } = this;
      const passing = this.passing(census, this.least);
      return this.behind(
        picture,
        theme,
        name,
        Boolean(model.offline),
        census,
        passing,
        this.vortices,
      );
    }
    const axes = String(this.camera.axes);
    return this.colourer(this.scene, this.picture, this.theme, name, index, axes);
  }

  /** Measuring makes the browser lay the page out, so a width is kept until `widths` is cleared. */
  widthOf(el: Element): number {
    if (!this.widths.get(el)) this.widths.set(el, el.clientWidth);
    return this.widths.get(el) ?? 0;
  }

  shows(panel: string): boolean {
    return this.model.get("panels").includes(panel) && (!this.vortical || panel === "maps");
  }

  offers(control: string): boolean {
    const apt = !this.vortical || FOR_VORTICES.includes(control);
    return apt && this.model.get("controls").includes(control);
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
