"""PNG, PGM, JPEG, GIF and BMP images."""

import re
from dataclasses import replace
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ...core.errors import check_count, library_errors, require
from ...core.notes import muted
from ...data.images import Raster
from ..interface import RASTER, Loaders, Log, Options, Source
from .rasters import picture

_FORMATS = ["PNG", "PPM", "JPEG", "GIF", "BMP"]
_PLAIN_MODES = ("1", "L", "LA", "RGB", "RGBA", "I", "I;16", "I;16B", "F")
_ORIENTATION = 274
_PGM_WHITE = re.compile(rb"P[25](?:(?:\s|#[^\n]*\n)+(\d{1,9})){3}")


def frames(source: Source, options: Options, log: Log) -> Loaders:
    options.allow(RASTER | {"channel", "axes"}, "an image", log)
    with source.seekable() as file:
        image = _opened(file)
        with library_errors("image"):
            # The further pictures in a camera's JPEG are previews.
            count = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
        for k in range(count):
            yield partial(_raster, image, k, source, options, log)


def _opened(file: IO[bytes]) -> Any:
    pillow = require("PIL.Image", "pillow", "images")
    # Our own limit is the lower one.
    with library_errors("image"), muted(pillow.DecompressionBombWarning):
        try:
            return pillow.open(file, formats=_FORMATS)
        except pillow.DecompressionBombError as error:
            check_count(int(re.findall(r"\d+", str(error))[0]), "pixels")
            raise
        except pillow.UnidentifiedImageError:
            raise OSError("its header is not valid") from None


def _pixels(image: Any, k: int, source: Source, labels: bool | None) -> NDArray[Any]:
    with library_errors("image"):
        image.seek(k)
        check_count(image.width * image.height, "pixels")
        # Pillow cuts 16-bit colours to 8 bits, and keeps a transparent value aside.
        deep = image.format == "PNG" and source.head[24] == 16 and source.head[25] != 0
        if deep and not k:
            pixels = require("imagecodecs", "imagecodecs", "images").png_decode(source.read())
        elif image.mode not in _PLAIN_MODES and not (labels and image.mode == "P"):
            pixels = np.array(image.convert("RGBA"))
        else:
            pixels, clear = np.array(image), image.info.get("transparency")
            if clear is not None and image.mode not in ("LA", "RGBA"):
                seen = (np.atleast_3d(pixels) != clear).any(axis=2)
                pixels = np.dstack([pixels, seen.astype(pixels.dtype)])
        return _turned(pixels, image.getexif().get(_ORIENTATION, 1))


def _turned(pixels: NDArray[Any], orientation: int) -> NDArray[Any]:
    """As EXIF says that the picture is to be shown."""
    pixels = pixels.swapaxes(0, 1) if orientation in (5, 6, 7, 8) else pixels
    down, across = (-1 if orientation in turned else 1 for turned in ((3, 4, 7, 8), (2, 3, 6, 7)))
    return pixels[::down, ::across]


def _raster(image: Any, k: int, source: Source, options: Options, log: Log) -> Raster:
    raster = picture(_pixels(image, k, source, options.labels), options, log)
    if header := _PGM_WHITE.match(source.head):
        # Pillow stretches the values to 8 or 16 bits; the file's own are wanted.
        white = int(header[1])
        values = np.rint(raster.values * white / (255 if white < 256 else 65535))
        return replace(raster, values=values, white=float(white))
    return raster
