/** What tells a pinned result from the present one. */

import { parameters, percent, short } from "../format";
import type { Settings } from "../model";
import type { Picture } from "../wire";
import { CHOICES } from "./choices";

export interface Shown {
  picture: Picture;
  settings: Settings;
}

const counted = (count: number, noun: string) => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** Each parameter in words, with the automatic ones as they came out. */
function phrases({ picture, settings }: Shown): string[] {
  const choices = (["motion", "method", "clustering", "boundary"] as const).map(
    (name) => CHOICES[name].find(([key]) => key === settings[name])?.[1] ?? settings[name],
  );
  const [first, last, stride] = settings.frames;
  const { checkpoints } = settings;
  return [
    ...choices,
    `frames ${first} to ${last} by ${stride}`,
    checkpoints === "all" ? "blur at every frame" : counted(checkpoints, "checkpoint"),
    `ε = ${short(picture.epsilon)}`,
    picture.kappa === null ? "balanced" : `κ = ${short(picture.kappa)}`,
    counted(picture.n_vectors, "vector"),
    counted(picture.masses.length, "set"),
    `min. mass ${settings.min_mass}`,
  ];
}

/** The parameters in which `own` differs from `other`, and then its coherences. */
export function contrast(own: Shown, other: Shown): [differences: string, rest: string] {
  const theirs = phrases(other);
  const differences = phrases(own).filter((phrase, k) => phrase !== theirs[k]);
  const coherence = `coherence ${own.picture.coherence.map((share) => percent(share)).join(", ")}`;
  return differences.length
    ? [differences.join(", "), coherence]
    : ["", `${parameters(own.picture)} · ${coherence}`];
}
