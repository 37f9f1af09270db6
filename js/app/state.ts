/** What Python tells the panel, and how the panel asks. */

import type { AnyModel } from "@anywidget/types";

export interface Example {
  name: string;
  title: string;
  summary: string;
}

export interface Field {
  name: string;
  label: string;
  help: string;
  example: string;
  choices: string[];
  value: string;
  /** What was found without being told. */
  taken: string | null;
  main: boolean;
  /** The error on show asks for it. */
  named: boolean;
}

export interface State {
  example: string | null;
  /** A widget is on show. */
  open: boolean;
  view: "sets" | "vortices";
  /** The files described here are not the ones on show yet. */
  draft: boolean;
  names: string[];
  count: number;
  summary: string;
  notes: string[];
  warnings: string[];
  /** Options that a warning advises. */
  cures: { name: string; value: string; label: string; help: string }[];
  form: Field[];
  /** The files hold images, whose mass the form can show. */
  image: boolean;
  error: string;
  notice: string;
}

export interface Traits {
  setup: { gallery: Example[]; page: boolean; chunk: number; limit: number };
  state: State;
  /** While tracers are being released. Python goes on for as long as it is asked to wait. */
  reading: [label: string, share: number] | [];
}

export type Model = AnyModel<Traits>;
export type Bytes = DataView<ArrayBuffer> | ArrayBuffer;
export type Ask = (message: object, buffers?: ArrayBuffer[]) => Promise<Bytes[]>;

/** Python refused, and has already put the reason into the state. */
export class Refused extends Error {}

export function connect(model: Model): { ask: Ask; close(): void } {
  // Every view of the model hears every answer, so tickets must differ between views.
  const prefix = Math.random().toString(36).slice(2);
  const waiting = new Map<string, (failed: boolean, buffers: Bytes[]) => void>();
  let count = 0;
  const hear = (answer: { ticket: string; failed?: boolean }, buffers: DataView[]) => {
    waiting.get(answer.ticket)?.(Boolean(answer.failed), buffers as Bytes[]);
    waiting.delete(answer.ticket);
  };
  model.on("msg:custom", hear);
  return {
    ask: (message, buffers = []) =>
      new Promise((resolve, reject) => {
        const ticket = `${prefix}-${count++}`;
        waiting.set(ticket, (failed, reply) => (failed ? reject(new Refused()) : resolve(reply)));
        model.send({ ...message, ticket }, undefined, buffers);
      }),
    close: () => model.off("msg:custom", hear),
  };
}
