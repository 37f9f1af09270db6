"""Keeps the traits, the result and the picture in step."""

from __future__ import annotations

import math
import threading
import time
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import traitlets

from ..analysis import ConvergenceWarning
from ..motion import Motion
from ..support.progress import Progress, progress_bar, silent
from .findings import Findings
from .focus import focused
from .job import EngineLock, Job, StoppedError
from .picture import Visible
from .preview import Preview, is_heavy
from .scene import Scene
from .selection import carried
from .settings import SETTINGS, Settings
from .state import InvalidValueError, Traits
from .steady import ShownResult
from .wire import Wire

Outcome = tuple[Findings, Preview | None]
#: The settings whose change is other work than the last, so that no preview or estimate holds.
_ANEW = {"frames", "motion", "view"}


class Live(Traits):
    """Settings change only together with their result, so a failure leaves all as it was."""

    _found: Findings
    _job: Job[Outcome] | None = None
    _drawn: tuple[Any, Any] = (None, None)
    _preview: Preview | None = None
    #: The picture that a preview hides; None until the constructor has shown something.
    _exact: Wire | None = None
    _seconds = 0.0

    def __init__(self, **traits: Any) -> None:
        # Callbacks may run beside a cell. One lock guards the traits, the other the engine.
        self._lock, self._engine = threading.RLock(), EngineLock()
        super().__init__(**traits)

    @property
    def _settings(self) -> Settings:
        return self._found.settings

    @property
    def _look(self) -> ShownResult | None:
        return self._found.sets

    def _begin(self) -> None:
        """Start the first computation, and show the bare data if that takes a while."""
        settings = self._settings
        self._found = found = self._found.staged(settings.view)
        if settings.view == "sets":
            found.scene.analysis.check(settings.parameters)
        bare = found.picture(self._visible(found, 0))
        shown = {"_scene": found.scene.wire, "_picture": bare}
        # Small data gets long enough for a first import, so that its errors are raised here.
        quick = found.shown is not None or found.scene.size <= 20_000
        if self._finish(self._start({}), 2.0 if quick else 0.0, silent):
            self._warn()
            return
        self._exact = bare
        self._set(**shown, **settings.values())
        self._report(0, 0, "", waiting=True)

    def _before_reading(self, trait: str) -> None:
        if trait == "result":
            self._await("sets")
        elif self._settings.view == "vortices":
            self._await("vortices")

    def _await(self, view: str) -> None:
        """Wait for what a view shows, and work it out if that is not under way."""
        while self._exact is not None and self._found.of(view) is None:
            with progress_bar(True) as report:
                self._complete(lambda: self._job or self._start({}, view), report)

    def _compute(self, changes: Mapping[str, Any], report: Progress | None = None) -> None:
        self._complete(partial(self._start, changes), report or self._report)

    def _complete(self, job: Callable[[], Job[Outcome]], report: Progress) -> None:
        before = self._look
        try:
            self._finish(job(), math.inf, report)
        except BaseException as error:
            self._fail(error)
            raise
        if self._look is not before:
            self._warn()

    def _warn(self) -> None:
        # The status line says so too, but a script may never show the widget.
        if self._look is not None and not self._look.result.converged:
            warnings.warn(self._look.result.notes[0], ConvergenceWarning, stacklevel=5)

    def _start(self, changes: Mapping[str, Any], *unseen: str) -> Job[Outcome]:
        """Work out what the changed settings show, and what the views `unseen` would."""
        with self._lock:
            found = self._found.under(self._settings.changed(changes))
            work = partial(self._work, found, (found.settings.view, *unseen), self._look)
            self._stop()
            usual = self._look is not None and not changes.keys() & _ANEW
            self._job = job = Job(work, self._engine, self._seconds if usual else 0)
            return job

    def _work(
        self,
        found: Findings,
        views: tuple[str, ...],
        before: ShownResult | None,
        progress: Progress,
    ) -> Outcome:
        started, preview = time.monotonic(), self._preview
        for view in views:
            found = found.including(view, before, progress)
        if found.sets is None:
            return found, None
        scene = found.sets.scene
        followed = scene.analysis.motion(found.settings.parameters)
        if not (preview and preview.scene is scene and preview.motion is followed):
            heavy = self.comm is not None and is_heavy(scene, time.monotonic() - started)
            preview = _prepared(scene, followed) if heavy else None
        return found, preview

    def _sketch(self, changes: Mapping[str, Any], **also: Any) -> bool:
        """Show a preview of these changes, if the work is heavy enough to need one."""
        with self._lock:
            look, preview, settings = self._look, self._preview, self._settings.changed(changes)
            if look is None or preview is None or self._exact is None or settings.view != "sets":
                return False
            if changes.keys() & _ANEW or settings.parameters.method != "entropic":
                return False
            self._stop()
            try:
                drawn = preview.picture(look, settings, self._exact, self._drawn[0])
            except ValueError:  # The whole data may well serve what a sample cannot.
                return False
            self._set(_picture=drawn, _status={"state": "preview"}, **also)
        return True

    def _refocus(self, focus: Mapping[str, Any] | None) -> None:
        """Draw thinned data in more detail where a view has zoomed in."""
        with self._lock:
            if self._look is None or self._job is not None:
                return
            scene, preview = focused(self._look.scene, focus), self._preview
            with self._engine:
                preview = preview and _prepared(scene, preview.motion)
            found, look = self._found, replace(self._look, scene=scene)
            self._show(replace(found, sets=look, scenes={**found.scenes, "sets": scene}), preview)

    def _stop(self) -> None:
        with self._lock:
            if self._job is not None:
                self._job.stopped, self._job = True, None

    def _finish(self, job: Job[Outcome], seconds: float, report: Progress, **also: Any) -> bool:
        """Show the job's result, and set `also` with it, if it comes within this time."""
        try:
            outcome = job.wait(seconds, report)
        except BaseException:
            if job is self._job:
                self._stop()
            raise
        with self._lock:
            if outcome is None or job is not self._job:
                return False
            self._job, self._seconds = None, job.seconds
            self._show(*outcome, _status={"state": "done", "seconds": job.seconds}, **also)
        return True

    def _report(self, done: int, total: int, label: str, waiting: bool = False) -> None:
        status = {"done": int(done), "total": int(total), "label": label, "waiting": waiting}
        estimate = job.estimate() if (job := self._job) else {}
        self._set(_status={"state": "busy", **status, **estimate})

    def _fail(self, error: BaseException) -> None:
        if isinstance(error, KeyboardInterrupt | StoppedError):
            status = {"state": "stopped"}
        else:
            expected = isinstance(error, ValueError)
            message = str(error) if expected else f"{type(error).__name__}: {error}"
            status = {"state": "error", "message": message}
        self._set(_status=status, _picture=self._exact, **self._settings.values())

    def _set(self, **traits: Any) -> None:
        """One message to the browser; observers run once every value is in place."""
        with self._lock, self.hold_sync(), self.hold_trait_notifications():
            for name, value in traits.items():
                self.set_trait(name, value)

    def _show(self, found: Findings, preview: Preview | None, **traits: Any) -> None:
        old, look, before = self._found, found.sets, self._look
        selection, index = self.selection, self.colour_index
        if self._exact is None or found.scene is not old.scene:
            traits["_scene"] = found.scene.wire
        if look is None or before is None or look.scene.family != before.scene.family:
            selection = None
        if look is not None and (before is None or look.motion is not before.motion):
            traits["_motion"] = look.motion
        if look is not None and before is not None and self.colour == "membership":
            colour = before.colours[min(index, len(before.colours) - 1)]
            index = look.colours.index(colour) if colour in look.colours else index
        visible = self._visible(found, index)
        with self._engine:
            traits["_picture"] = found.picture(visible)
            region, traits["_region"] = carried(look, selection) if look else (None, None)
        if old.shown is None and self._exact is not None:  # It completes the bare data's picture.
            traits["_picture"]["serial"] = self._exact["serial"]
        self._found, self._drawn = found, (visible, selection)
        self._preview, self._exact = preview, traits["_picture"]
        # The public traits come last: a user's observer that fails holds nothing else back.
        traits |= found.settings.values() | {"colour_index": visible.colour_index}
        # Without sets the trait keeps its old value, which nobody gets: reading computes anew.
        traits |= {"result": look.result} if look else {}
        traits["vortices"] = found.vortices and found.vortices.vortices
        self._set(**traits, selection=selection, region=region)

    def _choices(self, look: ShownResult | None) -> float:
        """How many values of `colour_index` this colouring has."""
        if look is None:
            return math.inf
        counts = {"membership": look.result.n_sets, "vector": look.result.n_vectors}
        return counts.get(self.colour, math.inf)

    def _visible(self, found: Findings, index: int) -> Visible:
        open_ = self.tab == "operator" or "embedding" not in self.panels
        operators = (self.operator_order,) if open_ and "operator" in self.panels else ()
        index = int(min(index, self._choices(found.sets) - 1))
        return Visible(self.colour, index, self.arrows, self._bridges, operators)

    @traitlets.validate("colour_index")
    def _check_index(self, proposal: Any) -> int:
        if proposal.value >= (count := self._choices(self._look)):
            raise InvalidValueError(
                f"colour_index must be below {count} for colour={self.colour!r}, "
                f"not {proposal.value}."
            )
        return int(proposal.value)

    @traitlets.observe(*SETTINGS)
    def _on_setting(self, _: Any) -> None:
        with self._lock:
            held = () if self._exact is None else self._settings.values().items()
            changes = {name: getattr(self, name) for name, v in held if getattr(self, name) != v}
        if changes:
            self._compute(changes)

    @traitlets.observe(
        "colour", "colour_index", "arrows", "tab", "operator_order", "panels", "_bridges"
    )
    def _on_look(self, _: Any) -> None:
        with self._lock:
            if self._exact is None or self._found.shown is None:
                return
            visible = self._visible(self._found, self.colour_index)
            if visible != self._drawn[0]:
                with self._engine:
                    drawn = self._found.picture(visible)
                self._drawn, self._exact = (visible, self._drawn[1]), drawn
                self._set(_picture=drawn, colour_index=visible.colour_index)

    @traitlets.observe("selection")
    def _on_selection(self, _: Any) -> None:
        with self._lock:
            if self._look is not None and self.selection != self._drawn[1]:
                with self._engine:
                    region, wire = carried(self._look, self.selection)
                self._drawn = self._drawn[0], self.selection
                self._set(_region=wire, region=region)


def _prepared(scene: Scene, motion: Motion) -> Preview | None:
    try:
        return Preview(scene, motion)
    except ValueError:  # The sample has no mass, or no extent.
        return None
