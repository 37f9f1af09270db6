/** One view's line to Python. One request is in flight; meanwhile only the newest values wait. */

import type { Listener, Model, Settings } from "./model";
import type { Bytes } from "./wire";

const SILENT_MS = 2500;
// After a preview, a slider must rest this long before the exact work starts.
const REST_MS = 200;
const LOST_MS = 15_000;
const ANSWER_MS = 120_000;

// Of two waiting values that may conflict the newer wins, and Python moves the other aside.
const RIVALS: Partial<Record<keyof Settings, keyof Settings>> = {
  method: "kappa",
  clustering: "n_sets",
};

export interface Answer<T> {
  message: T;
  buffers: Bytes[];
}

export class Link {
  private queued: Partial<Settings> = {};
  private sent: Partial<Settings> = {};
  private ticket: string | null = null;
  private stopping = false;
  private dragging = false;
  private rest = 0;
  private heard = 0;
  private timer = 0;
  private count = 0;
  private readonly name = Math.random().toString(36).slice(2);
  private readonly questions = new Map<string, Listener>();

  constructor(
    private readonly model: Model,
    private readonly changed: () => void,
    listen: (event: string, listener: Listener) => void,
  ) {
    // Some hosts announce the traits of one message one by one, so wait for them all.
    listen("change:_answered", () => queueMicrotask(() => this.answered()));
    listen("change:_status", () => this.expectWord());
    listen("msg:custom", (message, buffers) => {
      this.questions.get(message?.ticket ?? "")?.(message, buffers);
    });
    if (this.unfinished) this.request({});
  }

  get busy(): boolean {
    return this.ticket !== null;
  }

  /** Python has said nothing for a while. */
  get silent(): boolean {
    return this.busy && performance.now() - this.heard > SILENT_MS;
  }

  /** What the user last asked for, which may be ahead of Python. */
  value<K extends keyof Settings>(name: K): Settings[K] {
    const asked = { ...this.sent, ...this.queued };
    return name in asked ? (asked[name] as Settings[K]) : this.model.get(name);
  }

  change<K extends keyof Settings>(name: K, value: Settings[K], dragging = false): void {
    const seba = this.value("clustering") === "seba";
    const rival = seba && name === "n_vectors" ? "n_sets" : RIVALS[name];
    if (rival) {
      delete this.queued[rival];
      delete this.sent[rival];
    }
    this.changeAll({ [name]: value }, dragging);
  }

  /** While a slider is dragged, Python may answer with a preview. */
  changeAll(changes: Partial<Settings>, dragging = false): void {
    if (this.model.offline) return void this.model.grid?.choose(changes);
    Object.assign(this.queued, changes);
    clearTimeout(this.rest);
    this.dragging = dragging;
    this.stopping = false;
    if (!this.busy || performance.now() - this.heard > LOST_MS) this.sendQueued();
    this.changed();
  }

  stop(): void {
    clearTimeout(this.rest);
    this.queued = {};
    this.stopping = this.busy;
    if (!this.busy) this.request({ stop: true });
  }

  /** A question that changes no parameter. Null if Python fails or does not answer. */
  ask<T>(question: object): Promise<Answer<T> | null> {
    const ticket = this.newTicket();
    return new Promise((resolve) => {
      const finish = (answer: Answer<T> | null) => {
        clearTimeout(timer);
        this.questions.delete(ticket);
        resolve(answer);
      };
      const timer = setTimeout(finish, ANSWER_MS, null);
      this.questions.set(ticket, (message, buffers) =>
        finish("failed" in message ? null : { message: message as T, buffers: buffers ?? [] }),
      );
      this.model.send({ ...question, ticket });
    });
  }

  private get unfinished(): boolean {
    const status = this.model.get("_status");
    return status?.state === "preview" || (status?.state === "busy" && status.waiting);
  }

  private answered(): void {
    if (!this.busy || this.model.get("_answered") !== this.ticket) return;
    this.ticket = null;
    if (!this.unfinished) this.sent = {};
    if (Object.keys(this.queued).length) this.sendQueued();
    else if (this.model.get("_status")?.state === "preview" && !this.stopping) {
      this.rest = setTimeout(() => this.changeAll({}), REST_MS);
    } else if (this.unfinished) this.request({ stop: this.stopping });
    this.stopping = false;
    this.changed();
  }

  private sendQueued(): void {
    this.sent = { ...this.sent, ...this.queued };
    this.queued = {};
    this.request({ changes: { ...this.sent }, dragging: this.dragging });
  }

  private request(content: object): void {
    this.ticket = this.newTicket();
    this.expectWord();
    this.model.set("_request", { ...content, ticket: this.ticket });
    this.model.save_changes();
  }

  private expectWord(): void {
    this.heard = performance.now();
    clearTimeout(this.timer);
    if (this.busy) this.timer = setTimeout(this.changed, SILENT_MS + 50);
  }

  private newTicket(): string {
    return `${this.name}-${++this.count}`;
  }
}
