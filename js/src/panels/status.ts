/** Busy or done, how long it took, whether it converged, and what to do if not. */

import { assign, button, h, setText } from "../dom";
import { count, duration, roughly } from "../format";
import { watcher } from "../memo";
import { isReason } from "../notes";
import type { Panel, View } from "../view";
import { vortexCount } from "../vortices/census";
import { noteLine } from "./note";

export function state({ link, model }: View): string {
  const said = model.get("_status")?.state ?? "done";
  return link.busy || said === "preview" ? "busy" : said;
}

export function status(view: View): Panel {
  const text = h("span");
  const bar = h("progress", "", { "aria-label": "Progress" });
  const stop = button("chip", { title: "Keep the last result." }, () => view.link.stop(), "Stop");
  const again = button("chip", {}, () => view.link.changeAll({}), "Compute");
  const line = h("div", "status-line", {}, h("span", "light"), text, bar, stop, again);
  const notes = h("div", "notes");
  const el = h("div", "status", { role: "status" }, line, notes);
  const changed = watcher();

  function draw(): void {
    const status = view.model.get("_status");
    const working = status?.state === "busy" ? status : null;
    setText(text, words(view));
    assign(bar, { hidden: !working || !view.live, max: working?.total || 1, value: working?.done });
    stop.hidden = !working?.waiting && status?.state !== "preview";
    again.hidden = view.picture.stage !== "data" || state(view) !== "stopped";
    assign(el, { "data-converged": view.picture.converged });
    const said = view.picture.notes.filter((note) => !isReason(note));
    if (changed(JSON.stringify(said), view.model.get("controls"))) {
      notes.replaceChildren(...said.map((note) => noteLine(view, note)));
    }
  }
  return { el, draw };
}

function words(view: View): string {
  const { link, model, picture, live } = view;
  const status = model.get("_status");
  const steps = `${count(picture.iterations)} iteration${picture.iterations === 1 ? "" : "s"}`;
  const solved = picture.converged ? "Converged numerically" : `Not converged after ${steps}`;
  const verdict = view.census ? `${vortexCount(view.census.facts.count)} found` : solved;
  if (!live) {
    if (status?.state === "error") return `Not changed: ${status.message}`;
    return `${verdict}. This is a saved page: greyed controls need Python.`;
  }
  if (link.silent) return "Waiting for Python. Is the kernel busy, or not running?";
  if (status?.state === "preview") return "A preview from a sample. The exact sets follow.";
  if (status?.state === "busy") {
    const { label, done, total, left, overall } = status;
    const share = total === 100 ? `${done}%` : `${count(done)} of ${count(total)}`;
    const time =
      left == null
        ? "estimating the time"
        : `about ${roughly(left)} left${overall ? "" : " in this step"}`;
    return `${label ? `${label}: ${share}` : "Computing…"} · ${time}`;
  }
  if (status?.state === "done") {
    // Without the table of sets, this line is where the verdict shows.
    const found = !view.shows("sets") && view.evidence;
    return `${verdict} · ${duration(status.seconds)}${found ? ` · Evidence: ${found.headline}` : ""}`;
  }
  if (link.busy || !status) return "Computing…";
  if (picture.stage === "data") {
    return status.state === "error"
      ? `No ${picture.view}: ${status.message}`
      : "Stopped before the first result.";
  }
  if (status.state === "stopped") return "Stopped. This is the last finished result.";
  return `Not changed: ${status.message}`;
}
