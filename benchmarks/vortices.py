"""The vortices' table in docs/truth.md: how many are found and how many hold, beside NumbaCS."""

import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib.util import find_spec

import numpy as np
import shapely

import cohot_widgets as cw

from . import eddies, flows, inputs, judging
from .judging import KM, Field, Reference

_DAYS = 90
# NumbaCS has no default for how far apart two centres must be. These are degrees.
_APART = 0.5


def _timed(work: Callable[[], Sequence[cw.Vortex]]) -> tuple[Sequence[cw.Vortex], float]:
    """The second run, so that nothing is compiled in it."""
    work()
    started = time.perf_counter()
    return work(), time.perf_counter() - started


def _row(name: str, *cells: object) -> str:
    return "| " + " | ".join(map(str, (name, *cells))) + " |"


def _judged(
    name: str,
    work: Callable[[], Sequence[cw.Vortex]],
    field: Field,
    references: list[Reference],
    span: float,
) -> str:
    found, seconds = _timed(work)
    count = f"{judging.count_found(field, found, references, span)} of {len(references)}"
    return _row(name, count, len(found), f"{judging.holding(field, found):.0%}", f"{seconds:.1f} s")


def numbacs(field: Field) -> Callable[..., list[cw.Vortex]]:
    """Its rotationally coherent vortices over the whole span, from about 40,000 tracers."""
    from numbacs.diagnostics import lavd_grid_2D
    from numbacs.extraction import rotcohvrt
    from numbacs.flows import get_callable_scalar_linear, get_flow_2D, get_interp_arrays_2D
    from numbacs.integration import flowmap_n_grid_2D

    sizes = field.velocity.shape[1:]
    t, x, y = (
        a + h * np.arange(n) for a, h, n in zip(field.first, field.steps, sizes, strict=True)
    )
    narrowing = np.cos(np.radians(y))
    u, v = field.velocity[0] * KM * narrowing, field.velocity[1] * KM
    curl = (np.gradient(v, x, axis=1) - np.gradient(u * narrowing, y, axis=2)) / (KM * narrowing)
    grid, *splines = get_interp_arrays_2D(t, x, y, u, v)
    flow, vorticity = get_flow_2D(grid, *splines, 1), get_callable_scalar_linear(grid, curl)
    gap = np.sqrt(np.ptp(x) * np.ptp(y) / 40_000)
    xs, ys = (np.arange(axis[0], axis[-1], gap) for axis in (x, y))
    nodes = [each.ravel() for each in np.meshgrid(xs, ys, indexing="ij")]
    # Its integrator stalls where nothing moves, so land is masked.
    land = ~field(0, np.column_stack(nodes)).any(axis=1).reshape(len(xs), len(ys))
    ages = np.array([0, _DAYS // 2, _DAYS])

    # The compiled flow points into the splines, so they must stay alive.
    def vortices(_: object = splines, **options: float) -> list[cw.Vortex]:
        span = (0.0, float(_DAYS))
        paths, times = flowmap_n_grid_2D(flow, *span, xs, ys, np.ones(1), _DAYS + 1, mask=land)
        averaged = lavd_grid_2D(paths, times, span[1], vorticity, *nodes, mask=land)
        found, dates = [], field.epoch + ages * np.timedelta64(1, "D")
        for outline, centre in rotcohvrt(averaged, xs, ys, _APART, **options):
            if shapely.Polygon(outline).area < 15 * gap**2:  # Our own least size.
                continue
            path = paths[np.abs(xs - centre[0]).argmin(), np.abs(ys - centre[1]).argmin()]
            sense = int(np.sign(vorticity(np.column_stack([times, path])).mean()))
            shape = (outline[None], sense, field.radius(outline))
            found.append(cw.Vortex(range(3), dates, path[ages], *shape, np.nan, np.nan))
        return found

    return vortices


def agulhas() -> Iterator[str]:
    path = inputs.real_file("agulhas_currents.nc")
    if path is None or not (table := path.parents[2] / "reference/agulhas_vortices.csv").exists():
        yield _row("Agulhas currents", "not run: set COHOT_DATA")
        return
    truth = Field.from_netcdf(path), judging.references_in(table), _DAYS
    ours = partial(cw.find_vortices, path, progress=False)
    yield _judged("Agulhas currents, 90 days, from the file", ours, *truth)
    if find_spec("numbacs") is None:
        yield _row("The same by NumbaCS", "not run: pip install numbacs")
        return
    peer = numbacs(truth[0])
    yield _judged("The same by NumbaCS", peer, *truth)
    loose = partial(peer, convexity_deficiency=0.02)
    yield _judged("The same by NumbaCS, `convexity_deficiency=0.02`", loose, *truth)


def turbulence() -> Iterator[str]:
    for seed in (0, 1):
        data, field = cw.datasets.turbulence(20_000, 100, seed), eddies.turbulent_field(100, seed)
        span = data.times[-1]
        references = judging.references_by_vorticity(field, span, eddies.least_radius(data))
        seen = {
            f"Turbulence, 20,000 tracks, seed {seed}": data,
            "The same, 20% missing, noise 0.05 h": flows.observed(data, 0.2, 0.05),
            "The same, no ids, 2% missing": flows.anonymous(flows.observed(data, 0.02)),
        }
        for name, series in seen.items():
            work = partial(cw.find_vortices, series, progress=False)
            yield _judged(name, work, field, references, span)


def known() -> Iterator[str]:
    data, truth = eddies.planted()
    found, seconds = _timed(partial(cw.find_vortices, data, progress=False))
    groups = zip(truth, eddies.by_planted(found, truth), strict=True)
    errors = [np.abs(g[0].times[[0, -1]] - v[1:3]).max() for v, g in groups if len(g) == 1]
    count = f"{len(errors)} of {len(truth)}, each end within {max(errors):g} frames"
    yield _row("Planted vortices that start and stop", count, len(found), "", f"{seconds:.1f} s")
    others = {
        "Bickley jet, which has six": cw.datasets.bickley_vortices(),
        "Random walks": eddies.walkers(),
        "Shear": eddies.shear(),
    }
    for name, series in others.items():
        found, seconds = _timed(partial(cw.find_vortices, series, progress=False))
        yield _row(name, "", len(found), "", f"{seconds:.1f} s")


def main() -> None:
    print("| Data | Found | Reported | Hold | Time |\n" + "|---" * 5 + "|")
    for rows in (agulhas, turbulence, known):
        for line in rows():
            print(line, flush=True)


if __name__ == "__main__":
    main()
