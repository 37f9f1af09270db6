"""What `track_sets` is given, as one `Snapshots` that has the groups or the masks as a column."""

import os
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..core.arrays import Floats, Ints, frozen
from ..core.errors import Fault, must, one_of
from ..core.notes import Log, Phrase, quoted
from ..data import Snapshots, as_snapshots
from ..data.checks import checked_times
from ..data.frame import Frame, common_georeference, common_space, joined_times
from ..data.grid import Footprint
from ..data.images import Raster, rasters_of
from ..data.recipe import ARRAYS
from ..geometry.cloud import evenly

#: The columns that hold groups which came as arrays, and each pixel's number in its mask.
GROUPS, MASKS = "group", "number in the mask"
# Arrays of one shape with no negative value are images if they are at least this wide.
_LEAST_SIDE = 16


def is_files(source: Any) -> bool:
    paths = source if isinstance(source, list | tuple) and source else [source]
    return all(isinstance(path, str | os.PathLike) for path in paths)


def images_in(source: Any, log: Log, variable: str | None = None) -> list[Raster]:
    """Of files, arrays or xarray, with their values as they are."""
    if not is_files(source):
        return list(rasters_of(source, None, None, (0.0, 0.0), log))
    from ..readers.options import Options  # The readers bring pandas, which is slow to import.
    from ..readers.reading import read_images

    return list(read_images(source, Options(variable=variable), log))


def gathered_data(source: Any, groups: Any, masks: Any, log: Log) -> tuple[Snapshots, str | None]:
    """The data, and the name of its column of groups."""
    if groups is not None and masks is not None:
        raise Fault.BAD_ARGUMENT(
            Phrase("{groups=} and {masks=} each say what the sets are."), "Give only one of them."
        )
    if source is None and masks is None:
        raise Fault.BAD_ARGUMENT("there is no data.", Phrase("{~Pass} frames, or {masks=}."))
    if masks is not None:
        data = None if source is None else _snapshots(source, log, images=True)
        return with_masks(data, images_in(masks, log), log), None
    data = _snapshots(source, log, images=False)
    if groups is None or isinstance(groups, str):
        return data, groups
    frames = [np.asarray(frame) for frame in groups] if np.iterable(groups) else []
    if data.grid and [frame.shape for frame in frames] == [data.grid.shape] * len(data):
        frames = [frame[data.grid.pixels(data.points[t])] for t, frame in enumerate(frames)]
    if [frame.shape for frame in frames] != [weights.shape for weights in data.weights]:
        raise Fault.BAD_ARGUMENT(
            Phrase("{groups=} must be a column's name, or an array for each of the {} ", len(data))
            + "frames with a value for each of its points."
        )
    return replace(data, columns={**data.columns, GROUPS: tuple(frames)}), GROUPS


def _snapshots(source: Any, log: Log, images: bool) -> Snapshots:
    if isinstance(source, Snapshots):
        return source
    if is_files(source):
        from ..readers.options import Options
        from ..readers.reading import read_logged

        return read_logged(source, Options(), log)
    if hasattr(source, "obsm"):
        return Snapshots.from_anndata(source)
    if hasattr(source, "columns"):
        return Snapshots.from_table(source)
    if not (images or hasattr(source, "dims")):
        source = list(source) if np.iterable(source) and not hasattr(source, "ndim") else source
        if not _look_like_images(source):
            return as_snapshots(source)._made_by(ARRAYS)
        advice = "If their rows are points, use Snapshots.from_points."
        log.note("array", "The arrays were taken as images.", advice)
    rasters = images_in(source, log)
    return _of_frames([_frame(raster, t) for t, raster in enumerate(rasters)], log)


def _look_like_images(source: Any) -> bool:
    arrays = list(source) if np.iterable(source) else []
    shapes = {getattr(array, "shape", ()) for array in arrays}
    if len(shapes) != 1 or len(shape := shapes.pop()) != 2 or min(shape) < _LEAST_SIDE:
        return False
    return not any(np.any(array < 0) for array in arrays)


def _frame(image: Raster, t: int) -> Frame:
    """An image with no mass has one point of weight 0, since a set may die with nothing left."""
    if np.nan_to_num(image.values).any():
        return image.frame(t)
    corner = np.zeros(image.values.shape)
    corner[0, 0] = 1
    return replace(replace(image, values=corner).frame(t), weights=np.zeros(1))


def _of_frames(frames: list[Frame], log: Log) -> Snapshots:
    weighed = [replace(frame, weights=None) for frame in frames]
    if frames[0].space.grid is None:  # Thin frames of points would be skipped.
        space = common_space(frames)
        data = Snapshots.from_points([frame.points for frame in frames], sphere=space.sphere)
        data = replace(
            data.described(unit=space.unit, quantity=space.quantity, notes=log.notes),
            times=checked_times(joined_times(frames, range(len(frames))), len(frames)),
            _footprints=tuple(frame.footprint or Footprint() for frame in frames),
            **common_georeference(frames, log),
        )
    else:
        data = Snapshots.from_frames(weighed, log)
    return replace(data, weights=tuple(frozen(np.array(frame.weights)) for frame in frames))


def with_masks(data: Snapshots | None, masks: list[Raster], log: Log) -> Snapshots:
    """With a row for every pixel of every object, also where the data has no mass."""
    numbers = [_numbers(mask.values, t) for t, mask in enumerate(masks)]
    fullest = max(numbers, key=np.count_nonzero)
    if len(np.unique(fullest[fullest > 0])) == 1 and ndimage.label(fullest, np.ones((3, 3)))[1] > 1:
        finding = "a mask has several patches with one number, which are one object."
        log.warn("maybe-labels", finding, "To part them, number them with scipy.ndimage.label.")
    if data is None:
        ones = (
            replace(m, values=(n > 0).astype(float)) for m, n in zip(masks, numbers, strict=True)
        )
        data = _of_frames([_frame(image, t) for t, image in enumerate(ones)], log)
    if (grid := data.grid) is None:
        raise Fault.NOT_APPLICABLE(
            Phrase("{masks=} needs images on an even, flat grid."),
            Phrase("For points, give each one's class as {groups=}."),
        )
    if len(masks) != len(data) or any(image.shape != grid.shape for image in numbers):
        raise Fault.MISMATCH(
            f"the data has {len(data)} frames of {grid.shape} pixels, and there are {len(masks)} "
            f"masks of {numbers[0].shape}.",
            "Give a mask of the same shape for each frame.",
        )
    points, weights, own = list(data.points), list(data.weights), []
    footprints = [data._footprint(t) for t in range(len(data))]
    for t, image in enumerate(numbers):
        bare = image > 0
        bare[grid.pixels(points[t])] = False
        extra = np.count_nonzero(bare)
        points[t] = frozen(np.vstack([points[t], grid.points(*np.nonzero(bare))]))
        weights[t] = frozen(np.append(weights[t], np.zeros(extra)))
        footprints[t] = replace(footprints[t], filled=None)
        own.append(frozen(image[grid.pixels(points[t])]))
    return replace(
        data,
        points=tuple(points),
        weights=tuple(weights),
        columns={MASKS: tuple(own)},
        ids=None,
        embedding=None,
        row_keys=None,
        _footprints=tuple(footprints),
    )


def _numbers(values: Floats, t: int) -> NDArray[np.int64]:
    values = np.nan_to_num(values, posinf=-1, neginf=-1)
    if (values < 0).any() or (values % 1).any():
        raise Fault.BAD_DATA(
            f"mask {t} has negative or fractional values.",
            "A mask numbers its objects from 1, and has 0 where there is none.",
        )
    return values.astype(np.int64)


def coded_groups(data: Snapshots, column: str) -> tuple[list[Ints], list[Any]]:
    """Each row's group, or −1 where it has none; and the groups' names in order."""
    import pandas as pd  # It is slow to import.

    if column not in data.columns:
        if not data.columns:
            raise must("groups", "an array for each frame, as this data has no columns", column)
        raise Fault.NOT_FOUND(
            f"there is no column {quoted(column)}.", one_of(data.columns, "groups")
        )
    values = pd.Series(np.concatenate([np.asarray(v, object) for v in data.columns[column]]))
    codes, names = pd.factorize(values.replace("", None).infer_objects(), sort=True)
    if not 0 < len(names) <= _most_classes(data):
        raise Fault.BAD_DATA(
            f"{quoted(column)} has {len(names):,} different values, which are no classes.",
            Phrase("{~Pass} another column as {groups=}."),
        )
    return np.split(codes, np.cumsum([len(v) for v in data.weights])[:-1]), names.tolist()


def _most_classes(data: Snapshots) -> float:
    return max(sum(map(len, data.points)) / len(data) / 2, 20)


def class_columns(data: Snapshots) -> list[str]:
    """The columns that look like classes, going by the last frame: a few names or whole numbers."""
    found = []
    for name, frames in data.columns.items():
        values = set(np.asarray(frames[-1])[evenly(len(frames[-1]), 5000)].tolist())
        fractional = any(isinstance(value, float) and value % 1 > 0 for value in values)
        if name != MASKS and not fractional and 1 < len(values) <= min(_most_classes(data), 100):
            found.append(name)
    return found
