"""Released import paths whose module lives elsewhere. Each gives that very module."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_PACKAGE = __name__.partition(".")[0]
# (the released folder, today's folder, the modules that kept their name)
_GROUPS = (
    ("", "support.", "arrays atomic memory progress threads"),
    ("", "results.", "advice parameters result storage"),
    ("", "analysis.", "scales sweeps"),
    ("snapshots.", "support.", "log"),
    ("snapshots.", "geometry.", "sphere"),
    ("snapshots.", "tables.", "cells columns names stamps"),
    ("figures.", "geometry.", "projection"),
    ("segmentation.", "geometry.", "sampling"),
    ("readers.", "readers.tables.", "delimited layout parquet xlsx"),
    ("readers.", "readers.grids.", "esri hdf5 netcdf numpy_files pictures radolan"),
    ("readers.", "readers.grids.", "rasters stacks tiff"),
    ("readers.", "readers.trajectories.", "lammps records xyz"),
)
MODULES = {
    "datasets.checks": "snapshots.checks",
    "motion.tracers.clock": "readers.velocity.clock",
    "frames": "results.clouds",
    "transport.bulk.link": "transport.bulk.products",
    "transport.bulk.step": "transport.bulk.kernel",
    "transport.links": "transport.entropic",
    "transport.geometry": "transport.problem",
    **{old + name: new + name for old, new, names in _GROUPS for name in names.split()},
}


class _Redirect(MetaPathFinder, Loader):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        return ModuleSpec(name, self) if package == _PACKAGE and rest in MODULES else None

    def exec_module(self, module: ModuleType) -> None:
        # An import returns whatever stands in sys.modules once the module has run.
        home = MODULES[module.__name__.partition(".")[2]]
        sys.modules[module.__name__] = import_module(f"{_PACKAGE}.{home}")


def install() -> None:
    sys.meta_path.append(_Redirect())
