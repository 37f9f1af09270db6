"""PNG, PGM, JPEG, GIF and BMP images."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ...snapshots.raster import Raster
from ...support.log import Log
from ..errors import check_count, library_errors, require
from ..formats import Loader
from ..options import RASTER, Options
from ..source import Source
from .rasters import picture

_FORMATS = ["PNG", "PPM", "JPEG", "GIF", "BMP"]
_PLAIN_MODES = ("1", "L", "LA", "RGB", "RGBA", "I", "I;16", "I;16B", "F")
_PGM_WHITE = re.compile(rb"P[25](?:(?:\s|#[^\n]*\n)+(\d{1,9})){3}")


def frames(source: Source, options: Options, log: Log) -> Iterator[Loader]:
    options.allow(RASTER | {"channel"}, "an image", log)
    with source.seekable() as file:
        image = opened(file, _FORMATS)
        with library_errors("image"):
            # The further pictures in a camera's JPEG are previews.
            count = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
        for k in range(count):
            yield partial(_raster, image, k, source.head, options, log)


def opened(file: IO[bytes], formats: list[str]) -> Any:
    pillow = require("PIL.Image", "pillow", "images")
    with library_errors("image"), warnings.catch_warnings():
        # Our own limit is the lower one.
        warnings.simplefilter("ignore", pillow.DecompressionBombWarning)
        try:
            return pillow.open(file, formats=formats)
        except pillow.DecompressionBombError as error:
            check_count(int(re.findall(r"\d+", str(error))[0]), "pixels")
            raise
        except pillow.UnidentifiedImageError:
            raise OSError("its header is not valid") from None


def pixels(image: Any, k: int) -> NDArray[Any]:
    with library_errors("image"):
        image.seek(k)
        check_count(image.width * image.height, "pixels")
        if image.format in ("JPEG", "MPO"):
            image = require("PIL.ImageOps", "pillow", "images").exif_transpose(image)
        return np.array(image if image.mode in _PLAIN_MODES else image.convert("RGBA"))


def _raster(image: Any, k: int, head: bytes, options: Options, log: Log) -> Raster:
    raster = picture(pixels(image, k), options, log)
    if header := _PGM_WHITE.match(head):
        # Pillow stretches the values to 8 or 16 bits; the file's own are wanted.
        white = int(header[1])
        values = np.rint(raster.values * white / (255 if white < 256 else 65535))
        return replace(raster, values=values, white=float(white))
    return raster
