"""The one call, and the steps that it joins."""

from typing import Any, Literal

import numpy as np

from ..motion import MOTIONS, MotionFinder
from ..snapshots import Snapshots, as_snapshots
from ..snapshots.timing import step_lengths
from ..support import memory
from ..support.executors import Executor
from ..support.progress import Progress, progress_bar, silent
from ..support.threads import one_blas_thread
from .dimensions import require_surface
from .seeding import tracers_for
from .value import Vortices
from ..motion.tracers import is_velocity


def find_vortices(source, *, motion="auto", start=None, stop=None, region=None, n="auto", progress=True, executor=None, **kw):
    with progress_bar(progress) as report:
        if is_velocity(source):
            data = tracers_for(source, start=start, stop=stop, region=region, n=n, progress=report, **kw)
        else:
            data = as_snapshots(source)
        return take_census(data, MotionFinder(data), motion, report, executor)


def take_census(data, finder, motion="auto", progress=silent, executor=None):
    from .census import Census
    from .describing import described, radius_of
    from .following import follow
    from .spells import find_spells
    from .spin import measure_spins
    from .surface import Surface
    import time
    require_surface(data.dimension)
    T=[time.process_time()]
    surface = Surface.of(data)
    learned = None if motion != "learn" and finder.has_tracks else finder.find("learn", progress, executor)
    T+=[time.process_time()]
    paths = follow(data, learned, surface, silent)
    T+=[time.process_time()]
    spins = measure_spins(paths, silent)
    T+=[time.process_time()]
    spells = find_spells(spins, step_lengths(data))
    T+=[time.process_time()]
    census = Census(paths, step_lengths(data))
    census.take(spells, silent)
    T+=[time.process_time()]
    found = sorted(census.found, key=lambda f: (-len(f.outlines), -radius_of(f)))
    vortices, labels = described(data, surface, found)
    T+=[time.process_time()]
    notes = (f"{np.diff(T).round(2)} {census.stats} {len(spells)} steps {len(spins.frames)} paths {len(paths.first)}",)
    return Vortices(data, labels, "learn" if learned else "tracks", notes, vortices, finder)
