/** A button that opens a list of further buttons. The list lies above the page, so no host clips it. */

import { assign, h } from "./dom";

const MARGIN = 8;

export interface Dropdown {
  el: HTMLElement;
  list: HTMLElement;
  close(): void;
}

/** `opening` is called before the list shows. */
export function dropdown(toggle: HTMLButtonElement, name: string, opening?: () => void): Dropdown {
  const list = h("div", "dropdown", { popover: "auto", role: "group", "aria-label": name });
  const el = h("div", "folder", {}, toggle, list);
  const isOpen = () => list.matches(":popover-open");
  const close = () => isOpen() && list.hidePopover();
  toggle.popoverTargetElement = list;
  assign(toggle, { "aria-expanded": false });

  function place(): void {
    if (!isOpen()) return;
    const { right, bottom } = toggle.getBoundingClientRect();
    const { clientWidth, clientHeight } = document.documentElement;
    const left = Math.min(right, clientWidth - MARGIN) - list.offsetWidth;
    const top = Math.min(bottom + 4, (clientHeight || innerHeight) - MARGIN - list.offsetHeight);
    list.style.translate = `${Math.max(MARGIN, left)}px ${Math.max(MARGIN, top)}px`;
    requestAnimationFrame(place); // Any of the host's panes may scroll.
  }
  list.addEventListener("beforetoggle", ({ newState }) => {
    assign(toggle, { "aria-expanded": newState === "open" });
    if (newState !== "open") return;
    opening?.();
    requestAnimationFrame(place);
  });
  // A notebook may keep Escape from the browser.
  el.addEventListener("keydown", ({ key }) => key === "Escape" && close());
  el.addEventListener("focusout", ({ relatedTarget }) => {
    if (relatedTarget instanceof Node && !el.contains(relatedTarget)) close();
  });
  return { el, list, close };
}
