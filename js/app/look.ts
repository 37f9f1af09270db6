/** The widget's colours. On a page of its own the app sets the theme; elsewhere it follows. */

import { applyTheme, hostTheme, watchHost } from "../src/theme";

/** Returns how to stop. */
export function followTheme(root: HTMLElement, host: Element, page: boolean): () => void {
  function paint() {
    const theme = hostTheme(host);
    for (const el of page ? [root, document.documentElement] : [root]) {
      if (el.dataset.cohotTheme === theme.name) continue;
      el.dataset.cohotTheme = theme.name;
      applyTheme(el, theme);
    }
  }
  if (page) {
    document.documentElement.classList.add("cohot-app-page");
    if (matchMedia("(prefers-color-scheme: dark)").matches) setDark(true);
  }
  paint();
  return watchHost(paint);
}

/** The widget reads its theme from the same attribute. */
function setDark(dark: boolean): void {
  document.body.dataset.jpThemeLight = String(!dark);
}

export function switchTheme(): void {
  setDark(document.body.dataset.jpThemeLight !== "false");
}
