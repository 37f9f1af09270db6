"""Whether sets that one half of the time suggests hold in the other half.

A set is chosen to leak little along the very paths that would judge it, and some region always does
so by luck. So each set is drawn again from half of the frames alone, and judged on the others.

A sample of points is followed through a few frames, and on each it is joined to its nearest
neighbours. A region's *border* on a frame is the number of joins that leave it. The slow modes of
the joins of one half span the regions that hold during it, and the one most like the set stands in
for it, whole or as a core. Its rivals are balls of its mass on the middle frame. With b the border
at the far end of the other half, and b₀ that on the middle frame, it must beat them in both

    b    and    b / b₀,

since a corner of the cloud has a short border whatever the flow does. The second is waived for a
border too short for any corner: a gap surrounds that set.

`python -m benchmarks.calibration` shows what a change of a constant does.
"""

from collections.abc import Generator, Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackError, eigsh

from ..geometry.neighbours import Neighbours
from ..geometry.periodic import squared_distances
from ..geometry.sampling import Sampler
from ..motion import Motion
from ..support.arrays import Bools, Floats, Ints
from .clouds import Clouds

_SAMPLE, _FEWEST_PATHS, _FRAMES, _JOINS, _BALLS = 4000, 50, 13, 6, 24
# So that a few points prove nothing, so many joins are added to every border, and so many standard
# errors to that of a set.
_DOUBT, _LUCK = 3.0, 1.5
# A corner has no less than this share of a ball's border.
_CORNER = 0.4
# The shares of a set that may stand for it. A vortex sheds its margin, and keeps its core.
_SIZES = (1, 1 / 3)
# A region stands in for a set if it has this share of its points.
_ALIKE = 0.5
# The points keep their neighbours if the border of a ball grows by less than this factor.
_CALM = 1.4


class Lasting(NamedTuple):
    #: For each set, how it does beside the balls: 1 is alike, and ∞ where that cannot be told.
    ratios: Floats
    #: Whether the points keep their neighbours, so that any region lasts.
    calm: bool


class Web:
    """Paths, and the joins between them on each of a few frames."""

    def __init__(self, places: Floats, period: Floats | None, frame: int) -> None:
        """`places` is (frames, paths, d). `frame` is the middle one's number in the data."""
        self.frame, self.period, middle = frame, period, len(places) // 2
        self.places = places[middle]
        joins = [_joins(points, period) for points in places]
        self._middle, self._ends = joins[middle], (joins[0], joins[-1])
        self._halves = [sum(half, self._middle) for half in (joins[:middle], joins[middle + 1 :])]
        self._modes: dict[tuple[int, int], Floats] = {}

    def border(self, regions: Bools, half: int | None = None) -> Floats:
        """On the middle frame, or at the far end of a half."""
        joins, inside = self._middle if half is None else self._ends[half], regions.T.astype(float)
        return ((joins @ inside) * (1 - inside)).sum(axis=0) + _DOUBT

    def rivals(self, size: int) -> tuple[float, float]:
        """The median b and b / b₀ of balls of so many paths, around random ones."""
        seeds = np.random.default_rng(0).choice(len(self.places), _BALLS, replace=False)
        distances = squared_distances(self.places[seeds], self.places, self.period)
        balls = _highest(-distances / max(distances.max(), 1e-300), np.full(_BALLS, size))
        later = (self.border(balls, 0) + self.border(balls, 1)) / 2
        return float(np.median(later)), float(np.median(later / self.border(balls)))

    def redrawn(self, regions: Bools, half: int, share: float) -> Bools:
        """As this half suggests them, at this share of their sizes, and smoothed."""
        count = min(len(regions) * 7 // 4, len(self.places) // 4)
        sizes = np.ceil(share * regions.sum(axis=1)).astype(int)
        if (half, count) not in self._modes:
            self._modes[half, count] = _slow_modes(self._halves[half], count)
        modes, degrees = self._modes[half, count], self._middle.sum(axis=1)[:, None]
        regions = _highest(regions @ modes @ modes.T, sizes)
        for _ in range(2):
            regions = _highest((self._middle @ (self._middle @ regions.T) / degrees).T, sizes)
        return regions


_webs: WeakKeyDictionary[Motion, Web | None] = WeakKeyDictionary()


def lasting(
    clouds: Clouds, motion: Motion, labels: Sequence[Ints], count: int
) -> Generator[None, None, Lasting]:
    """Of `count` sets, with these labels on each frame. It pauses after each piece of work."""
    if motion not in _webs:
        _webs[motion] = _web(clouds, motion)
        yield
    ratios = np.full(count, np.inf)
    if (web := _webs[motion]) is None:
        return Lasting(ratios, calm=False)
    points = motion.snapshots.positions(web.frame)
    nearest = Neighbours(points, web.period).nearest(web.places, 1)[1][:, 0]
    sets = np.equal.outer(np.arange(count), labels[web.frame][nearest])
    for share in _SIZES:
        redrawn = []
        for half in (0, 1):
            # It is judged during one half, and drawn from the other.
            redrawn.append(web.redrawn(sets, 1 - half, share))
            yield
        for k, regions in enumerate(np.stack(redrawn, axis=1)):
            if (
                0 < regions.sum() < regions.size
                and (regions & sets[k]).sum() >= _ALIKE * regions.sum()
            ):
                ratios[k] = min(ratios[k], _ratio(web, regions))
            yield
    return Lasting(ratios, calm=web.rivals(len(web.places) // 4)[1] < _CALM)


def _ratio(web: Web, regions: Bools) -> float:
    """`regions[half]` stands in for the set during that half."""
    border, growth = web.rivals(int(min(regions[0].sum(), (~regions[0]).sum())))
    own = float(np.mean([web.border(regions, half)[half] for half in (0, 1)]))
    own += _LUCK * own**0.5
    stretch = own / float(web.border(regions).mean()) / growth
    return max(own / border, min(stretch, own / border / _CORNER))


def _web(clouds: Clouds, motion: Motion) -> Web | None:
    """Of the paths that stay within the data. None if there are too few, or too few frames."""
    data, kept = motion.snapshots, motion.kept
    if len(kept) < 3:
        return None
    drawn = Sampler(clouds.frames[0], data.period).draw(_SAMPLE)
    # In the sampler's order, which is the same whatever that of the rows.
    drawn = drawn[np.append(True, np.diff(drawn) != 0)]
    rows = np.flatnonzero(clouds.numbers(0) >= 0)[drawn]
    frames = [
        kept[t] for t in np.unique(np.linspace(0, len(kept) - 1, _FRAMES).round().astype(int))
    ]
    places, ends = motion.paths(rows, 0, frames[-1])
    if len(places := places[ends == frames[-1]]) < _FEWEST_PATHS:
        return None
    spatial = np.array([data.in_space(places[:, t]) for t in frames])
    return Web(spatial, data.period, frames[len(frames) // 2])


def _joins(points: Floats, period: Floats | None) -> sparse.csr_array:
    """1 where two points are among each other's nearest, and ½ where only one is."""
    near = Neighbours(points, period).nearest(points, _JOINS + 1)[1][:, 1:]
    starts = np.arange(0, near.size + 1, _JOINS)
    half = sparse.csr_array((np.full(near.size, 0.5), near.ravel(), starts), (len(points),) * 2)
    return half + half.T


def _slow_modes(joins: sparse.csr_array, count: int) -> Floats:
    """(paths, count): the lowest eigenvectors of the graph's Laplacian, or none if they fail."""
    degrees = joins.sum(axis=1)
    # Shifted, since the tolerance is relative and the lowest eigenvalue is 0.
    shifted = sparse.diags_array(degrees + 1e-3 * degrees.mean()) - joins
    start = np.random.default_rng(0).random(len(degrees))
    try:
        return eigsh(shifted, count, which="SA", tol=1e-3, v0=start)[1]
    except ArpackError:
        return np.empty((len(degrees), 0))


def _highest(values: Floats, sizes: Ints) -> Bools:
    """In each row, that many of the highest."""
    ranks = np.argsort(np.argsort(-values.round(9), axis=1, kind="stable"), axis=1)
    return ranks < sizes[:, None]
