/** The app's panel: choose an example or upload files, and see what became of them. */

import { assign, button, h, icon, keepPlainKeys, setText } from "../src/dom";
import { OFFER } from "../src/offer";
import type { WayOut } from "../src/panels/ways-out";
import { about } from "./about";
import { followTheme, switchTheme } from "./look";
import { bringUp } from "./scrolling";
import { sources } from "./sources";
import { connect, type Model, Refused } from "./state";
import { download, dropped, upload } from "./transfer";

const megabytes = (bytes: number) => (bytes / 1e6).toFixed(bytes < 1e7 ? 1 : 0);

const DOWNLOADS = [
  { format: "html", name: "Page", about: "One HTML file that shows this offline." },
  { format: "npz", name: "Result", about: "The whole result, for cw.load.", view: "sets" },
  { format: "nc", name: "NetCDF", about: "The vortices with their outlines.", view: "vortices" },
];

function header(page: boolean): HTMLElement {
  const moon = icon("moon", "app-icon");
  const label = "Switch between light and dark";
  return h(
    "header",
    "app-header",
    {},
    h("div", "app-title", { role: "heading", "aria-level": 1 }, "Coherent sets"),
    h("div", "app-tagline", {}, "Find what moves together, from snapshots alone."),
    page && button("app-tool", { "aria-label": label, title: label }, switchTheme, moon),
  );
}

function render({ model, el }: { model: Model; el: HTMLElement }): () => void {
  const setup = model.get("setup");
  const { ask, close } = connect(model);
  let [busy, cancelled] = [false, false];
  /** What went wrong in the browser itself, which Python knows nothing of. */
  let failure = "";

  const [doing, bar] = [h("span"), h("progress", "", { "aria-label": "Progress" })];
  const cancel = button("app-tool", {}, () => (cancelled = true), "Cancel");
  const working = h("div", "app-working", { hidden: true }, doing, bar, cancel);
  const text = h("span");
  const dismiss = button(
    "app-tool",
    { "aria-label": "Dismiss", title: "Dismiss" },
    () => work("", () => ask({ kind: "dismiss" })),
    icon("close", "app-icon"),
  );
  const message = h("div", "app-message", { role: "alert" }, text, dismiss);
  const chooser = sources(
    setup,
    (files) => send(Promise.resolve(files)),
    (name, title) => work(`Opening ${title}…`, () => ask({ kind: "example", name })),
  );
  const details = about(setup.gallery, {
    apply: (values) => work("Reading…", () => ask({ kind: "apply", values })),
    weigh: (values) => ask({ kind: "mass", values }),
  });
  const parts = h("fieldset", "app-parts", {}, chooser.el, message, details.el);
  const root = h("div", "app", {}, header(setup.page), parts, working);

  function report(label: string, share?: number, cancellable = false) {
    setText(doing, label);
    assign(bar, { value: share });
    cancel.hidden = !cancellable;
    working.hidden = !label;
  }

  /** One thing at a time: the kernel would queue the rest anyway. */
  async function work(label: string, task: () => Promise<unknown>) {
    if (busy) return;
    const [focused, before] = [document.activeElement, model.get("state").summary];
    [busy, cancelled, failure] = [true, false, ""];
    report(label);
    draw();
    try {
      await task();
      await follow();
    } catch (error) {
      if (!(error instanceof Refused)) failure = `The browser could not read that (${error}).`;
    }
    busy = false;
    report("");
    draw();
    const { view, summary, error, draft } = model.get("state");
    if (setup.page && view === "vortices" && summary !== before && !error && !draft) {
      bringUp(details.el, listening.signal);
    }
    if (focused instanceof HTMLElement && document.activeElement === document.body) {
      focused.focus({ preventScroll: true });
    }
  }

  /** Stays with the release of tracers that a task has begun, if it has. */
  async function follow() {
    for (let [label, share] = model.get("reading"); label; [label, share] = model.get("reading")) {
      report(`${label}…`, share, true);
      await ask({ kind: cancelled ? "dismiss" : "wait" });
    }
  }

  function send(chosen: Promise<File[]>) {
    work("Uploading…", async () => {
      const files = await chosen;
      if (!files.length) return;
      const whole = await upload(ask, files, setup.chunk, (sent, total) => {
        report(`Uploading ${megabytes(sent)} of ${megabytes(total)} MB`, sent / total, true);
        return !cancelled;
      });
      report(whole ? "Reading…" : "");
      await ask({ kind: whole ? "end" : "dismiss" });
    });
  }

  function draw() {
    const state = model.get("state");
    const problem = failure || state.error;
    const said = busy ? "" : problem || state.notice;
    assign(root, { "data-compact": state.open || state.draft, "data-busy": busy });
    parts.disabled = busy;
    // A file's name keeps its letter case; a sentence starts with a capital.
    setText(text, /^[a-z]+ (?![^ ]*: )/.test(said) ? said[0].toUpperCase() + said.slice(1) : said);
    assign(message, { hidden: !said, "data-kind": problem ? "error" : "notice" });
    chooser.draw(state);
    details.draw(state);
  }

  const listening = new AbortController();
  const target: HTMLElement = setup.page ? document.documentElement : root;
  for (const type of ["dragover", "dragleave", "drop"] as const) {
    const onDrag = (event: DragEvent) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      event.stopPropagation();
      assign(root, { "data-dragging": type === "dragover" });
      if (type === "drop") send(dropped(event.dataTransfer));
    };
    target.addEventListener(type, onDrag, { signal: listening.signal });
  }

  /** The app's downloads go into the menu of the widget below it. */
  function offer(event: Event): void {
    if (!root.closest(".cohot-app-frame")?.contains(event.target as Node)) return;
    const { view } = model.get("state");
    for (const { format, name, about, view: only = view } of DOWNLOADS) {
      const run = () => work("Preparing the download…", () => download(ask, format, view));
      if (only === view) (event as CustomEvent<WayOut[]>).detail.push({ name, about, run });
    }
  }
  document.addEventListener(OFFER, offer, { signal: listening.signal });

  el.append(root);
  const release = keepPlainKeys(root);
  const unwatch = followTheme(root, el, setup.page);
  model.on("change:state", draw);
  draw();
  if (model.get("reading").length) work("Reading…", async () => {});
  return () => {
    model.off("change:state", draw);
    listening.abort();
    release();
    unwatch();
    close();
    root.remove();
  };
}

export default { render };
