"""The widget's traits, and what each accepts."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import anywidget
import traitlets

from ..results.parameters import Parameters
from ..support.log import listing
from .columns import PREFIX
from .selection import checked_selection
from .settings import SETTINGS, checked
from .wire import kappa_from_json, to_json

if TYPE_CHECKING:
    from ..snapshots import Snapshots

STATIC = Path(__file__).parent / "static"
PANELS = ("maps", "sets", "spectrum", "embedding", "operator")
CONTROLS = (*SETTINGS, "colour", "lasso", "arrows", "play", "pin", "export")
COLOURS = ("sets", "membership", "vector", "density", "mass_change", "start", "other_labels")
#: The traits that change what is shown and never the result.
LOOKS = (
    "panels",
    "controls",
    "colour",
    "colour_index",
    "arrows",
    "tab",
    "operator_order",
    "theme",
    "height",
    "overlay",
    "opacity",
    "y_down",
)


class InvalidValueError(traitlets.TraitError, ValueError):
    """A ValueError that traitlets also knows, so that it rolls a batch of changes back."""


class Checked(traitlets.TraitType):
    """A trait whose values pass through `check(widget, name, value)`."""

    def __init__(self, default: Any, check: Callable[[Any, str, Any], Any]) -> None:
        super().__init__(default)
        self._check = check

    def validate(self, widget: Any, value: Any) -> Any:
        try:
            return self._check(widget, str(self.name), value)
        except ValueError as error:
            raise InvalidValueError(str(error)) from None


def _helped(trait: Checked, text: str) -> Checked:
    trait.help = trait.__doc__ = text
    return trait


def _setting(name: str) -> Checked:
    default = getattr(Parameters(), name, None)
    trait = Checked(default, lambda widget, _, value: checked(name, value, len(widget.data)))
    return trait.tag(sync=True)


def _one_of(*options: Any) -> Checked:
    def check(_: Any, name: str, value: Any) -> Any:
        if value not in options:
            raise ValueError(f"{name} must be one of {options}, not {value!r}.")
        return options[options.index(value)]

    return Checked(options[0], check).tag(sync=True)


def _some_of(options: tuple[str, ...]) -> Checked:
    def check(_: Any, name: str, value: Any) -> tuple[str, ...]:
        if value is None:
            return options
        names = tuple(value) if isinstance(value, list | tuple | set) else (value,)
        if any(given not in options for given in names):
            raise ValueError(f"{name} must be a list of names from {options}, not {value!r}.")
        return names

    return Checked(options, check).tag(sync=True)


def _colour(widget: Any, name: str, value: Any) -> str:
    columns = [PREFIX + column for column in widget.data.columns]
    if isinstance(value, str) and value not in COLOURS and PREFIX + value in columns:
        return PREFIX + value
    if value not in (*COLOURS, *columns):
        more = f", or a column ({listing(widget.data.columns, 12)})" if columns else ""
        raise ValueError(f"{name} must be one of {COLOURS}{more}, not {value!r}.")
    if value in ("start", "other_labels") and widget.data.ids is None:
        raise ValueError(f"{name}={value!r} follows single particles. Give the snapshots ids.")
    return str(value)


def _whole(least: int, optional: bool = False) -> Checked:
    def check(_: Any, name: str, value: Any) -> int | None:
        if value is None and optional:
            return None
        if not isinstance(value, Integral) or int(value) < least:
            raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")
        return int(value)

    return Checked(None if optional else least, check).tag(sync=True)


def _share(_: Any, name: str, value: Any) -> float:
    if not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise ValueError(f"{name} must be a number from 0 to 1, not {value!r}.")
    return float(value)


def _selection(widget: Any, _: str, value: Any) -> Any:
    return None if value is None else checked_selection(value, widget.result)


class Awaited(traitlets.Any):
    """A trait that lets its widget finish the first computation before it is read."""

    def get(self, obj: Any, cls: Any = None) -> Any:
        obj._await_result()
        return super().get(obj, cls)


class Traits(anywidget.AnyWidget):
    _esm = STATIC / "widget.js"
    _css = STATIC / "widget.css"
    _data: Snapshots

    epsilon = _helped(_setting("epsilon"), 'The blur in squared length units, or "auto".')
    kappa = _helped(
        _setting("kappa"),
        'The price of making or destroying mass, "auto", or `math.inf` for balanced.',
    ).tag(to_json=to_json, from_json=kappa_from_json)
    n_vectors = _helped(
        _setting("n_vectors"), 'How many singular vectors to use, or "auto" for the gap.'
    )
    n_sets = _helped(_setting("n_sets"), 'How many sets, or "auto" for one more than the vectors.')
    method = _helped(_setting("method"), '"entropic", "gaussian" or "ball".')
    clustering = _helped(_setting("clustering"), '"cmeans", "sign" or "seba".')
    min_mass = _helped(_setting("min_mass"), "Islands lighter than this share are set aside.")
    motion = _helped(_setting("motion"), '"none", "tracks", "learn" or "auto".')
    boundary = _helped(_setting("boundary"), '"closed" or "leaking".')
    frames = _helped(_setting("frames"), "(first, last, stride) of a series.")

    panels = _helped(
        _some_of(PANELS), 'Any of "maps", "sets", "spectrum", "embedding", "operator".'
    )
    controls = _helped(
        _some_of(CONTROLS),
        'Parameters\' names, "colour", "lasso", "arrows", "play", "pin", "export".',
    )
    colour = _helped(
        Checked("sets", _colour).tag(sync=True), "One of `COLOURS`, or a name in `data.columns`."
    )
    colour_index = _helped(_whole(0), "Which set or vector the colours show; vector 0 is f₂.")
    arrows = _helped(_one_of(False, True), "Whether the motion is drawn.")
    tab = _helped(_one_of("embedding", "operator"), '"embedding" or "operator".')
    operator_order = _helped(_one_of("set", "position"), '"set" or "position".')
    theme = _helped(_one_of("auto", "light", "dark"), '"auto", "light" or "dark".')
    height = _helped(
        _whole(120, optional=True), "Of the maps, in pixels. None fits the data and the window."
    )
    overlay = _helped(
        _one_of("filled", "outlines"), 'Sets over an image are "filled" or "outlines".'
    )
    opacity = _helped(
        Checked(0.7, _share).tag(sync=True), "Of the sets over an image, from 0 to 1."
    )
    y_down = _helped(
        _one_of(None, False, True), "Whether y grows downwards. None follows the image."
    )

    result = Awaited(read_only=True, help="The `Result` for the traits beside it.")
    selection = _helped(
        Checked(None, _selection), "None, or (frame, rows) with row numbers or a mask."
    )
    region = traitlets.Any(read_only=True, help="The selection's `explore.Region`, or None.")

    # To the browser; js/src/wire.ts describes each.
    _scene = traitlets.Any().tag(sync=True)
    _picture = traitlets.Any().tag(sync=True)
    _motion = traitlets.Any().tag(sync=True)
    _evidence = traitlets.Any().tag(sync=True)
    _region = traitlets.Any().tag(sync=True)
    _status = traitlets.Any().tag(sync=True)
    _initial = traitlets.Any().tag(sync=True)
    _answered = traitlets.Unicode().tag(sync=True)
    # From the browser.
    _request = traitlets.Any().tag(sync=True, echo_update=False)
    _bridges = traitlets.Bool().tag(sync=True)

    @property
    def data(self) -> Snapshots:
        """All the frames. `result.snapshots` holds the chosen ones."""
        return self._data
