"""TrackMate's XML files: a saved session, or its export of tracks."""

from typing import Any
from xml.parsers import expat

import numpy as np
import pandas as pd

from ...core.errors import Fault, library_errors
from ...data.tables.points import as_pandas, table_rows
from ..interface import TABLE, Loaders, Log, Options, Source


class _Model:
    def __init__(self) -> None:
        self.spots: list[dict[str, Any]] = []
        self.tracks: dict[str, str] = {}
        #: The tracks that passed the user's filters, if the file lists them.
        self.shown: set[str] | None = None
        self.unit, self._track = "", ""

    def element(self, tag: str, facts: dict[str, str]) -> None:
        if tag in ("Model", "Tracks"):
            self.unit = facts.get("spatialunits", facts.get("spaceUnits", ""))
        elif tag == "Spot" and float(facts.get("VISIBILITY", 1)):
            self.spots.append(facts)
        elif tag in ("Track", "particle"):
            self._track = facts.get("TRACK_ID", str(len(self.spots)))
        elif tag == "Edge":
            for end in ("SPOT_SOURCE_ID", "SPOT_TARGET_ID"):
                self.tracks[facts[end]] = self._track
        elif tag == "FilteredTracks":
            self.shown = set()
        elif tag == "TrackID" and self.shown is not None:
            self.shown.add(facts["TRACK_ID"])
        elif tag == "detection":
            self.tracks[name := str(len(self.spots))] = self._track
            places = {f"POSITION_{axis.upper()}": facts[axis] for axis in "xyz"}
            self.spots.append({"ID": name, "FRAME": facts["t"], **places})


def _refuse(*_: object) -> None:
    raise Fault.UNSUPPORTED("it declares XML entities, which TrackMate never does. Save it again.")


def _filtered(spots: pd.DataFrame, shown: set[str] | None, log: Log) -> pd.DataFrame:
    """Whoever filtered the tracks wants those that are left, and no spots without one."""
    tracks = set(spots["TRACK_ID"].dropna())
    if shown is None or tracks <= shown:
        return spots
    kept = spots["TRACK_ID"].isin(shown)
    if not kept.any():
        log.warn("ignored", "its filters leave no track, so all spots were read without them.")
        return spots
    taken = f"Took the {len(tracks & shown)} of {len(tracks)} tracks that pass TrackMate's filters"
    log.note("convention", f"{taken}, and left out the {np.sum(~kept)} other spots.")
    return spots[kept]


def frames(source: Source, options: Options, log: Log) -> Loaders:
    options.allow(TABLE, "a TrackMate file", log)
    model, parser = _Model(), expat.ParserCreate()
    parser.StartElementHandler, parser.EntityDeclHandler = model.element, _refuse
    with source.seekable() as file, library_errors("TrackMate file"):
        parser.ParseFile(file)
        table = pd.DataFrame(model.spots, dtype=object)
        if model.spots:
            tracks = table.pop("ID").map(model.tracks)
            if model.tracks:
                table = _filtered(table.assign(TRACK_ID=tracks), model.shown, log)
    table.attrs["units"] = {f"POSITION_{axis}": model.unit for axis in "XYZ"}
    yield table_rows(as_pandas(table), options, source.alone, log)
