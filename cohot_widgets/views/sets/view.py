"""Coherent sets behind the interface of a view."""

import math
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

from ...chain.scales import Scales
from ...core.progress import Progress
from ...drawing.colouring import SLOW, Visible
from ...drawing.png import Looks, Pane
from ...drawing.selection import Selection
from ...drawing.wire import Wire
from ...motion import MotionFinder
from ...sets import ConvergenceWarning
from ...sets.parameters import DECLARED, Parameters
from ...sets.result import Result
from ...transport.cost import is_squared
from ...writers.registry import SETS
from ..base import Opening, Place, Settings, Shown, Stops, View
from .command import Run
from .extras import carried, compact_plan, motion_wire, probed
from .look import Look, SetScene, matched, steadied
from .picture import code, panes, picture, summary
from .preview import Preview, is_heavy


@dataclass(frozen=True)
class ShownSets(Look, Shown):
    @property
    def value(self) -> Result:
        return self.result

    def picture(self, settings: Settings, visible: Visible) -> Wire:
        return picture(self, settings, visible)

    def panes(self, looks: Looks) -> list[Pane]:
        return panes(self, looks)

    def summary(self, looks: Looks) -> list[str]:
        return summary(self, looks)

    def drawn_motion(self) -> Wire | None:
        return self.motion

    def warning(self) -> Warning | None:
        return None if self.result.warning is None else ConvergenceWarning(self.result.warning)

    def release(self) -> None:
        self.result._plan.release()

    def preview(self, last: Any, seconds: float) -> Preview | None:
        if not is_squared(self.result.parameters.cost):
            return None
        followed = self.scene.analysis.motion(self.result.parameters)
        if isinstance(last, Preview) and last.scene is self.scene and last.motion is followed:
            return last
        try:
            return Preview(self.scene, followed) if is_heavy(self.scene, seconds) else None
        except ValueError:  # The sample has no mass, or no extent.
            return None

    def evidence(self) -> Generator[None, None, Wire]:
        known = vars(self.result)  # where `Result.evidence` keeps it
        evidence = known["evidence"] = known.get("evidence") or (yield from self.result.weighing())
        # What holds only in part is never green or red.
        partly = evidence.verdict == "none" and "clear" in evidence.verdicts
        weighed = is_squared(self.result.parameters.cost)
        return {
            "result": self.serial,
            "verdict": evidence.verdict,
            "headline": evidence.headline,
            "tone": "weak" if evidence.contradicted or partly or not weighed else evidence.verdict,
            "contradicted": evidence.contradicted,
            "sentence": evidence.sentence,
            "chance": evidence.chance.tolist() if weighed else [],
        }

    def for_page(self, picture: Wire, controls: Sequence[str], panels: Sequence[str]) -> Wire:
        plan = {"plan": compact_plan(self)} if "lasso" in controls else {}
        return picture | plan | ({} if "embedding" in panels else {"embedding": []})

    def carried(self, selection: Selection) -> tuple[Any, Wire | None]:
        return carried(self, selection)

    def probed(self, probe: Mapping[str, Any]) -> tuple[Wire, list[bytes]]:
        return probed(self, probe)

    def choices(self, colour: str) -> int | None:
        return {"membership": self.result.n_sets, "vector": self.result.n_vectors}.get(colour)

    def counterpart(self, colour: str, index: int, other: Self) -> int:
        if colour != "membership":
            return index
        ink = other.colours[min(index, len(other.colours) - 1)]
        return self.colours.index(ink) if ink in self.colours else -1

    def coloured(self, pinned: Self | None) -> Self:
        if pinned is None:
            return replace(self.of(self.scene, self.result, self.motion), serial=self.serial)
        return self if self.result is pinned.result else matched(self, pinned)


class Sets(View):
    name, label = "sets", "Sets"
    hint = "Split all the data into a few parts that last the whole time."
    trait, help, on_demand = "result", "The `Result` for the traits beside it.", True
    parameters = DECLARED
    panels = ("maps", "sets", "spectrum", "embedding", "operator")
    tools = ("colour", "lasso", "arrows", "play", "pin", "export")
    colours = (
        *("sets", "membership", "vector", "density", "mass_change", "start", "other_labels"),
        *SLOW,
    )
    scene, formats, archive, command = SetScene, SETS, ".npz", Run()

    def compute(
        self, scene: SetScene, settings: Settings, before: Any, progress: Progress
    ) -> Shown:
        result = scene.analysis.run(self._parameters(settings), progress=progress)
        return steadied(self.adopted(scene, result), before)

    def opening(self, source: Any, progress: Progress) -> Opening | None:
        if not isinstance(source, Result):
            return None
        (finder := MotionFinder(source.snapshots)).assume(source._motion)
        return Opening(source.snapshots, vars(source.parameters), source, finder)

    def adopted(self, scene: SetScene, value: Result) -> ShownSets:
        key = "paths", value.motion, value.checkpoints
        return ShownSets.of(scene, value, scene.once(key, lambda: motion_wire(scene, value)))

    def _parameters(self, settings: Settings) -> Parameters:
        return Parameters(**self.keywords(settings))

    def essentials(self, settings: Settings) -> dict[str, Any]:
        """Without a motion the checkpoints change nothing."""
        idle = {"checkpoints": None} if settings["motion"] == "none" else {}
        return self.keywords(settings) | idle

    def reconciled(self, values: dict[str, Any], changed: Iterable[str]) -> dict[str, Any]:
        for name, value in _concessions(values):
            if name not in changed:
                values[name] = value
        self._parameters(Settings(values))
        return values

    def waiting(self, scene: SetScene, settings: Settings) -> Wire:
        parameters, scales = self._parameters(settings), scene.analysis.scales
        scene.analysis.check(parameters)
        empty = ("singular_values", "masses", "coherence", "colours", "embedding", "centres")
        return {
            **{name: [] for name in empty},
            **dict.fromkeys(("score", "arrows", "bridges")),
            **dict.fromkeys(("score_count", "iterations"), 0),
            "epsilon": float(scales.epsilon),
            "kappa": float(scales.kappa),
            "n_vectors": parameters.vector_count,
            "code": code(scene, settings, shared=True),
            "operators": {},
        }

    def stops(self, name: str, own: Place, there: Place) -> Stops | None:
        present = own.settings[name]
        if name in ("n_vectors", "n_sets"):
            auto, least = getattr(own.shown.result, name), 1 if name == "n_vectors" else 2
            return Stops(present, range(max(least, auto - 3), max(least + 4, auto + 2) + 1), auto)
        if name == "checkpoints":
            frames = len(own.settings.chosen)
            return Stops(present, [n for n in DECLARED[name].stops if n == "all" or n < frames])
        if name not in ("epsilon", "kappa"):
            return None
        scales = own_scales = own.scene.analysis.scales_for(self._parameters(own.settings))
        # A motion that cannot be had gives only errors, for which any stops will do.
        with suppress(ValueError):
            scales = there.scene.analysis.scales_for(self._parameters(there.settings))
        auto = float(getattr(scales, name))
        # The widget's own number means nothing on another scale.
        if present != math.inf and auto != getattr(own_scales, name):
            present = "auto"
        middle = auto if present in ("auto", math.inf) else present
        return Stops(present, _around(name, middle, scales), auto)


VIEW = Sets()


def _concessions(values: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Values that would end a conflict, mildest first. Each is judged after the one before."""
    if values["method"] != "entropic" and values["kappa"] not in ("auto", math.inf):
        yield "kappa", "auto"
    if values["clustering"] == "sign" and values["n_sets"] not in ("auto", 2):
        yield "n_sets", "auto"
    for name in ("n_sets", "n_vectors"):
        count = values["n_sets"]
        numbers = "auto" not in (count, values["n_vectors"])
        if values["clustering"] == "seba" and numbers and count > values["n_vectors"] + 1:
            yield name, "auto" if name == "n_sets" else count - 1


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
