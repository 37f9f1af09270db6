"""Simulated tracers in real ocean currents, west of the Cape of Good Hope."""

import numpy as np

from ..motion.tracers import tracers
from ..readers.errors import require
from ..snapshots import Snapshots
from ..snapshots.recipe import example
from .downloads import Download

_FILES = Download(
    "the altimetry file",
    "https://raw.githubusercontent.com/CoherentStructures/CoherentStructures.jl/"
    "d90f74512c2e245b71fa2ef3800ded51ce53ec20/docs/examples/",
    {
        "Ocean_geostrophic_velocity.jld2": (
            "a81464379657e3a4fce94a8e8a58abd42d74455eb4fd2263eadb375762874791"
        )
    },
    folder="flows",
    mirror="COHOT_AGULHAS_URL",
    instead="bickley_vortices",
)


@example
def agulhas_rings(n: int = 6000, frames: int = 31, seed: int = 0) -> Snapshots:
    """`n` simulated tracers with ids, carried for 91 days by currents that satellites measured.

    Three Agulhas rings cross the region, each about 1.5° wide. The currents are SSALTO/DUACS
    altimetry, distributed by AVISO, and are fetched as in `dwd_rain`; the mirror is
    `COHOT_AGULHAS_URL`.

    Args:
        n: How many tracers.
        frames: How many frames.
        seed: Of the random numbers.

    Returns:
        `Snapshots`, with `suggested` parameters.

    >>> import cohot_widgets as cw
    >>> cw.datasets.agulhas_rings(n=500).summary  # doctest: +SKIP
    """
    h5py, xarray = (require(name, name, "grids", "this example") for name in ("h5py", "xarray"))
    with h5py.File(_FILES.paths()[0]) as file:
        u, v = file["UT"][()], file["VT"][()]
    land, dims = (u == 0) & (v == 0), ("time", "latitude", "longitude")
    currents = xarray.Dataset(
        {
            name: (dims, np.where(land, np.nan, values), {"units": "degrees/day"})
            for name, values in (("u", u), ("v", v))
        },
        {
            "time": np.datetime64("2006-11-29", "s") + np.arange(len(u)) * np.timedelta64(7, "D"),
            "latitude": -45 + 0.25 * np.arange(u.shape[1]),
            "longitude": -12 + 0.25 * np.arange(u.shape[2]),
        },
    )
    data = tracers(currents, [(-4, 6), (-34, -28)], n, frames=frames, seed=seed, progress=False)
    return data.described(
        name="Agulhas rings",
        notes=["Currents: SSALTO/DUACS altimetry, distributed by AVISO.", data.notes[-1]],
        suggested={"motion": "tracks", "n_vectors": 12, "clustering": "seba"},
    )
