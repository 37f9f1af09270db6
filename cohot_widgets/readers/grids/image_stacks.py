"""An array of images with a letter for each axis, as frames. All formats share these rules."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...core.errors import Fault, check_count
from ...core.notes import Phrase, keyword
from ...data.dimensions import given_axes
from ...data.frame import Space
from ...data.images import Raster, Volume, check_channel, pixel_grid
from ..interface import Loaders, Log, Options, Source
from .rasters import WHICH_CHANNEL, picture


@dataclass(frozen=True)
class Stack:
    shape: tuple[int, ...]
    #: As for `axes=`. Any other letter is an axis of which the file says nothing.
    axes: str
    #: The values at an index that has a number or a whole slice for each axis.
    fetch: Callable[[tuple[Any, ...]], Any]
    spacing: tuple[float, ...] = (1.0, 1.0, 1.0)
    offset: tuple[float, float] = (0.0, 0.0)
    unit: str = ""
    #: The places along T that have a frame, with their times. By default all, with none.
    times: Mapping[int, float | None] | None = None
    #: Whether its Z is meant. ImageJ calls the axis of any plain stack so.
    deep: bool = False


def stack_loaders(stack: Stack, source: Source, options: Options, log: Log) -> Loaders:
    given = options.axes and given_axes(options.axes, stack.shape)
    axes = given or _read(stack, source, options, log)
    sizes = dict(zip(axes, stack.shape, strict=True))
    at: dict[str, Any] = dict.fromkeys("YXS" + "Z" * (sizes.get("Z", 1) > 1), slice(None))
    if sizes.get("C", 1) > 1 and options.channel is None:
        raise Fault.AMBIGUOUS(f"it has {sizes['C']} channels.", WHICH_CHANNEL)
    if "C" in axes:
        check_channel(at.setdefault("C", options.channel or 0), sizes["C"])
        options = replace(options, channel=None)
    if options.level is not None:
        if options.level not in range(depth := sizes.get("Z", 1)):
            advice = Phrase("{~Pass} one of them as {level=}, or leave it out.")
            raise Fault.NOT_FOUND(f"its planes are numbered 0 to {depth - 1}.", advice)
        at["Z"] = int(options.level)
        log.note("level", f"Of {depth} planes, took only number {at['Z']}.")
    kept = [letter for letter in axes if isinstance(at.get(letter), slice)]
    check_count(math.prod(sizes[letter] for letter in kept if letter != "S"), "pixels")

    def load(t: int, time: float | None) -> Raster | Volume:
        values = stack.fetch(tuple(t if letter == "T" else at.get(letter, 0) for letter in axes))
        order = [kept.index(letter) for letter in "ZYXS" if letter in kept]
        values = values.transpose(*order, *range(len(kept), values.ndim))  # A palette adds colours.
        if "Z" not in kept:
            grid = pixel_grid((sizes["Y"], sizes["X"]), stack.spacing[:2], offset=stack.offset)
            space = Space(unit=stack.unit, grid=grid)
            return replace(picture(values, options, log), space=space, time=time)
        log.note("array", "Each time's planes became weighted points in 3D, one for each voxel.")
        planes = [picture(plane, options, log) for plane in values]
        voxels, space = np.array([one.values for one in planes]), Space(("x", "y", "z"), stack.unit)
        return Volume(voxels, space, stack.spacing, time, planes[0].white)

    own = stack.times if stack.axes.find("T") == axes.find("T") else None
    check_count(sizes.get("T", 1), "planes", 10_000_000)
    times = dict.fromkeys(range(sizes.get("T", 1))) if own is None else own
    source.declare(len(times))
    return (partial(load, t, time) for t, time in times.items())


def _read(stack: Stack, source: Source, options: Options, log: Log) -> str:
    """The one reading that fits, or else the question. An axis of length 1 gets "_"."""
    pairs = list(zip(stack.axes, stack.shape, strict=True))
    axes = "".join(letter if size > 1 or letter in "YX" else "_" for letter, size in pairs)
    open_ = [a for a in axes if a not in "YXS_" and not (a == "C" and options.channel is not None)]

    def reading(*roles: str) -> str:
        letters = iter(roles)
        return "".join(next(letters) if letter in open_ else letter for letter in axes)

    def advised(*roles: str) -> Phrase:
        return keyword("axes", reading(*roles).replace("_", ""))

    told = "T" in open_ or not open_ or stack.deep or options.level is not None
    if told and set(open_) <= {*"TZ"}:
        return axes
    if open_[1:] or (open_ == ["C"] and not source.alone):
        shape = " × ".join(f"{size} {letter}" for letter, size in pairs if letter in open_)
        meanings = ", ".join(["time", "z", "channels"][: len(open_)])
        advice = Phrase("{channel=0} or another to take one channel, or ") if "C" in open_ else ""
        advice += advised(*"TZC", *"?" * len(open_)) + f" for {meanings}."
        raise Fault.AMBIGUOUS(f"its stack has the axes {shape}.", Phrase("{~Pass} {}", advice))
    finding = "the stack's axis was taken as time, though the file does not say so."
    advice = Phrase("If it is z, {~pass} {}.", advised("Z"))
    if _repeats(stack, reading("T"), source, advised) or open_ == ["C"]:
        log.warn("time-axis", finding, advice)
    else:
        log.note("time-axis", finding.capitalize(), advice)
    return reading("T")


def _repeats(stack: Stack, axes: str, source: Source, advised: Callable[[str], Phrase]) -> bool:
    """Whether the file before was as long. If its middle page is like this one's, it asks."""
    if source.alone:
        return False
    middle = stack.shape[axes.index("T")] // 2
    first, own = (
        stack.fetch(tuple(t if a == "T" else slice(None) if a in "YXS" else 0 for a in axes))
        for t in (0, middle)
    )
    if source.next:
        source.next.handed = stack.shape, own
    if source.handed is None or source.handed[0] != stack.shape:
        return False
    earlier, source.handed = source.handed[1].astype(float), None
    if np.nansum(np.abs(own - earlier)) < 0.7 * np.nansum(np.abs(first - earlier)):
        finding = "its pages repeat those of the file before, as the planes of a volume would."
        advice = Phrase("{~Pass} {} if each file is one time, or {}.", advised("Z"), advised("T"))
        raise Fault.AMBIGUOUS(finding, advice)
    return True
