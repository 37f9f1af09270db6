/** The ways out: a figure, a movie, the numbers, and the Python that gives this result. */

import { assign, button, h, icon, saveAs, setText } from "../dom";
import { percent } from "../format";
import { asMovie, asPng, asSvg } from "../print/files";
import { type Sheet, sheetOf } from "../print/sheet";
import { NEEDS_PYTHON, type Panel, type View } from "../view";
import { bytesOf } from "../wire";

const [BRIDGE_STEPS, MOST_STEPS] = [40, 200];

export function exports(view: View): { buttons: Panel; listing: HTMLElement } {
  const save = (blob: Blob | null, ending: string) => {
    if (!blob) return;
    const stem = view.scene.name.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? ["coherent"];
    saveAs(blob, `${stem.join("-").slice(0, 60)}-${view.picture.view}.${ending}`);
  };
  /** The sheet, once the verdict that it states has come. */
  async function judged(): Promise<Sheet> {
    const { result } = view.picture;
    while (view.live && !view.vortical && !view.evidence && view.picture.result === result) {
      if (!(await view.link.ask({ kind: "evidence" }))) break;
    }
    return sheetOf(view);
  }
  const tool = (name: string, title: string, press: () => void, text: Node | string = name) =>
    button("tool", { "aria-label": `Download ${name}`, title }, press, icon("download"), text);
  const png = tool("PNG", "Save a figure for print, at 300 dpi.", async () =>
    save(await asPng(await judged()), "png"),
  );
  const vector = tool("SVG", "Save a figure for print, with text that can be edited.", async () =>
    save(asSvg(await judged()), "svg"),
  );

  const movieText = h("span", "", {}, "Movie");
  let [wanted, filming] = [false, false];
  async function film(): Promise<void> {
    [wanted, filming] = [false, true];
    const steps = view.paired ? BRIDGE_STEPS : Math.min(view.scene.last, MOST_STEPS);
    const report = (share: number) => {
      setText(movieText, `Stop at ${percent(share)}`);
      return filming;
    };
    save(await asMovie(sheetOf(view), steps, report), "gif");
    filming = false;
    setText(movieText, "Movie");
  }
  const roll = () => {
    wanted = !filming;
    filming = false;
    // A pair moves along bridges, which may have to come from Python first.
    if (wanted && view.paired && view.live) view.set("_bridges", true);
    view.redraw();
  };
  const movie = tool("movie", "Save the play as an animated GIF.", roll, movieText);

  /** A file that Python sends piece by piece. */
  function fetched(label: string, type: string): HTMLButtonElement {
    const [text, kind] = [h("span", "", {}, label), label.toLowerCase()];
    let fetching = false;
    async function download(): Promise<void> {
      if (fetching) return;
      fetching = true;
      const name = Math.random().toString(36);
      const parts: Blob[] = [];
      for (let size = 0; ; size += parts[parts.length - 1].size) {
        setText(text, size > 2e6 ? `${Math.round(size / 1e6)} MB…` : `${label}…`);
        const answer = await view.link.ask({ kind, download: { name, part: parts.length } });
        if (answer && !answer.buffers.length) save(new Blob(parts, { type }), kind);
        if (!answer?.buffers.length) break;
        parts.push(new Blob([bytesOf(answer.buffers[0])]));
      }
      setText(text, label);
      fetching = false;
    }
    return tool(label, "", download, text);
  }
  const [csv, geojson] = [fetched("CSV", "text/csv"), fetched("GeoJSON", "application/geo+json")];

  const listing = h("pre", "listing", { hidden: true });
  const copyText = h("span", "", {}, "Copy as Python");
  async function copy(): Promise<void> {
    try {
      await navigator.clipboard.writeText(view.picture.code);
      setText(copyText, "Copied");
      setTimeout(setText, 1500, copyText, "Copy as Python");
    } catch {
      // A page without HTTPS, or in a frame, may not write to the clipboard.
      listing.hidden = !listing.hidden;
      getSelection()?.selectAllChildren(listing);
    }
  }
  const code = button(
    "tool",
    { title: "The call that gives this result." },
    copy,
    icon("copy"),
    copyText,
  );
  assign(code, { "aria-label": "Copy as Python" });

  const el = h("div", "group tools", {}, png, vector, movie, csv, geojson, code);
  function draw(): void {
    el.hidden = !view.offers("export");
    for (const tool of [png, vector, movie]) {
      assign(tool, { hidden: !view.shows("maps"), disabled: !view.exact });
    }
    movie.hidden ||= view.paired && !view.live && !view.picture.bridges;
    const table = view.vortical
      ? "Save a row for each vortex."
      : "Save every point with its set, memberships and vectors.";
    const disabled = !view.live || !view.exact;
    const outlines = "Save every outline at every time, for a GIS.";
    assign(csv, { disabled, title: view.live ? table : NEEDS_PYTHON });
    assign(geojson, {
      disabled,
      hidden: !view.vortical,
      title: view.live ? outlines : NEEDS_PYTHON,
    });
    if (wanted && (!view.paired || view.picture.bridges)) film();
    setText(listing, view.picture.code);
  }
  return { buttons: { el, draw }, listing };
}
