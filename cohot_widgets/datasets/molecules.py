"""Lennard-Jones particles that clump, from a LAMMPS run."""

from dataclasses import replace
from importlib.resources import as_file, files

from ..snapshots import Snapshots
from ..snapshots.recipe import example

_PAIR = [10, 20]
_TIME_STEP = 0.005


@example
def lennard_jones(*, series: bool = False) -> Snapshots:
    """200 simulated particles on a 30 × 30 torus, with their ids, at times 100 and 200.

    A hot gas is cooled and condenses. `series=True` gives all 21 frames from time 0. The LAMMPS
    script and its output are in the `data` folder beside this file.

    Args:
        series: Whether to give every frame.

    Returns:
        `Snapshots`, with `suggested` parameters.

    >>> import cohot_widgets as cw
    >>> cw.datasets.lennard_jones().summary
    '2 frames of 200 points in 2D'
    """
    from ..readers import read

    with as_file(files(__package__) / "data" / "lennard_jones.dump.gz") as path:
        data = read(path)
    data = replace(data, times=data.times * _TIME_STEP)
    return data[slice(None) if series else _PAIR].described(
        name="Lennard-Jones",
        notes=["Simulated with LAMMPS: a cooled Lennard-Jones gas on a torus, in reduced units."],
        suggested={"epsilon": "auto", "kappa": 1.0, "n_vectors": 2},
    )
