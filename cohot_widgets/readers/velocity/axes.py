"""One axis of a grid: its nodes in rising order, and where each is stored."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.log import quoted


@dataclass(frozen=True, eq=False)
class Axis:
    #: A periodic axis ends with its first node again, a period later.
    nodes: Floats
    stored: Ints
    period: float = np.inf

    @classmethod
    def counted(cls, size: int, first: float = 0.0) -> "Axis":
        return cls(np.arange(size, dtype=np.float64) + first, np.arange(size))

    @classmethod
    def of(cls, values: Floats, name: Any) -> "Axis":
        order = np.argsort(values)
        if not (np.isfinite(values).all() and (np.diff(values[order]) > 0).all()):
            raise ValueError(f"the coordinate {quoted(name)} has repeated or missing values.")
        return cls(values[order], order)

    @classmethod
    def of_longitudes(cls, values: Floats, name: Any) -> "Axis":
        """They start after their widest gap. A meridian that is stored twice counts once."""
        line = cls.of(np.unwrap(values, period=360), name)
        turn = line.nodes < line.nodes[0] + 360 - 0.01 * np.diff(line.nodes).min()
        nodes, stored = line.nodes[turn], line.stored[turn]
        gaps = np.diff(nodes, append=nodes[0] + 360)
        # Where the end is nearly a repeat of the start, its gap says nothing of the spacing.
        if len(gaps) > 2 and gaps.max() < 1.5 * np.sort(gaps)[-2]:
            return cls(nodes, stored).closed(360)
        start = (int(gaps.argmax()) + 1) % len(nodes)
        return cls(np.append(nodes[start:], nodes[:start] + 360), np.roll(stored, -start))

    def closed(self, period: float) -> "Axis":
        if not np.ptp(self.nodes) < period * (1 - 1e-9) < np.inf:
            return replace(self, period=period)
        return Axis(
            np.append(self.nodes, self.nodes[0] + period),
            np.append(self.stored, self.stored[0]),
            period,
        )

    @property
    def cell(self) -> float:
        return float(np.median(np.diff(self.nodes)))

    @property
    def only_counts(self) -> bool:
        return self.nodes[0] in (0, 1) and bool((np.diff(self.nodes) == 1).all())

    def around(self, values: Floats) -> tuple[Ints, Ints, Floats]:
        """Where the nodes before and after each value are stored, and the share of the latter."""
        if np.isfinite(self.period):
            beyond = (values < self.nodes[0]) | (values > self.nodes[-1])
            values = np.where(
                beyond, (values - self.nodes[0]) % self.period + self.nodes[0], values
            )
        place = np.interp(values, self.nodes, np.arange(len(self.nodes)))
        before = np.floor(place).astype(int)
        return self.stored[before], self.stored[np.ceil(place).astype(int)], place - before

    def neighbours(self, picks: Ints, step: int) -> tuple[Ints, Floats]:
        """The next nodes one way, and how far they are. At an end that is the node itself."""
        last = len(self.nodes) - 1
        if np.isfinite(self.period):
            others = (picks + step) % last
            return others, step * (step * (self.nodes[others] - self.nodes[picks]) % self.period)
        others = np.clip(picks + step, 0, last)
        return others, self.nodes[others] - self.nodes[picks]
