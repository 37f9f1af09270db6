"""What a widget starts from: its data and its settings, and any vortices that came with them."""

from collections.abc import Mapping
from typing import Any

from ..motion.tracers import is_velocity
from ..results.parameters import Parameters
from ..snapshots import Snapshots, as_snapshots
from ..snapshots.recipe import ARRAYS
from ..support.progress import Progress
from ..vortices import Vortices, tracers_for
from .findings import Findings
from .settings import Settings


def opening(source: Any, given: Mapping[str, Any], embedding: Any, progress: Progress) -> Findings:
    if isinstance(source, Vortices):
        data, start = source.snapshots, {"view": "vortices", "motion": source.motion}
    elif hasattr(source, "data_vars") or is_velocity(source):
        data, start = _tracers(source, progress), {"view": "vortices"}
    else:
        data, start = as_snapshots(source), {}
        data = data if data is source else data._made_by(ARRAYS)
    if embedding is not None:
        data = data.described(embedding=None if embedding is False else embedding)
    if len(data) < 2:
        raise ValueError("there is only one frame, and sets need two times. Add a later one.")
    settings = Settings(Parameters(**data.suggested), (0, len(data) - 1, 1), len(data))
    found = Findings(data, settings.changed(start))
    if isinstance(source, Vortices):
        found = found.knowing(source)
    return found.under(found.settings.changed(given))


def _tracers(velocity: Any, progress: Progress) -> Snapshots:
    try:
        return tracers_for(velocity, progress=progress)
    except ValueError as error:
        advice = "Keywords for a field go to cw.find_vortices, whose answer the widget takes."
        raise ValueError(f"{error} {advice}") from error
