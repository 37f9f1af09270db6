/** Answers the questions that would go to Python, from the plan of the result on show. */

import { memo } from "../memo";
import type { Traits } from "../model";
import { type Bytes, type Picture, type SceneWire, unpack } from "../wire";
import { type Lasso, lassoed, Plan, type Selection } from "./plan";

export type Question = { ticket: string } & (
  | { kind: "probe"; frame: number; point: number; to: number }
  | ({ kind: "lasso" } & Lasso)
  | { kind: "clear" }
);

export function answerer(state: Traits) {
  let selection: (Selection & { scene: number }) | null = null;
  const scenes = memo((wire: unknown) => unpack(wire) as SceneWire);
  const plans = memo((scene: SceneWire, wire: unknown) => {
    const picture = unpack(wire) as Picture;
    return picture.plan ? new Plan(scene, picture, picture.plan) : null;
  });
  const plan = () => plans(scenes(state._scene), state._picture);

  /** The lasso's points stay chosen while the result changes. */
  function region(): unknown {
    if (selection?.scene !== scenes(state._scene).serial) selection = null;
    return (selection && plan()?.region(selection)) ?? null;
  }

  function answer(question: Question): [message: object, buffers: Bytes[]] {
    if (question.kind === "probe") {
      const { frame, point, to } = question;
      const landed = to === frame ? null : plan()?.probed(frame, point);
      const facts = { row: point, id: null, pixel: null, sets: landed?.sets ?? null };
      return [to === frame ? { failed: true } : facts, landed ? [landed.glow] : []];
    }
    const scene = scenes(state._scene);
    const drawn = question.kind === "lasso" ? lassoed(scene, question) : null;
    selection = drawn && { ...drawn, scene: scene.serial };
    return [{}, []];
  }
  return { answer, region };
}
