/** Natural Earth's coasts and borders, packed for cohot_widgets/geometry/atlas.py. */

import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { mesh } from "topojson-client";

const FOLDER = "../cohot_widgets/geometry/static";

/** The parts of a line that are real: outlines are cut open along the date line and at the pole. */
function parts(line) {
  const found = [[]];
  const onCut = ([lon, lat]) => Math.abs(lon) > 179.99 || lat < -89.9;
  for (const [k, place] of line.entries()) {
    if (k && onCut(place) && onCut(line[k - 1])) found.push([]);
    found.at(-1).push(place);
  }
  return found.filter((part) => part.length > 1);
}

export function packAtlas() {
  const world = JSON.parse(readFileSync("node_modules/world-atlas/countries-10m.json", "utf8"));
  mkdirSync(FOLDER, { recursive: true });
  for (const [name, chosen] of [
    ["coasts", (a, b) => a === b],
    ["borders", (a, b) => a !== b],
  ]) {
    const lines = mesh(world, world.objects.countries, chosen).coordinates.flatMap(parts);
    const units = lines.flat(2).map((degrees) => Math.round(degrees * 1e4));
    const steps = units.map((value, k) => value - (units[k - 2] ?? 0));
    const words = Int32Array.from(
      [lines.length].concat(
        lines.map((line) => line.length),
        steps,
      ),
    );
    writeFileSync(`${FOLDER}/${name}.gz`, gzipSync(words));
  }
}
