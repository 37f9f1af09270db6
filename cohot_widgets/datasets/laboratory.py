"""A real movie of tracers in a laboratory flow."""

from ..snapshots import Snapshots
from ..snapshots.recipe import example
from .downloads import Download

_FILES = Download(
    "the laboratory movie's frame",
    "https://raw.githubusercontent.com/SophieBodek/ParticleTracker/"
    "19dbef4beb7570867373cfd465c59063d01d000e/TrackExample/",
    {
        "0004.tif": "a8e2e89e1c236d78676c9603c754f14425cd977367d54ea0727acde89fda1933",
        "0015.tif": "affbfd2ac243b4bc2b806e2e63a6e60b48097b46b4b8404c8f6299d3e9e5f6f9",
        "0026.tif": "4a1c904c3666d5ca8b70ba12b3918135cf341d155155d4c616fcb1c913e9a47d",
        "0037.tif": "11dddb8ce63b088d96d5bf7a983adf6fdc931e17326a5c52c9a58fd3c871f97a",
        "0048.tif": "4e66d2893c59e16e77f2386012fb8f1698651780ddbee2c63e465418e2693f27",
        "0059.tif": "d87d86a6aaf0c5b95ae6c06215d9d7a84aa0cb8ca44fa89c0c3013e950f7cb54",
        "0070.tif": "c478ac7c0a8da16000f7ff43225b61b1f89ca0aa809c67d850a418b420e5848a",
        "0081.tif": "1318fe8618485e7509d29ca821b32166d654fc687c9c17dedffc873a20a423c8",
        "0092.tif": "a881dbe5beb0cdcd71f7d60a47cdaa68a0c6cde4dacdc08ad330bd531b7771ca",
        "0103.tif": "853aca3f1ae39b11a7553445cd2f0adfd4bd2c72d107d85fb80b31520ef3f465",
    },
    folder="flows/lab_movie",
    mirror="COHOT_LAB_URL",
    instead="bickley_vortices",
)


@example
def lab_movie() -> Snapshots:
    """The fluorescent tracers in ten frames of a flat laboratory flow, in pixels, without ids.

    Four vortices, cut by the edge of the view, meet at a saddle. The movie is the Ouellette lab's,
    and is fetched as in `dwd_rain`; the mirror is `COHOT_LAB_URL`.

    Returns:
        `Snapshots`, with `suggested` parameters.

    >>> import cohot_widgets as cw
    >>> cw.datasets.lab_movie().summary  # doctest: +SKIP
    """
    from ..readers import read

    return read(_FILES.paths(), particles=True).described(
        name="Laboratory vortices",
        notes=["Movie: Ouellette lab. Every 11th frame; the tracers were detected, not tracked."],
        suggested={"motion": "learn", "n_vectors": 3},
    )
