/** A sheet as SVG, as PNG at 300 dpi, and frame after frame as a GIF. */

import { applyPalette, GIFEncoder, quantize } from "gifenc";
import { freshContext, h } from "../dom";
import { clamp } from "../memo";
import type { Sheet } from "./sheet";
import { SvgContext } from "./svg";

const FOR_PRINT = { ratio: 300 / 96, traced: true };
const FOR_MOVIES = { ratio: 1.5, traced: false };
// PNG's chunk for 11,811 pixels a metre, with its checksum. It follows the 33 bytes of the header.
const DPI_300 = [0, 0, 0, 9, 112, 72, 89, 115, 0, 0, 46, 35, 0, 0, 46, 35, 1, 120, 165, 63, 118];

export function asSvg(sheet: Sheet): Blob {
  const context = new SvgContext(sheet.width, sheet.height);
  sheet.draw(context as unknown as CanvasRenderingContext2D, FOR_PRINT);
  return new Blob([String(context)], { type: "image/svg+xml" });
}

export async function asPng(sheet: Sheet): Promise<Blob> {
  const canvas = h("canvas");
  sheet.draw(freshContext(canvas, sheet.width, sheet.height, FOR_PRINT.ratio), FOR_PRINT);
  const png = await new Promise<Blob | null>((done) => canvas.toBlob(done));
  if (!png) throw new Error("the browser could not make a picture this large");
  return new Blob([png.slice(0, 33), Uint8Array.from(DPI_300), png.slice(33)], { type: png.type });
}

/** `report` hears the share that is done, and returns false to give up. */
export async function asMovie(
  sheet: Sheet,
  steps: number,
  report: (share: number) => boolean,
): Promise<Blob | null> {
  const [canvas, movie] = [h("canvas"), GIFEncoder()];
  canvas.getContext("2d", { willReadFrequently: true });
  for (let step = 0; step <= steps; step++) {
    const context = freshContext(canvas, sheet.width, sheet.height, FOR_MOVIES.ratio);
    sheet.draw(context, FOR_MOVIES, step / steps);
    const { data, width, height } = context.getImageData(0, 0, canvas.width, canvas.height);
    const palette = quantize(data, 256);
    const delay = step === steps ? 1200 : clamp(3000 / steps, 70, 500);
    movie.writeFrame(applyPalette(data, palette), width, height, { palette, delay });
    await new Promise((done) => setTimeout(done));
    if (!report(step / steps)) return null;
  }
  movie.finish();
  return new Blob([movie.bytes()], { type: "image/gif" });
}
