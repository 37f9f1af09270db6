/** Both maps on one canvas, with their captions, legend and parameters, for saving. */

import { bitmap, FONT, freshContext, h } from "../dom";
import { short } from "../format";
import { placeSquare } from "../panels/legend";
import type { Pane } from "../panels/maps";
import type { View } from "../view";

const [MARGIN, CAPTION, LINE] = [16, 22, 22];

type Piece = [
  width: number,
  draw: (context: CanvasRenderingContext2D, x: number, y: number) => void,
];

export function poster(view: View, panes: Pane[]): HTMLCanvasElement {
  const boxes = panes.map((pane) => pane.canvas.getBoundingClientRect());
  const [{ left, top }, { right, bottom }] = boxes;
  const width = right - left + 2 * MARGIN;
  let [x, y] = [MARGIN, MARGIN + CAPTION + bottom - top + LINE / 2 + 4];
  const placed = footer(view).map(([length, draw]) => {
    if (x + length > width - MARGIN) [x, y] = [MARGIN, y + LINE];
    x += length + 14;
    return [draw, x - length - 14, y] as const;
  });

  const canvas = h("canvas");
  const context = freshContext(canvas, width, y + LINE / 2 + MARGIN);
  context.fillStyle = view.theme.surface;
  context.fillRect(0, 0, canvas.width, canvas.height);
  context.textBaseline = "middle";
  context.font = `600 12px ${FONT}`;
  context.fillStyle = view.theme.ink;
  for (const [k, pane] of panes.entries()) {
    const [u, v] = [MARGIN + boxes[k].left - left, MARGIN + CAPTION + boxes[k].top - top];
    context.drawImage(pane.canvas, Math.round(u), Math.round(v), boxes[k].width, boxes[k].height);
    context.fillText(pane.time.textContent ?? "", u + pane.box.left, v - CAPTION / 2);
  }
  context.font = `11px ${FONT}`;
  for (const [draw, u, v] of placed) draw(context, u, v);
  return canvas;
}

function footer({ colouring: { legend }, picture, scene, theme, evidence }: View): Piece[] {
  const ruler = freshContext(h("canvas"), 1, 1);
  const words = (text: string, indent = 0, before?: Piece[1]): Piece => [
    indent + ruler.measureText(text).width,
    (context, x, y) => {
      before?.(context, x, y);
      context.fillStyle = theme.ink;
      context.fillText(text, x + indent, y);
    },
  ];
  const kappa = picture.kappa === null ? "balanced" : `κ = ${short(picture.kappa)}`;
  const parameters = words(
    `ε = ${short(picture.epsilon)}, ${kappa}${evidence ? `, evidence: ${evidence.verdict}` : ""}`,
  );
  if (legend.kind === "keys") {
    const keys = legend.keys.map(([colour, text]) =>
      words(text, 14, (context, x, y) => {
        context.fillStyle = colour;
        context.fillRect(x, y - 5, 9, 9);
      }),
    );
    return [...keys, parameters];
  }
  if (legend.kind === "square") {
    const square = placeSquare(scene.grid?.downwards ?? false);
    return [words(legend.title, 22, (c, x, y) => c.drawImage(square, x, y - 8)), parameters];
  }
  const bar = bitmap(Uint32Array.from(legend.ramp), 256);
  const scale = words(legend.ends[1], 118, (c, x, y) => c.drawImage(bar, x - 8, y - 5, 120, 9));
  return [words(`${legend.title}:  ${legend.ends[0]}`), scale, parameters];
}
