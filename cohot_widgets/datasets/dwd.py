"""Six real radar images of the Deutscher Wetterdienst, fetched once and cached."""

from ..snapshots import Snapshots
from ..snapshots.recipe import example
from .downloads import DataUnavailableError, Download

__all__ = ["CHECKSUMS", "SOURCE", "DataUnavailableError", "dwd_rain"]

SOURCE = (
    "https://raw.githubusercontent.com/cchwala/radolan_to_netcdf/"
    "ea2290faf4ecadede496b2b6ad8ed940aebd5f1c/radolan_to_netcdf/tests/test_data/radolan_yw/"
)
CHECKSUMS = {
    f"raa01-yw2017.002_10000-170816{time}-dwd---bin.gz": sha256
    for time, sha256 in (
        ("0100", "4622708c134f0a5b82e728b36bbea4fa7472c12aab7211bbb589947dcb52b9e0"),
        ("0110", "3b51f01fc2a1a73669e5586e1cee0f1e409853509417b38518ed2d1107b2cd4c"),
        ("0120", "221a8c293b1744484013cd995af36d9afe8432a4d073c57a3cc7338fc72c49d6"),
        ("0130", "3756bf75d39a09c4023134b0afcafe9330e8cf43389b39a6c722c8f068bc0c28"),
        ("0140", "ff747030ddc962168b4eccb64f2089d7042f12986cc6f871afa6fb26a36cbbc5"),
        ("0150", "c48c8533f69e80ab8c9ba3f5cf945229b5e956722ed32c4ca23bc428de264f5d"),
    )
}
_FILES = Download(
    "the DWD radar file",
    SOURCE,
    CHECKSUMS,
    folder="radar",
    mirror="COHOT_DWD_URL",
    instead="synthetic_rain",
)


@example
def dwd_rain() -> Snapshots:
    """Rain over Germany on 16 August 2017, 01:00 to 01:50 UTC: six frames of 1 km pixels.

    The files are taken from the folder in `COHOT_DATA` (or its `radar` subfolder), else from the
    cache (`COHOT_CACHE`, or the user's cache folder), else downloaded from `COHOT_DWD_URL` or
    `SOURCE`. `COHOT_OFFLINE=1` forbids the download. Every file's checksum is checked.

    Returns:
        `Snapshots`, with `suggested` parameters.

    >>> import cohot_widgets as cw
    >>> cw.datasets.dwd_rain().summary  # doctest: +SKIP
    """
    from ..readers import read

    return read(_FILES.paths()).described(
        name="Rain over Germany",
        notes=["Radar data: Deutscher Wetterdienst (DWD), RADOLAN YW, 16 August 2017."],
        suggested={"epsilon": "auto", "kappa": "auto", "n_vectors": 2},
    )
