"""Motion of images: Lucas–Kanade's flow, from coarse to fine.

A flow that is fine enough fits any two images. So the same search runs on a decoy, the later image
turned over, and the scale is kept at which the true pair leads the decoy most.

The *likeness* under a flow is atanh(r) s. r is the correlation of the earlier image's detail with
that of the later one, taken back along the flow; s is the share of that detail that stays in view.
Fisher's atanh makes a gain from 0.9 to 0.95 count about as much as one from 0 to 0.35.

A still background, such as reflections or uneven light, matches best where it is, and so holds a
flow back. Such a flow leaves much of the change between the two images *unexplained*. It is then
sought again without the background, which is what both images have at each pixel.

The rim of a radar's reach stands still too. NaN marks what lies beyond it, which is not compared.

The constants are empirical. To fit one again, change it and run test_images.py and
test_backgrounds.py of tests/motion, which measure the error and the false alarms.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import lru_cache, partial
from itertools import chain, pairwise
from operator import itemgetter

import numpy as np
from scipy import fft, ndimage

from ..core.arrays import Bools, Floats
from ..core.parallel import Executor, in_halves, in_order
from ..core.progress import Progress, Tick, silent, ticker
from ..data import Grid, Snapshots
from .lucas_kanade import lucas_kanade
from .pixels import Reach, painted, resized, unseen
from .prediction import Step, StepStore, coordinates, fingerprint

_MOST_PIXELS, _TWO_THREADS_FROM = 300_000, 20_000
# In pixels of each level: the coarsest image, Lucas–Kanade's window, and the smoothing of the flow.
_SMALLEST_SIDE, _WINDOW_RADIUS, _FLOW_BLUR = 16, 5, 6
# The motion is found if the likeness leads the decoy's by this much,
_LEAST_LEAD = 0.35
# and by so many of its standard errors, which are large where the image has few features;
_LEAST_ERRORS = 2.2
# or is that of a near copy, r > 0.96.
_NEAR_COPY = 2.0
# A level is done once a pass adds less than this to the likeness.
_LEAST_GAIN = 0.02
# A flow that is carried on from the step before must keep this share of the likeness.
_STEADY = 0.7
# A shift of the whole image must bring the correlation of the two images up to this.
_ALIKE_IF_SHIFTED = 0.55
_LABEL = "Optical flow"
# From these likenesses at rest, the images have some still detail, and much.
_SOME, _MUCH = 0.35, 0.6
# A camera's image has a floor of light, and its flow is doubted from these unexplained shares on:
# with much still detail, and without. Rain has no floor, and grows and fades.
_DOUBTED_IF_STILL, _DOUBTED = 0.1, 0.2
# From these shares on a flow is held back, and stuck if its typical step is under so many pixels.
_HELD_BACK, _STUCK, _STANDING = 0.4, 0.6, 0.5
# A flow without the background is taken up to this share, and half of the doubted one's.
_EXPLAINS = 0.25
# What is narrower than this, in pixels, is no part of a broad background.
_WIDEST_TRACER = 5
# A tracer that overlaps itself loses the overlap, and what is left of it seems to step this many
# of its widths at most, however little it moved.
_LEAST_WIDTHS = 2.0
# What moves before a background must have this many independent features.
_FEWEST_FEATURES = 4
# In a series, no step is longer than this share of the image.
_FARTHEST = 0.25


def flow_steps(
    data: Snapshots, grid: Grid, store: StepStore, progress: Progress, executor: Executor | None
) -> list[Step | None]:
    count = len(data) - 1
    closed = np.isfinite(data.period)[::-1] if data.period is not None else np.zeros(2, bool)
    space = fingerprint(grid, data.period, data.corner, data.sphere)
    frames = [
        fingerprint(data.points[t], data.weights[t], data._footprint(t).unseen)
        for t in range(len(data))
    ]
    keys = [fingerprint(space, *pair) for pair in pairwise(frames)]
    steps: dict[bytes, Step | None] = store.known(keys)
    missing = [t for t in range(count) if keys[t] not in steps]

    @lru_cache(1)
    def image(t: int) -> Floats:
        return np.where(unseen(data, t), np.nan, painted(grid, data.points[t], data.weights[t]))

    calls = ((image(t), image(t + 1), closed) for t in missing)
    ticks = [ticker(progress, _LABEL, t, count) for t in missing]
    flows = (
        (optical_flow(*call, tick) for call, tick in zip(calls, ticks, strict=True))
        if executor is None
        else in_order(executor, optical_flow, calls)
    )
    with closing(flows):
        for t, tick, flow in zip(missing, ticks, flows, strict=True):
            steps[keys[t]] = None if flow is None else _step(data, grid, t, flow)
            store.keep(keys[t], steps[keys[t]])
            tick(1)
    return [steps[key] for key in keys]


def _step(data: Snapshots, grid: Grid, t: int, flow: Floats) -> Step:
    moved = data.points[t] + flow[::-1, *grid.pixels(data.points[t])].T * grid.spacing
    return Step(coordinates(data, t + 1, data.in_space(moved)), 1.0)


def optical_flow(
    first: Floats, second: Floats, closed: Bools, tick: Tick = silent, related: bool = False
) -> Floats | None:
    """(2, rows, columns): each pixel's step in rows and columns. None if it was not found.

    Images that are taken to be `related` need not prove it by many features.
    """
    # A periodic image is continued, so that what crosses an edge can be followed.
    margins = [
        (size // 4, size // 4) if wraps else (0, 0)
        for size, wraps in zip(first.shape, closed, strict=True)
    ]
    both = np.pad([first, second], [(0, 0), *margins], "wrap")
    whole = both.shape[1:]
    shrink = min(1.0, np.sqrt(_MOST_PIXELS / both[0].size))
    shape = tuple(max(round(size * shrink), 2) for size in whole)
    if min(shape) < 4:
        return None
    reach, both = Reach.of(both, shape), np.nan_to_num(both, copy=False)
    a, b = (resized(_compressed(image), shape) for image in both)
    tick(0)
    search = partial(_leading_flow, tick=tick, related=related, reach=reach)
    flow = search(a, b)
    at_rest = _ImagePair(a, b, reach).likeness(np.zeros((2, *shape))) if np.ptp(a) > 1e-9 else 0.0
    a, b = (resized(image / (both.max() or 1), shape) for image in both)
    if (flow := without_background(a, b, flow, at_rest, search)) is None:
        return None
    inner = (slice(low, low + size) for (low, _), size in zip(margins, first.shape, strict=True))
    return _rescaled(flow, whole)[:, *inner]


def flows_along(images: Sequence[Floats], closed: Bools) -> list[Floats | None]:
    """`optical_flow` for each step of a series, at a tenth of its cost where the wind is steady.

    Each flow is refined from the one before, and sought anew only if that fits much less well.
    Where none is found, as between frames that are far apart, a shift of the whole may stand in.
    """
    flows: list[Floats | None] = []
    flow, least = None, np.inf
    for first, second in pairwise(images):
        a, b = (_compressed(np.nan_to_num(image)) for image in (first, second))
        if not (a.any() and b.any()):
            flows.append(None)
            continue
        pair, likeness = _ImagePair(a, b, Reach.of([first, second], a.shape)), -np.inf
        if flow is not None:
            flow, likeness = pair.refined(flow, pair.likeness(flow), 1)
        if likeness < least:
            flow = optical_flow(first, second, closed, related=True)
            # A patch that fades while another appears far off has not moved there.
            if flow is None or _typical_step(flow) > _FARTHEST * max(first.shape):
                flow = None
            else:
                least = max(_STEADY * pair.likeness(flow), _LEAST_LEAD)
        flows.append(_whole_shift(pair) if flow is None else flow)
    return flows


def _whole_shift(pair: "_ImagePair") -> Floats | None:
    """The best shift as a flow, if it makes the two images alike, and clearly more so than rest."""

    def correlation(shift: Floats) -> float:
        later, known = pair.taken_back(shift[:, None, None])
        if not known.any():
            return 0.0
        a, b = (image[known] - image[known].mean() for image in (pair.a, later))
        return float(a @ b / (np.linalg.norm(a) * np.linalg.norm(b) + 1e-300))

    shift = _drift(*pair.given)
    if (np.abs(shift) > np.multiply(pair.a.shape, _FARTHEST)).any():
        return None
    least = max(_ALIKE_IF_SHIFTED, correlation(0 * shift) + _LEAST_GAIN)
    return (
        np.zeros((2, *pair.a.shape)) + shift[:, None, None] if correlation(shift) > least else None
    )


def _leading_flow(
    a: Floats, b: Floats, tick: Tick, related: bool = False, reach: Reach | None = None
) -> Floats | None:
    """The flow that leads the decoy's most, if any does clearly."""
    if not all(np.ptp(image) > 1e-9 * image.max() for image in (a, b)):
        return None
    by_chance = 0 if related else _LEAST_ERRORS / max(_features(a), 4) ** 0.5
    best, most = None, max(_LEAST_LEAD, by_chance)

    def search(sides: range) -> list[list[tuple[Floats, float]]]:
        return [list(_coarse_to_fine(a, _turned_over(b) if decoy else b, reach)) for decoy in sides]

    true, decoy = chain(*in_halves(search, 2, a.size >= _TWO_THREADS_FROM))
    tick(0.5)
    for (flow, likeness), (_, chance) in zip(true, decoy, strict=True):
        # A near copy needs no decoy, which a symmetric image would match just as well.
        lead = likeness if likeness > _NEAR_COPY else likeness - chance
        if lead > most:
            best, most = flow, lead
    return best


def _features(image: Floats) -> float:
    """How many independent ones it has: the area that its detail fills, over that of one."""
    detail = _detail(ndimage.gaussian_filter(image, 1))
    power, squares = np.square(np.abs(fft.fft2(detail))), np.square(detail)
    one = detail.size * np.square(power).sum() / (power.sum() ** 2 + 1e-300)
    return float(squares.sum() ** 2 / (np.square(squares).sum() * one + 1e-300))


def _compressed(image: Floats) -> Floats:
    """The square root, so that a few bright pixels do not decide."""
    image = image - image.min()
    return np.sqrt(image / image.mean()) if image.any() else image


def _turned_over(image: Floats) -> Floats:
    """By half a turn about the middle of what it shows, so that an outline stays about in place."""
    box = ndimage.find_objects((image > 0.01 * image.max()).astype(int))[0]
    turned = image.copy()
    turned[box] = image[box][::-1, ::-1]
    return turned


def _rescaled(flow: Floats, shape: tuple[int, ...]) -> Floats:
    return np.array(
        [resized(part, shape) * (shape[k] / part.shape[k]) for k, part in enumerate(flow)]
    )


class _ImagePair:
    """An earlier image, and a later one that a flow takes back to it."""

    def __init__(self, a: Floats, b: Floats, reach: Reach | None = None) -> None:
        self.given, self._seen = (a, b), True if reach is None else reach.seen
        self.a, later = (
            ndimage.gaussian_filter(image if reach is None else reach.continued(image), 1)
            for image in self.given
        )
        self._b = np.where(self._seen, later, np.nan)
        self._pixels, self._detail = np.indices(a.shape), _detail(self.a) * self._seen
        #: A flow is judged and then refined, and both take the image back along it.
        self._latest: tuple[Floats, tuple[Floats, Bools]] | None = None

    def taken_back(self, flow: Floats) -> tuple[Floats, Bools]:
        """The later image, and where it is known. Elsewhere the earlier one stands in."""
        if self._latest is None or self._latest[0] is not flow:
            later = ndimage.map_coordinates(self._b, self._pixels + flow, order=1, cval=np.nan)
            known = np.isfinite(later) & self._seen
            self._latest = flow, (np.where(known, later, self.a), known)
        return self._latest[1]

    def likeness(self, flow: Floats) -> float:
        """Fisher's z of the correlation of the two images' detail, less for what left the view."""
        later, known = self.taken_back(flow)
        a, b = self._detail[known], _detail(later)[known]
        correlation = a @ b / (np.linalg.norm(a) * np.linalg.norm(b) + 1e-300)
        seen = a @ a / (np.square(self._detail).sum() + 1e-300)
        return float(np.arctanh(min(correlation, 0.9999)) * seen)

    def refined(self, flow: Floats, likeness: float, level: int) -> tuple[Floats, float]:
        """Better on pixels 2^level wide, or else as it was."""
        shape, half = (tuple(-(-n // 2**k) for n in self.a.shape) for k in (level, level + 1))
        small = resized(self.a, shape)
        slopes = np.square(np.gradient(small)).sum(axis=0)
        for _ in range(6 if level else 2):
            later, known = (resized(image.astype(float), shape) for image in self.taken_back(flow))
            # Lucas–Kanade linearises the image, which holds for a pixel or two.
            rest = np.clip(lucas_kanade(small, later, _WINDOW_RADIUS), -2, 2)
            # Flat parts say nothing about motion, so they take it from the edges around them:
            # blur(w u) / blur(w), with the weight w = |∇a|². It needs only every second pixel.
            weight = slopes * known
            layers = [resized(layer, half) for layer in (weight, *(rest * weight))]
            weights, *sums = ndimage.gaussian_filter(layers, (0, _FLOW_BLUR / 2, _FLOW_BLUR / 2))
            rest = np.array(sums) / (weights + 0.01 * slopes.mean() + 1e-300)
            trial = flow + _rescaled(rest * np.divide(half, shape)[:, None, None], self.a.shape)
            if (gain := self.likeness(trial) - likeness) > 0:
                flow, likeness = trial, likeness + gain
            if gain < _LEAST_GAIN:
                break
        return flow, likeness


def _coarse_to_fine(
    a: Floats, b: Floats, reach: Reach | None = None
) -> Iterator[tuple[Floats, float]]:
    """Ever finer flows, each with the likeness that it reaches."""
    pair = _ImagePair(a, b, reach)
    # A swirl has no drift to find, so the search starts from rest too.
    starts = [
        np.zeros((2, *a.shape)) + shift[:, None, None] for shift in (np.zeros(2), _drift(a, b))
    ]
    rivals = [(flow, pair.likeness(flow)) for flow in starts]
    yield max(rivals, key=itemgetter(1))
    for level in range(max(int(np.log2(min(a.shape) / _SMALLEST_SIDE)), 0), -1, -1):
        rivals = [pair.refined(*rival, level) for rival in rivals]
        yield (best := max(rivals, key=itemgetter(1)))
        # One start is enough once it fits, or at the fine levels, which cost most.
        rivals = [best] if best[1] > _LEAST_LEAD or level < 2 else rivals


def _drift(a: Floats, b: Floats) -> Floats:
    """The shift of the whole image that fits best: the peak of the cross-correlation."""
    padded = [fft.next_fast_len(size + size // 2, real=True) for size in a.shape]
    first, second = (fft.rfft2(image - np.median(image), padded) for image in (a, b))
    fit = fft.irfft2(second * first.conj(), padded)
    # The first of the peaks that tie, so that rounding does not choose.
    peak = np.array(np.unravel_index(np.argmax(fit >= fit.max() - 1e-9 * abs(fit.max())), padded))
    return (peak + np.array(padded) // 2) % padded - np.array(padded, float) // 2


def _detail(image: Floats) -> Floats:
    """Less its local mean: broad shading, as from a lamp, is alike in unrelated images too."""
    return image - ndimage.uniform_filter(image, max(min(image.shape) // 8, 7))


class _Change:
    """Two images, of which the later is scaled to the brightness of the earlier."""

    def __init__(self, first: Floats, second: Floats) -> None:
        self.images = first, second * (first.sum() / max(second.sum(), 1e-300))
        self._a, self._b = (ndimage.gaussian_filter(image, 1) for image in self.images)

    def unexplained(self, flow: Floats | None) -> float:
        """The share of the squared change that is left along the flow, beyond the pixels' noise."""
        if flow is None:
            return 1.0
        places = np.indices(self._a.shape) + flow
        later = ndimage.map_coordinates(self._b, places, order=1, cval=np.nan)
        known = np.isfinite(later)
        left, change = (np.square(self._a - b)[known].sum() for b in (later, self._b))
        # Second differences have 6 times the noise's variance, and the filter leaves 1/4π of it.
        wiggle = np.median(np.abs(np.diff(np.subtract(*self.images)[::4], 2))) / 0.6745
        noise = known.sum() * wiggle**2 / (24 * np.pi)
        least = max(noise, 1e-12 * np.square(self._a).sum(), 1e-300)
        return float((left - noise) / max(change - noise, least))

    def without(self, background: Floats) -> "_Change":
        first, second = (image - background for image in self.images)
        return _Change(first, second)

    @property
    def width(self) -> float:
        """Of what the first image shows: the standard deviation, if that is round spots."""
        slopes = np.square(np.gradient(self._a)).sum()
        return float(np.sqrt(np.square(self._a).sum() / max(slopes, 1e-300)))


def without_background(
    first: Floats,
    second: Floats,
    flow: Floats | None,
    likeness_at_rest: float,
    search: Callable[[Floats, Floats], Floats | None],
) -> Floats | None:
    """The `flow` that `search` found, unless a background held it back: then a better, or None."""
    on_a_floor = np.count_nonzero(first > 0) > 0.8 * first.size
    still = likeness_at_rest > _SOME
    if not (on_a_floor or (still and flow is not None)):
        return flow
    change, doubted = (
        _Change(first, second),
        _DOUBTED_IF_STILL if likeness_at_rest > _MUCH else _DOUBTED,
    )
    if (left := change.unexplained(flow)) < (doubted if on_a_floor else _STUCK):
        return flow
    enough, common = min(_EXPLAINS, left / 2), np.minimum(*change.images)
    # Its broad part first, since taking that away leaves the tracers whole.
    moving = change.without(ndimage.grey_opening(common, _WIDEST_TRACER))
    if moving.unexplained(better := search(*moving.images)) < enough:
        return better
    if not still or left < _HELD_BACK:
        return flow
    moving = change.without(common)
    if (better := search(*moving.images)) is not None and moving.unexplained(better) < enough:
        # If one patch grows beside another, their difference looks like mass that leapt across.
        if not on_a_floor and _features(moving.images[0]) < _FEWEST_FEATURES:
            return flow
        if _typical_step(better) > _LEAST_WIDTHS * moving.width:
            return better
        if on_a_floor:  # Something moves, by too little to be measured.
            return None
    stuck = flow is None or left > 1 or (left > _STUCK and _typical_step(flow) < _STANDING)
    return None if stuck else flow


def _typical_step(flow: Floats) -> float:
    return float(np.median(np.hypot(*flow)))
