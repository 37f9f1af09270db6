/** The part of a canvas's context that the maps use, written down as SVG. */

import { FONT, freshContext, h, svg } from "../dom";

const round = (value: number) => Math.round(100 * value) / 100;
const STATE = `fillStyle strokeStyle lineWidth lineCap lineJoin globalAlpha font textAlign
  textBaseline imageSmoothingEnabled dash parent`.split(/\s+/) as (keyof SvgContext)[];

export class SvgContext {
  fillStyle = "#000";
  strokeStyle = "#000";
  lineWidth = 1;
  lineCap = "butt";
  lineJoin = "miter";
  globalAlpha = 1;
  font = `11px ${FONT}`;
  textAlign = "left";
  textBaseline = "alphabetic";
  imageSmoothingEnabled = true;
  dash: number[] = [];
  parent: SVGElement;
  private readonly root: SVGElement;
  private readonly saved: object[] = [];
  private readonly ruler = freshContext(h("canvas"), 1, 1);
  private path = "";
  private circle: Record<string, number> | null = null;
  private clips = 0;

  constructor(width: number, height: number) {
    const size = { width: `${width / 96}in`, height: `${round(height / 96)}in` };
    this.root = this.parent = svg("svg", { ...size, viewBox: `0 0 ${width} ${height}` });
    this.root.setAttribute("font-family", "Helvetica, Arial, sans-serif");
  }

  toString(): string {
    return new XMLSerializer().serializeToString(this.root);
  }

  save(): void {
    this.saved.push(Object.fromEntries(STATE.map((name) => [name, this[name]])));
  }

  restore(): void {
    Object.assign(this, this.saved.pop());
  }

  transform(...matrix: number[]): void {
    this.parent = this.add("g", { transform: `matrix(${matrix.join(" ")})` });
  }

  translate(x: number, y: number): void {
    this.transform(1, 0, 0, 1, x, y);
  }

  rotate(angle: number): void {
    this.parent = this.add("g", { transform: `rotate(${round((180 * angle) / Math.PI)})` });
  }

  setLineDash(dash: number[]): void {
    this.dash = dash;
  }

  beginPath(): void {
    [this.path, this.circle] = ["", null];
  }

  moveTo(x: number, y: number): void {
    this.path += `M${round(x)} ${round(y)}`;
  }

  lineTo(x: number, y: number): void {
    this.path += `${this.path ? "L" : "M"}${round(x)} ${round(y)}`;
  }

  quadraticCurveTo(...places: number[]): void {
    this.path += `Q${places.map(round).join(" ")}`;
  }

  rect(x: number, y: number, width: number, height: number): void {
    this.path += `M${round(x)} ${round(y)}h${round(width)}v${round(height)}h${-round(width)}z`;
  }

  /** Only a whole circle, as a path of its own. */
  arc(x: number, y: number, r: number): void {
    this.circle = { cx: round(x), cy: round(y), r: round(r) };
  }

  clip(): void {
    const id = `clip${++this.clips}`;
    this.add("clipPath", { id }).append(svg("path", { d: this.path }));
    this.parent = this.add("g", { "clip-path": `url(#${id})` });
  }

  fill(): void {
    this.shape({ fill: this.fillStyle });
  }

  stroke(): void {
    this.shape({
      fill: "none",
      stroke: this.strokeStyle,
      "stroke-width": this.lineWidth,
      "stroke-linecap": this.lineCap,
      "stroke-linejoin": this.lineJoin,
      "stroke-dasharray": this.dash.join(" ") || null,
    });
  }

  fillRect(...box: [number, number, number, number]): void {
    this.beginPath();
    this.rect(...box);
    this.fill();
  }

  strokeRect(...box: [number, number, number, number]): void {
    this.beginPath();
    this.rect(...box);
    this.stroke();
  }

  measureText(text: string): TextMetrics {
    return Object.assign(this.ruler, { font: this.font }).measureText(text);
  }

  fillText(text: string, x: number, y: number, most = Infinity): void {
    const size = Number(/([\d.]+)px/.exec(this.font)?.[1]);
    // Few programs honour dominant-baseline, so the shift is worked out here.
    const drop = { top: 0.8, middle: 0.35 }[this.textBaseline] ?? 0;
    const squeezed = this.measureText(text).width > most;
    const el = this.add("text", {
      x: round(x),
      y: round(y + drop * size),
      fill: this.fillStyle,
      "font-size": size,
      "font-weight": this.font.startsWith("600") ? "bold" : null,
      "text-anchor": { center: "middle", right: "end" }[this.textAlign],
      ...(squeezed && { textLength: most, lengthAdjust: "spacingAndGlyphs" }),
    });
    el.textContent = text.replace(/\p{Cc}/gu, " ");
  }

  drawImage(image: HTMLCanvasElement, x: number, y: number, width: number, height: number): void {
    const style = this.imageSmoothingEnabled ? null : "image-rendering:pixelated";
    const el = this.add("image", { x, y, width, height, style, preserveAspectRatio: "none" });
    el.setAttributeNS("http://www.w3.org/1999/xlink", "xlink:href", image.toDataURL());
  }

  private shape(paint: Parameters<typeof svg>[1]): void {
    const opacity = this.globalAlpha < 1 ? round(this.globalAlpha) : null;
    if (this.circle) this.add("circle", { ...this.circle, ...paint, opacity });
    else if (this.path) this.add("path", { d: this.path, ...paint, opacity });
  }

  private add(...element: Parameters<typeof svg>): SVGElement {
    return this.parent.appendChild(svg(...element));
  }
}
