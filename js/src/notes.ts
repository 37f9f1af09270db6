/** The notes on a result. */

import type { Note, Picture } from "./wire";

export function noteText({ finding, advice }: Note): string {
  return advice ? `${finding} ${advice}` : finding;
}

/** Why a census is empty. It stands by the maps, and not among the other notes. */
export function isReason(note: Note): boolean {
  return note.code.startsWith("no-vortex");
}

/** Empty where there are vortices, or sets. */
export function reasonForNoVortex(picture: Picture): string {
  return picture.notes.filter(isReason).map(noteText).join(" ");
}

// These change no reading of the picture.
const ASIDES = ["islands-aside", "field"];

/** The notes for the status, the gravest first. The first view leaves out the mere asides. */
export function notesToShow({ notes }: Picture, folded: boolean): Note[] {
  const said = notes.filter((note) => !isReason(note));
  const grave = said.filter((note) => !ASIDES.includes(note.code));
  return folded ? grave : [...grave, ...said.filter((note) => !grave.includes(note))];
}
