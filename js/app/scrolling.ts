/** On a low screen, a census's progress and its timeline would lie below the window. */

const LOW = 760;

/** Keeps `el` at the top while the page grows under it, until the visitor does anything. */
export function bringUp(el: HTMLElement, closed: AbortSignal): void {
  const frame = el.closest(".cohot-app-frame");
  if (!frame || innerHeight >= LOW) return;
  const sizes = new ResizeObserver(() => el.scrollIntoView({ block: "start" }));
  const acted = new AbortController();
  const signal = AbortSignal.any([closed, acted.signal]);
  signal.addEventListener("abort", () => sizes.disconnect());
  for (const type of ["pointerdown", "wheel", "keydown", "dragover"]) {
    addEventListener(type, () => acted.abort(), { capture: true, passive: true, signal });
  }
  sizes.observe(frame);
}
