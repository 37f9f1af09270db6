"""`CoherentSetWidget`: what users call, and the answers to the browser's requests."""

from __future__ import annotations

import base64
import inspect
import os
import time
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import traitlets

from ..core.parallel import one_blas_thread
from ..core.progress import Progress, in_kernel, progress_bar, silent
from ..data import Snapshots
from ..drawing.png import Looks, Pane, bare_inks, later_frame, still
from ..drawing.selection import Selection, lassoed, moved
from ..drawing.subsets import lined_up
from ..drawing.wire import Wire, from_json
from ..sets.result import Result
from ..views import FIRST
from ..views.base import Shown
from .export import Fallback, download_chunks, stand_in, write_page
from .findings import opening, reopening
from .job import Job
from .live import Live, Outcome
from .page import evidence_of, live_controls, with_grid
from .sliders import Simulation
from .traits import (
    CHOSEN_LOOKS,
    DECLARATIONS,
    LOOKS,
    SETTINGS,
    Checked,
    Traits,
    takes_infinity,
    view_with,
)

# A busy kernel reads no messages. So long work is waited for in slices, and between two of them
# the browser says whether to wait on, to stop, or to start on a newer value.
_SLICE = 0.75
_DRAG_SLICE = 0.05
_EVIDENCE_SLICE = 0.1


class CoherentSetWidget(Live):
    """Coherent sets, their lineage, or vortices of `data`, recomputed as the controls move.

    Args:
        data: `Snapshots`, or a sequence of (n_t, d) arrays; or else a `Result`, a `Lineage`,
            `Vortices` or a velocity field, which open in their own view. With `sliders`, a function
            that returns snapshots or arrays.
        sliders: For each of that function's arguments, its values: a list whose first is the start,
            or an ipywidgets slider.
        {traits}
        embedding: An (n_t, 2) array for each frame, such as UMAP's, to draw the points on. It
            defaults to `data.embedding`; False is none.
        progress: See below.
        layout: As for any ipywidget.
        parameters: Any other parameter that a view declares.

    `epsilon` to `selection` are traits too. Parameters left at None start from `data.suggested`, or
    else from the defaults of `find_coherent_sets`.

    In a Jupyter kernel, long work shows the bare data at once and goes on beside the notebook;
    reading `result` waits for it. Elsewhere, or with `progress` False or a function as in
    `find_coherent_sets`, the constructor waits.

    `result`, `lineage` and `vortices` are read-only and observable, and always belong to the
    parameters beside them. Only what the view shows is computed, until `result` is read.

    >>> import cohot_widgets as cw
    >>> w = cw.CoherentSetWidget(cw.datasets.three_wells())
    >>> w.epsilon = 0.1
    >>> w.result.labels[0].shape
    (1000,)
    """

    #: The evidence that is being worked out, and its result.
    _weighing: tuple[Any, Generator[None, None, Wire | None]] | None = None
    _download: tuple[Any, Iterator[bytes]] | None = None

    def __init__(
        self,
        data: Any,
        *,
        epsilon: float | str | None = None,
        kappa: float | str | None = None,
        n_vectors: int | str | None = None,
        n_sets: int | str | None = None,
        method: str | None = None,
        clustering: str | None = None,
        min_mass: float | None = None,
        motion: str | None = None,
        boundary: str | None = None,
        checkpoints: int | str | None = None,
        frames: tuple[int, ...] | None = None,
        view: str | None = None,
        panels: Sequence[str] | None = None,
        controls: Sequence[str] | None = None,
        colour: str | None = None,
        colour_index: int | None = None,
        arrows: bool | None = None,
        tab: str | None = None,
        operator_order: str | None = None,
        theme: str | None = None,
        height: int | None = None,
        overlay: str | None = None,
        opacity: float | None = None,
        y_down: bool | None = None,
        view_state: Mapping[str, Any] | None = None,
        pinned: bool = False,
        selection: Any = None,
        sliders: Mapping[str, Any] | None = None,
        inputs: Mapping[str, Any] | None = None,
        embedding: Any = None,
        progress: bool | Progress = True,
        layout: Any = None,
        **parameters: Any,
    ) -> None:
        asked = {k: value for k, value in (locals() | parameters).items() if value is not None}
        _refuse_unknown("CoherentSetWidget", parameters)
        given = {name: asked[name] for name in SETTINGS if name in asked}
        looks = {name: asked[name] for name in (*LOOKS, "view_state", "layout") if name in asked}
        if sliders is not None:
            data = Simulation(data, sliders, inputs or {}, embedding)
        elif inputs:
            raise ValueError("inputs= has the values of sliders=, and there are none.")
        with progress_bar(progress) as report:
            self._found, self._given = opening(data, given, embedding, report), given
        super().__init__(**looks)
        if simulation := self._found.simulation:
            texts = simulation.start.items()
            self.add_traits(**{k: traitlets.Unicode(text).tag(sync=True) for k, text in texts})
            own = [slider.wire() for slider in simulation.sliders.values()]
            self._declared = DECLARATIONS | {"parameters": [*own, *DECLARATIONS["parameters"]]}
        try:
            if progress is True and in_kernel():
                self._begin()
            else:
                with progress_bar(progress) as report:
                    self._compute({}, report)
            self.selection, self.pinned = selection, pinned
            self._initial = self._first_state()
        except BaseException:
            self.close()
            raise
        self.on_msg(self._on_message)

    def _first_state(self) -> Wire:
        """What Reset returns to, if it is to return to the present."""
        names = [*self._settings.values, *CHOSEN_LOOKS]
        return self.get_state(names) | {"view_state": self.view_state}

    @property
    def data(self) -> Snapshots:
        """All the frames. `result.snapshots` holds the chosen ones.

        Assign other data to show that, in place of any `sliders`. The settings that you chose stay,
        if they apply to it.
        """
        return self._found.data

    @data.setter
    def data(self, source: Any) -> None:
        with progress_bar(True) as report:
            found = reopening(source, self._found, self._given, report)
        self._complete(partial(self._start, {}, on=found), self._report)
        self._set(_declared=DECLARATIONS, _initial=self._first_state())

    def update(self, **settings: Any) -> None:
        """Set several parameters, `frames` or `inputs`, and compute once."""
        inputs = self.traits()["inputs"].validate(self, settings.pop("inputs", {}))
        _refuse_unknown("update", settings)
        simulation = self._found.simulation
        self._compute(settings | (simulation.settings(inputs) if simulation else {}))

    def save_html(
        self, path: str | os.PathLike[str], live: Any = None, *, progress: bool | Progress = True
    ) -> None:
        """Write the widget as one file that works offline, with no kernel.

        `live` names the controls that are to work there, such as ["epsilon", "n_vectors"], or maps
        each to its values. Every combination is computed now; too many raise a `ValueError`.
        Without it, your own sliders work there, and a lineage's least mass, least life and joining.
        """
        with progress_bar(progress) as report:
            write_page(path, self.page_state(live, report))

    def page_state(self, live: Any = None, progress: Progress = silent) -> Wire:
        """What `save_html` writes into its page."""
        live = None if live is None else live_controls(live, self._found)
        for name in ("view", *(live or ())):
            self._await(view_with(name, self._settings))
        with self._lock, self._engine:
            found, shown = self._found, self._found.shown
            assert shown is not None
            if live is None:
                cheap = {k: v for k, v in shown.always_live().items() if k in self.controls}
                live = live_controls({**dict.fromkeys(found.inputs), **cheap}, found)
            sent = ("_declared", "_scene", "_motion", "_region", "_view")
            state = self.get_state([*found.settings.values, *LOOKS, "pinned", *sent])
            state["_initial"] = self._first_state()
            if self.theme == "auto":
                state["theme"] = self._theme_seen or "auto"
            visible = self._visible(found, self.colour_index)
            visible = visible._replace(arrows=True, bridges=True, every_colour=True, shared=True)
            state["_pinned"] = pinned = self._pinned_wire(found, visible, self.selection)
            state["pinned"] = pinned is not None
            if pinned is not None:  # The page may put the present result's points in another order.
                pinned["scene"] = pinned["scene"] or found.scene.wire
            if "operator" in self.panels:
                visible = visible._replace(operators=("set", "position"))
            # A grid is compressed, which is worth it for a bulky result even if nothing is live.
            if live or found.view.bulky:
                offered = {"every_colour": "colour", "bridges": "play"}
                unused: Any = {k: False for k, name in offered.items() if name not in self.controls}
                if self.selection is not None:
                    drawn = found.having(found.view.name, shown.on(lined_up(shown.scene)))
                    state["_region"] = self._carried(drawn, self.selection)[1]
                return with_grid(state, live, found, visible._replace(**unused), progress)
            state["_picture"], state["_evidence"] = found.picture(visible), evidence_of(shown)
        return state

    def still(self) -> bytes:
        """A small PNG of both maps, in the colouring, at the time and as zoomed on the screen."""
        scene, shown, looks = self._found.scene, self._found.shown, self._looks()
        if shown is not None:
            return still(scene, shown.panes(looks), looks)
        inks = bare_inks(scene, looks)
        return still(scene, [Pane(0, inks), Pane(later_frame(scene, looks), inks)], looks)

    def _summary(self) -> str:
        found, head = self._found, _headline(self._found.scene.snapshots)
        if found.shown is None:
            return f"{head} Computing the {found.view.name}."
        return "\n".join(filter(None, [head, *found.shown.summary(self._looks())]))

    def _looks(self) -> Looks:
        found, screen = self._found, self._screen
        theme = self._theme_seen if self.theme == "auto" else self.theme
        return Looks(
            layers=screen.exact["layers"] if screen else {},
            colour=self.colour,
            colour_index=self.colour_index,
            downwards=found.scene.downwards if self.y_down is None else self.y_down,
            dark=theme == "dark",
            state=self.view_state,
        )

    def _view_bundle(self, **options: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        bundle = super()._repr_mimebundle_(**options)
        return bundle if isinstance(bundle, tuple) else (bundle or {}, {})

    def _repr_mimebundle_(self, **options: Any) -> Any:
        """The widget, and a still picture and a summary for readers that cannot run it."""
        data, metadata = self._view_bundle(**options)
        return data | {
            "text/plain": self._summary(),
            "image/png": base64.b64encode(self.still()).decode(),
        }, metadata

    def _ipython_display_(self) -> None:
        from IPython.display import display

        def output() -> dict[str, Any]:
            png, text = self.still(), self._summary()
            return {
                "text/html": stand_in(self.model_id, png, text),
                "image/png": base64.b64encode(png).decode(),
                "text/plain": text,
            }

        if not in_kernel() or self.comm is None:
            display(self._repr_mimebundle_()[0], raw=True)
            return
        # A host makes a new view for each update of an output, so this one holds nothing that ages.
        display(self._view_bundle()[0] | {"text/plain": _headline(self._found.data)}, raw=True)
        self.observe(Fallback(output).outdate, ["_picture", "y_down", "theme", "view_state"])

    def on_first_result(self, callback: Callable[[Result], None]) -> None:
        """Call back with the first result: now if it is there, or else once it is."""
        if FIRST.name in self._found.parts:
            callback(self.result)
        else:
            self._on_next(["result"], callback)

    def _on_next(self, names: list[str], callback: Callable[[Any], None]) -> None:
        def once(change: Any) -> None:
            self.unobserve(once, names)
            callback(change.new)

        self.observe(once, names)

    def close(self) -> None:
        if hasattr(self, "_lock"):  # also called on a widget whose keywords were refused
            self._stop()
        super().close()

    def set_state(self, sync_data: dict[str, Any]) -> None:
        """Take values from the browser. Jupyter would swallow an error, so the widget shows it."""
        try:
            super().set_state(sync_data)
        except (Exception, KeyboardInterrupt) as error:
            self._fail(error)
            self.send_state([name for name in sync_data if name in (*SETTINGS, *LOOKS, "pinned")])

    @traitlets.observe("_request")
    def _on_request(self, change: Any) -> None:
        request = change.new
        ticket = request["ticket"]
        job: Job[Outcome] | None
        try:
            if "changes" in request:
                given = request["changes"].items()
                changes = {k: from_json(v) if takes_infinity(k) else v for k, v in given}
                if request.get("dragging") and self._sketch(changes, _answered=ticket):
                    return
                job = self._start(changes)
            else:
                job = self._resume(bool(request.get("stop")))
            if job is not None:
                seconds = _DRAG_SLICE if self._preview else _SLICE
                self._finish(job, seconds, partial(self._report, waiting=True), _answered=ticket)
        except (Exception, KeyboardInterrupt) as error:
            self._fail(error)
        finally:
            self._set(_answered=ticket)

    def _on_message(self, _: Any, message: Mapping[str, Any], __: Any) -> None:
        """Questions that change no parameter. Each is answered, so none is waited for in vain."""
        answer: dict[str, Any] = {}
        buffers: list[bytes] = []
        look, kind = self._found.shown, message.get("kind")
        if "ticket" not in message:
            return
        try:
            if "download" in message and look is not None:
                buffers = self._next_chunk(look, f".{kind}", message["download"])
            elif kind == "view":
                self._seen(message)
            elif kind == "reset":
                self._reset()
            elif kind == "clear":
                self._set(selection=None, _region=None)
            elif look is None or (kind == "lasso" and kind not in self._found.view.tools):
                answer = {"failed": True}
            elif kind == "evidence":
                answer = self._weigh(look)
            elif message["scene"] != (asked := self._asked_of(look, message)).scene.serial:
                pass  # asked of frames that have since been replaced
            elif kind == "focus":
                self._refocus(message["focus"])
            elif kind == "lasso":
                self._select(lassoed(asked.scene, message), asked, look)
            elif kind == "probe":
                with self._engine:
                    answer, buffers = asked.probed(message)
        except (Exception, KeyboardInterrupt) as error:
            self._fail(error)
            answer = {"failed": True}
        self.send({**answer, "ticket": message["ticket"]}, buffers)

    def _asked_of(self, look: Shown, message: Mapping[str, Any]) -> Shown:
        return self._pin.beside(look) if self._pin and message.get("pinned") else look

    def _select(self, drawn: Selection | None, source: Shown, look: Shown) -> None:
        """Take a lasso that was drawn on the maps of `source`."""
        self.selection = moved(drawn, source.scene, look.scene)
        if drawn is not None and self.selection is None:
            self._set(_region={"lost": "That frame is not among those of the present result."})

    def _weigh(self, look: Shown) -> Wire:
        """One slice of work on the evidence, so that a slider never waits long for it."""
        last, self._weighing = self._weighing, None  # Work that fails cannot be taken up again.
        work = last[1] if last and last[0] is look.value else look.evidence()
        deadline = time.monotonic() + _EVIDENCE_SLICE
        try:
            with self._engine, one_blas_thread():
                while time.monotonic() < deadline:
                    next(work)
        except StopIteration as stop:
            self._set(_evidence=stop.value)
            return {} if stop.value else {"failed": True}
        self._weighing = look.value, work
        return {}

    def _next_chunk(self, shown: Shown, suffix: str, download: Mapping[str, Any]) -> list[bytes]:
        """A file goes piece by piece, as the browser asks; no piece means that it is whole."""
        if download["part"] == 0:
            chunks = download_chunks(self._found.view.formats.chunks(shown.value, suffix))
            self._download = download["name"], chunks
        if self._download is None or self._download[0] != download["name"]:
            raise ValueError("another download took this one's place. Try again.")
        chunk = next(self._download[1], None)
        return [] if chunk is None else [chunk]


def _headline(data: Snapshots) -> str:
    return f"{data.name or 'Coherent sets'}: {data.summary}."


def _refuse_unknown(function: str, settings: Mapping[str, Any]) -> None:
    if unknown := settings.keys() - set(SETTINGS):
        raise TypeError(
            f"{function}() got an unexpected keyword {min(unknown)!r}. "
            f"The settings are {', '.join(SETTINGS)}."
        )


# Each trait is explained where it is declared, and `help()` lists them with the other arguments.
CoherentSetWidget.__doc__ = inspect.cleandoc(CoherentSetWidget.__doc__ or "").format(
    traits="\n    ".join(
        f"{name}: {trait.help}"
        for name, trait in vars(Traits).items()
        if isinstance(trait, Checked)
    )
)
