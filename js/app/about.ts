/** The data at hand: its names, what the reader chose, and the form to choose otherwise. */

import { assign, button, h, icon } from "../src/dom";
import { form } from "./form";
import { massPreview, type Weigh } from "./mass";
import type { Example, State } from "./state";

interface Actions {
  apply(values: object): void;
  weigh: Weigh;
}

export function about(gallery: Example[], actions: Actions) {
  let unfolded = false;
  let needed = false;
  let drawn = "";
  const [title, body] = [h("div", "app-names"), h("div", "app-body")];
  const warnings = h("div", "app-warnings");
  const words = h("span");
  const toggle = button("app-tool", {}, () => fold(!unfolded), words, icon("more", "app-icon"));
  const el = h("section", "app-about", {}, h("div", "app-bar", {}, title, toggle), warnings, body);

  function fold(open: boolean) {
    unfolded = open;
    body.hidden = !open || toggle.hidden;
    assign(toggle, { "aria-expanded": open });
  }

  function draw(state: State) {
    const example = state.count ? undefined : gallery.find(({ name }) => name === state.example);
    const more = state.count - state.names.length;
    const names = state.names.join(", ") + (more > 0 ? ` and ${more} more` : "");
    el.hidden = !state.open && !state.draft;
    // The widget's own title names the data on show.
    const source = state.count > 1 ? `from ${state.count} files` : "";
    title.replaceChildren(
      h(state.draft ? "strong" : "span", "", {}, state.draft ? names : state.summary),
      h("span", "app-muted", { title: names || null }, state.draft ? "not opened yet" : source),
    );
    const typed = Object.fromEntries(state.form.map((field) => [field.name, field.value]));
    const cures = state.cures.map(({ name, value, label, help }) =>
      button(
        "app-primary",
        { title: help },
        () => actions.apply({ ...typed, [name]: value }),
        label,
      ),
    );
    warnings.replaceChildren(
      ...state.warnings.map((text) => h("div", "", {}, text)),
      ...(cures.length ? [h("div", "app-cures", {}, ...cures)] : []),
    );
    const columns = state.form.some((field) => field.name === "x");
    words.textContent = example ? "About" : columns ? "Columns and frames" : "Frames and options";
    const notes = example ? [example.summary, ...state.notes] : state.notes;
    // Redrawing the same form would lose what is being typed into it.
    const key = JSON.stringify([state.form, notes, state.names, state.draft && state.error]);
    if (key !== drawn) {
      drawn = key;
      const fields = state.form.length ? form(state.form, actions.apply) : "";
      if (fields && state.image) fields.prepend(massPreview(fields, actions.weigh));
      body.replaceChildren(
        h("ul", "app-notes", {}, ...notes.map((text) => h("li", "", {}, text))),
        fields,
      );
    }
    // It opens by itself while a choice is needed, and closes again once that is made.
    const need = (state.draft && Boolean(state.error)) || cures.length > 0;
    fold(need || (unfolded && !needed));
    needed = need;
  }
  return { el, draw };
}
