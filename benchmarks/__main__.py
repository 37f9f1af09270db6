"""Measure what docs/performance.md states. The exit code is 1 if a row misses its target."""

import argparse
import math
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from importlib.util import find_spec
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

import cohot_widgets as cw

from . import cases, flows, inputs
from .cases import Row
from .ocean import sea_level

_ROUNDS, _DAYS = 3, 180
_AUTO = {"motion": "auto", "n_vectors": "auto"}


def measure(case: Callable[..., cases.Measurement], *args: Any, **kw: Any) -> cases.Measurement:
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as process:
        return process.submit(case, *args, **kw).result()


def in_turns(*jobs: Callable[[], cases.Measurement]) -> list[cases.Measurement]:
    """The median of each job. They take turns, since a shared machine has fast and slow minutes."""
    rounds = [[job() for job in jobs] for _ in range(_ROUNDS)]
    return [
        sorted(found, key=lambda one: one.seconds)[_ROUNDS // 2]
        for found in zip(*rounds, strict=True)
    ]


wells = cache(cw.datasets.three_wells)


@cache
def both_on_wells(count: int) -> list[cases.Measurement]:
    """Ours and the recipe, at auto ε and κ = 1."""
    runs = 15 if count <= 1000 else 3
    return in_turns(
        partial(measure, cases.ours, wells(count), runs, kappa=1),
        partial(measure, cases.usual, wells(count), runs),
    )


def usual_4000() -> cases.Measurement:
    return both_on_wells(4000)[1]


def versus(
    work: str,
    factor: int,
    ours: cases.Measurement,
    usual: cases.Measurement,
    *,
    within: float = 1e-5,
) -> Row:
    ratio = usual.seconds / ours.seconds
    gap = np.abs(ours.singular_values - usual.singular_values).max()
    times = f"{ours.seconds:.3g} s against {usual.seconds:.3g} s"
    measured = f"**{ratio:.3g} ×** ({times}; σ differ by {gap:.0e})"
    return work, f"{factor} ×", measured, bool(ratio >= factor and gap < within)


def budget(work: str, most: float, ours: cases.Measurement, gigabytes: float = math.inf) -> Row:
    """Time in B, and memory. An infinite limit is no limit."""
    share = ours.seconds / usual_4000().seconds
    limits = ((most, "B"), (gigabytes, "GB"))
    required = ", ".join(f"{limit:g} {unit}" for limit, unit in limits if limit < math.inf)
    measured = f"**{share:.2g} B** ({ours.seconds:.3g} s, {ours.gigabytes:.2f} GB)"
    holds = share <= most and ours.gigabytes <= gigabytes
    return work, required, measured, holds if required else None


def small() -> Iterator[Row]:
    yield versus("1,000 points, auto ε, κ = 1", 5, *both_on_wells(1000))
    yield versus("4,000 points, the same (the recipe's time is B)", 40, *both_on_wells(4000))


def sharp() -> Iterator[Row]:
    given = {"epsilon": 0.01, "kappa": math.inf}
    ours = measure(cases.ours, wells(4000), 1, **given)
    usual = measure(cases.usual, wells(4000), 1, **given)
    yield versus("4,000 points, ε = 0.01, balanced", 75, ours, usual)


def large() -> Iterator[Row]:
    tenth, million = in_turns(
        partial(measure, cases.ours, wells(100_000), 3, kappa=1),
        partial(measure, cases.ours, wells(1_000_000), 3, kappa=1),
    )
    yield budget("100,000 points", 0.333, tenth)
    yield budget("1,000,000 points", 2.5, million, 1)
    growth = million.seconds / tenth.seconds
    yield "1,000,000 against 100,000 points", "at most 12 ×", f"**{growth:.3g} ×**", growth <= 12


def radar() -> Iterator[Row]:
    if not (files := inputs.radar_files()):
        yield "The full DWD pair", "0.5 B", "not run: set COHOT_DATA", None
        return
    rain = cw.read(files)
    cold, warm = in_turns(*(partial(measure, c, rain, 3) for c in (cases.ours, cases.warm_step)))
    yield budget("The full DWD pair, defaults", 0.5, cold, 1)
    yield budget("The same, a warm 10% step in ε", 0.25, warm)
    (moving,) = in_turns(partial(measure, cases.ours, rain, 3, **_AUTO))
    yield budget('The same pair, motion="auto", n_vectors="auto"', 3, moving)


def shapes() -> Iterator[Row]:
    for work, data in (("in 3D", inputs.blobs_3d), ("on a 2D torus", inputs.torus)):
        yield budget(f"50,000 points {work}", 10, measure(cases.ours, data(50_000), 1), 2)


def tails() -> Iterator[Row]:
    for count, axes, most in ((100_000, 2, 4), (30_000, 3, 10)):
        ours = measure(cases.in_series, inputs.long_tailed(count, axes), 1)
        yield budget(f"{count:,} lognormal points in {axes}D", most, ours)


def dimensions() -> Iterator[Row]:
    data = inputs.blobs_30d(4000)
    both = in_turns(
        partial(measure, cases.ours, data, 3), partial(measure, cases.usual, data, 3, kappa="auto")
    )
    yield versus("4,000 points in 30D", 5, *both)
    ours = measure(cases.ours, inputs.blobs_30d(20_000), 1)
    yield budget("20,000 points in 30D", math.inf, ours, 4)


def sphere() -> Iterator[Row]:
    jobs = (partial(measure, cases.in_series, inputs.regional_rain(on), 1) for on in (True, False))
    curved, flat = (found.seconds for found in in_turns(*jobs))
    measured = f"**{curved / flat:.2g} ×** ({curved:.3g} s against {flat:.3g} s)"
    yield (
        "A longitude and latitude grid, against it flat",
        "at most 3 ×",
        measured,
        curved <= 3 * flat,
    )


def gyre() -> Iterator[Row]:
    data, paper = cw.datasets.double_gyre(), {"epsilon": 0.001, "kappa": math.inf}
    ours, usual = measure(cases.in_series, data, 1, **paper), measure(cases.usual, data, 1, **paper)
    yield versus("The 500-step gyre", 30, ours, usual, within=1e-3)


def motion() -> Iterator[Row]:
    jet = cw.datasets.bickley_vortices()
    for kind, most in (("tracks", 3), ("learn", 15), ("none", 20)):
        ours = measure(cases.in_series, jet, 3, motion=kind, n_vectors=7)
        yield budget(f'201 frames of 2,000 tracers, motion="{kind}"', most, ours, 1)
    step = measure(cases.warm_step, jet, 4, motion="learn", n_vectors=7)
    yield budget("The same with motion, a warm 10% step in ε", 2, step)
    paper = measure(cases.in_series, cw.datasets.double_gyre(), 5, epsilon=0.001, kappa=math.inf)
    yield budget("The 500-step gyre, against B", 2, paper)
    pairs = [flows.observed(flows.smooth_flow(n, waves=3), 0.1, 0.05) for n in (10_000, 100_000)]
    jobs = {
        "Learning": cases.learning,
        "The whole job with it": partial(cases.in_series, motion="learn"),
    }
    for work, case in jobs.items():
        tenth, whole = in_turns(*(partial(measure, case, pair, 2) for pair in pairs))
        growth = whole.seconds / tenth.seconds
        measured = f"**{growth:.3g} ×** ({whole.seconds:.3g} s against {tenth.seconds:.3g} s)"
        yield f"{work}: 100,000 against 10,000 points", "at most 12 ×", measured, growth <= 12


def checkpoints() -> Iterator[Row]:
    jet, given = cw.datasets.bickley_vortices(), {"motion": "tracks", "n_vectors": 7}
    every, ten = in_turns(
        *(partial(measure, cases.in_series, jet, 3, checkpoints=k, **given) for k in ("all", 10))
    )
    ratio = every.seconds / ten.seconds
    measured = f"**{ratio:.2g} ×** ({ten.seconds:.3g} s against {every.seconds:.3g} s)"
    yield '201 frames of 2,000 tracks: 10 checkpoints against "all"', "3 ×", measured, ratio >= 3


def ocean() -> Iterator[Row]:
    work = '40,000 Agulhas tracers, 91 frames, motion="auto", n_vectors="auto"'
    if (path := inputs.real_file("agulhas_currents.nc")) is None:
        yield work, "40 B", "not run: set COHOT_DATA", None
        return
    data = cw.tracers(path, n=40_000, frames=91, progress=False)
    yield budget(work, 40, measure(cases.in_series, data, 1, **_AUTO))
    ours = measure(cases.in_series, data, 1, checkpoints=10, **_AUTO)
    yield budget("The same with 10 checkpoints", math.inf, ours)


def series() -> Iterator[Row]:
    ours = measure(cases.in_series, inputs.turning_wells(20_000, 200), 1)
    yield budget("200 frames of 20,000 points, defaults", 100, ours, 2)


def scaled(work: str, most: float, *pair: cw.Snapshots, **parameters: Any) -> Row:
    jobs = (partial(measure, cases.in_series, data, 1, **parameters) for data in pair)
    less, more = (found.seconds for found in in_turns(*jobs))
    measured = f"**{more / less:.3g} ×** ({more:.3g} s against {less:.3g} s)"
    return work, f"at most {most:g} ×", measured, more <= most * less


def scaling() -> Iterator[Row]:
    """At one ε, since the automatic one falls with more frames, and with more tracks."""
    for work, sizes in (
        ("20 frames: 20,000 against 2,000 points", ((2000, 20), (20_000, 20))),
        ("2,000 points: 200 against 20 frames", ((2000, 20), (2000, 200))),
    ):
        yield scaled(work, 12, *(inputs.turning_wells(*size) for size in sizes), epsilon=0.02)
    tracks = map(inputs.abc_tracks, (2200, 4400))
    given = {"motion": "tracks", "checkpoints": 5, "n_vectors": 6}
    yield scaled("The ABC flow: 4,400 against 2,200 tracks", 5, *tracks, **given)
    yield scaled(
        "Dense images: 1,000² against 1,001²", 1.3, *map(inputs.dense_images, (1001, 1000))
    )


def vortices() -> Iterator[Row]:
    def row(make: Callable[..., cw.Snapshots], *args: Any, **kw: Any) -> Any:
        return partial(measure, cases.census, partial(make, *args, **kw), 1)

    tenth, whole = in_turns(*(row(cw.datasets.turbulence, n, 90) for n in (40_000, 400_000)))
    yield budget("Vortices of 40,000 tracks in turbulence, 91 frames", 4, tenth, 1)
    growth = whole.seconds / tenth.seconds
    measured = f"**{growth:.3g} ×** ({whole.seconds:.3g} s, {whole.gigabytes:.2f} GB)"
    yield "The same with 400,000 tracks", "at most 13 ×", measured, growth <= 13
    work = "Vortices of 40,000 tracks in the Agulhas currents, 91 frames"
    if (path := inputs.real_file("agulhas_currents.nc")) is None:
        yield work, "4 B, 1 GB", "not run: set COHOT_DATA", None
        return
    yield budget(work, 4, *in_turns(row(cw.tracers, path, n=40_000, frames=91, progress=False)), 1)


def record() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        sea_level(4 * _DAYS, box=((-60, 0), (25, 50))).to_netcdf(path := Path(folder) / "sea.nc")
        jobs = (partial(measure, cases.field_census, path, days) for days in (_DAYS, 4 * _DAYS))
        short, long = in_turns(*jobs)
    yield budget(f"Vortices of {_DAYS} days of sea level, 60° × 25°", math.inf, short)
    growth, memory = long.seconds / short.seconds, long.gigabytes / short.gigabytes
    measured = f"**{growth:.2g} ×** ({long.seconds:.3g} s, {long.gigabytes:.2f} GB)"
    yield (
        "Four times as long a record",
        "4.5 ×, the same memory",
        measured,
        growth <= 4.5 and memory < 1.15,
    )


def lineages() -> Iterator[Row]:
    makers = (partial(inputs.cells_in_a_wind, frames) for frames in (40, 400))
    tenth, whole = in_turns(*(partial(measure, cases.lineage, make, 1) for make in makers))
    yield budget("The lineage of 40 frames of 320 × 320", 5, tenth, 1)
    growth = whole.seconds / tenth.seconds
    measured = f"**{growth:.3g} ×** ({whole.seconds:.3g} s, {whole.gigabytes:.2f} GB)"
    yield "The same with 400 frames", "at most 12 ×", measured, growth <= 12


def ott() -> Iterator[Row]:
    work = "OTT-JAX, transport only: 4,000 points, auto ε, κ = 1"
    if find_spec("ott") is None:
        yield work, "", "not run: install the `benchmark` extra", None
        return
    yield budget(work, math.inf, measure(cases.ott_transport, wells(4000), 5, "auto", 1))


def browser() -> Iterator[Row]:
    from .browser import measure as in_chromium

    yield from in_chromium()


_ALL = (
    small,
    sharp,
    large,
    radar,
    shapes,
    tails,
    dimensions,
    sphere,
    gyre,
    motion,
    checkpoints,
    series,
    scaling,
    ocean,
    vortices,
    record,
    lineages,
    ott,
    browser,
)
GROUPS = {group.__name__: group for group in _ALL}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"any of {', '.join(GROUPS)}; default: all")
    names = parser.parse_args().groups or list(GROUPS)
    if unknown := set(names) - set(GROUPS):
        parser.error(f"no such group: {', '.join(sorted(unknown))}")
    print("| Work | Required | Measured | Holds |\n|---|---|---|---|")
    missed = False
    for name in names:
        for *cells, holds in GROUPS[name]():
            verdict = "" if holds is None else "yes" if holds else "**no**"
            print("|", " | ".join([*cells, verdict]), "|", flush=True)
            missed |= holds is False
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
