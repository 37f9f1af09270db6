"""The values that each control of a saved page can take."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..analysis.scales import Scales
from ..results.parameters import BOUNDARIES, CLUSTERINGS, METHODS
from .findings import Findings
from .settings import SETTINGS, VIEWS, checked

#: The settings that the scales of ε and κ depend on.
SCALING = ("frames", "motion", "checkpoints")
#: Those that cost the most to change come first.
_ORDER = (*SCALING, "view", "method", "kappa", "epsilon", "boundary", "n_vectors", "min_mass")
_SCALED = ("epsilon", "kappa")
_SLIDERS = (*_SCALED, "n_vectors", "n_sets", "min_mass")
_OF_VORTICES = {"frames", "motion", "view"}


class Stop(NamedTuple):
    value: Any
    #: Where it stands on a slider, which for "auto" is the number that it comes to.
    at: float | None


def live_names(live: Any) -> list[str]:
    """The controls that `live` names, the costliest first."""
    names = [live] if isinstance(live, str) or not np.iterable(live) else list(live)
    if unknown := [name for name in names if name not in SETTINGS]:
        raise ValueError(f"live= takes names from {SETTINGS}, not {unknown[0]!r}.")
    return [name for name in (*_ORDER, "clustering", "n_sets") if name in names]


def needs_sets(live: Any) -> bool:
    """Whether `live` names a control whose values go by the present sets."""
    return not _OF_VORTICES.issuperset(live_names(live))


def stops_of(name: str, live: Any, own: Findings, there: Findings) -> list[Stop]:
    """A control's stops for the frames, motion and checkpoints of `there`, on the page of `own`."""
    given = live[name] if isinstance(live, Mapping) else None
    if given is not None and (isinstance(given, str) or not np.iterable(given)):
        raise ValueError(f"live= needs a list of values for {name}, not {given!r}.")
    present, auto = own.settings.values()[name], None
    if name in _SCALED:
        scales = _scales(there, own)
        auto = float(getattr(scales, name))
        if given is None:
            # The widget's own number means nothing on another scale.
            if present != math.inf and auto != getattr(_scales(own, own), name):
                present = "auto"
            given = _around(name, auto if present in ("auto", math.inf) else present, scales)
    elif name in ("n_vectors", "n_sets") and own.sets is not None:
        auto, least = getattr(own.sets.result, name), 1 if name == "n_vectors" else 2
        usual = range(max(least, auto - 3), max(least + 4, auto + 2) + 1)
        given = usual if given is None else given
    elif given is None:
        given = _choices(name, own)
    wanted = [math.inf if isinstance(v, str) and v == "balanced" else v for v in given]
    values = dict.fromkeys([present, *(checked(name, v, own.settings.length) for v in wanted)])
    if name not in _SLIDERS:
        return [Stop(value, None) for value in values]
    stops = [Stop(value, auto if value == "auto" else value) for value in values]
    return sorted(stops, key=lambda stop: stop.at or 0)


def _scales(there: Findings, own: Findings) -> Scales:
    """A motion that cannot be had gives only errors, for which any stops will do."""
    try:
        return there.staged("sets").scenes["sets"].analysis.scales_for(there.settings.parameters)
    except ValueError:
        return own.scenes["sets"].analysis.scales_for(own.settings.parameters)


def _choices(name: str, own: Findings) -> list[Any]:
    if name == "frames":
        raise ValueError('live= needs the frames listed, as in {"frames": [(0, 10, 5)]}.')
    choices: dict[str, list[Any]] = {
        "min_mass": [0, 0.01, 0.02, 0.05, 0.1, 0.2],
        "method": list(METHODS),
        "clustering": list(CLUSTERINGS),
        "boundary": list(BOUNDARIES),
        "motion": ["none", "learn", *["tracks"] * (own.data.ids is not None)],
        "checkpoints": ["all", *(n for n in (5, 10, 20) if n < len(own.settings.chosen))],
        "view": list(VIEWS),
    }
    return choices[name]


def _around(name: str, middle: float, scales: Scales) -> list[float]:
    if name == "kappa":
        return [*_round_values(middle / 50, 20 * middle, (1, 3)), math.inf]
    low = max(middle / 40, min(scales.epsilon_range[0], middle))
    return _round_values(low, 10 * middle, (1, 2, 5))


def _round_values(low: float, high: float, leads: tuple[int, ...]) -> list[float]:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    return [
        v for power in powers for lead in leads if low <= (v := float(f"{lead}e{power}")) <= high
    ]
