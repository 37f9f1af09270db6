/** Keeps the maps low enough for the sliders and the status to be on the screen with them. */

import { assign } from "./dom";
import type { Panel, View } from "./view";

const SHORT = 760;
// Paddings; and the status with two lines of notes, so that a note does not resize the maps.
const [PADDING, STATUS] = [36, 66];

type Parts = Record<"bar" | "legend" | "below" | "sliders" | "status", HTMLElement>;

/** The height that the host lets us see at once. A frame that grows with its content tells nothing. */
function screenful(root: HTMLElement): number {
  const notebook = root.closest(".jp-NotebookPanel .jp-WindowedPanel-outer");
  return (
    notebook?.clientHeight || (window === window.top ? innerHeight - 40 : screen.availHeight - 150)
  );
}

export function fitter(view: View, root: HTMLElement, parts: Parts): Panel {
  let stale = true;
  const again = () => {
    stale = true;
    view.redraw();
  };
  const keys = parts.legend.firstElementChild as HTMLElement;
  const sizes = new ResizeObserver(again);
  for (const el of [parts.bar, keys, parts.below, parts.sliders, parts.status]) sizes.observe(el);
  addEventListener("resize", again);
  root.addEventListener("pointerup", () => stale && view.redraw());
  view.cleanups.push(
    () => sizes.disconnect(),
    () => removeEventListener("resize", again),
  );
  function draw(): void {
    // A slider must not move away from under the pointer.
    if (!stale || root.querySelector("input:active")) return;
    stale = false;
    const height = screenful(root);
    if (view.short !== height < SHORT) view.redraw();
    view.short = height < SHORT;
    assign(root, { "data-short": view.short });
    // A lasso's verdict comes and goes without resizing the maps.
    const player = (parts.legend.nextElementSibling as HTMLElement).offsetTop - keys.offsetTop + 28;
    const under = view.vortical ? parts.below.offsetHeight : Math.max(keys.offsetHeight, player);
    // The timeline takes much room, so the notes on a census may lie below the screen.
    const status = view.vortical ? 16 : Math.max(STATUS, parts.status.offsetHeight);
    const taken = parts.bar.offsetHeight + under + parts.sliders.offsetHeight;
    view.headroom = height - taken - status - PADDING;
  }
  return { el: root, draw };
}
