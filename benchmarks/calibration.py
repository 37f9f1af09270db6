"""The verdicts on data with no structure, and with some: `python -m benchmarks.calibration`."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import product

import numpy as np

import cohot_widgets as cw

from . import formless

SHAPES = {
    "uniform": lambda random, size: random.random(size),
    "strip": lambda random, size: random.random(size) * np.append(6, np.ones(size[-1] - 1)),
    "Gaussian": lambda random, size: random.normal(size=size),
    "stretched": lambda random, size: random.normal(size=size) * 0.6 ** np.arange(size[-1]),
    "exponential": lambda random, size: random.exponential(size=size),
    "lognormal": lambda random, size: random.lognormal(sigma=0.8, size=size),
}
#: Points, their dimensions, and the trials of each shape.
SIZES = (
    (200, (1, 2, 3, 5, 10), 20),
    (1000, (1, 2, 3, 5, 10), 4),
    (10_000, (1, 2, 3, 5, 10), 1),
    (100_000, (1, 2, 3), 1),
)
#: Of the walkers, in spacings.
STEPS = (0.05, 0.15, 0.4, 1.0)


def noise(n: int, dimensions: tuple[int, ...], trials: int, seed: int = 0) -> Iterator[cw.Result]:
    """Two unrelated samples of one shape, with 1, 2, 3 and "auto" vectors in turn."""
    random = np.random.default_rng([seed, n])
    for k, (_, d, draw) in enumerate(product(range(trials), dimensions, SHAPES.values())):
        vectors = (2, 1, "auto", 2, 3)[k % 5]
        yield cw.find_coherent_sets(draw(random, (2, n, d)), n_vectors=vectors, progress=False)


def walks(periodic: bool, step: float, trials: int, seed: int = 0) -> Iterator[cw.Result]:
    """Random walkers with ids: 200 or 1,000 of them, on 2 to 30 frames."""
    random = np.random.default_rng([seed, periodic, round(100 * step)])
    sizes = product(range(trials), (200, 200, 1000), (2, 4, 10, 30))
    return followed(formless.walkers(random, n, frames, step, periodic) for _, n, frames in sizes)


def stirring(flow: Callable[..., cw.Snapshots], trials: int, seed: int = 0) -> Iterator[cw.Result]:
    """300 or 2,000 tracers with ids, on 6 to 41 frames, strained by 0.5 to 2 a step."""
    random = np.random.default_rng(seed)
    return followed(
        flow(random, *size)
        for _, *size in product(range(trials), (300, 2000), (6, 16, 41), (0.5, 1, 2))
    )


def followed(series: Iterable[cw.Snapshots]) -> Iterator[cw.Result]:
    """With 1, 2, 3, 7 and "auto" vectors in turn, and every other time with 10 checkpoints."""
    for k, data in enumerate(series):
        yield cw.find_coherent_sets(
            data,
            motion="auto",
            n_vectors=(2, 1, "auto", 3, 7)[k % 5],
            checkpoints=10 if k // 5 % 2 else "all",
            progress=False,
        )


def _table(heads: Sequence[str], rows: Iterable[tuple[Sequence[str], Iterable[cw.Result]]]) -> None:
    heads = [*heads, "Trials", "Clear", "Weak", "None", "Any set clear"]
    print(f"| {' | '.join(heads)} |\n{'|---' * len(heads)}|")
    for cells, results in rows:
        found = [result.evidence for result in results]
        counts = Counter(evidence.verdict for evidence in found)
        counts["any"] = sum("clear" in evidence.verdicts for evidence in found)
        shares = [f"{counts[key] / len(found):.1%}" for key in ("clear", "weak", "none", "any")]
        print(f"| {' | '.join([*cells, str(len(found)), *shares])} |", flush=True)
    print()


def main() -> None:
    _table(
        ("Points", "Dimensions"),
        (((f"{n:,}", f"{ds[0]} to {ds[-1]}"), noise(n, ds, trials)) for n, ds, trials in SIZES),
    )
    moving = {
        f"Walkers, {box}, steps of {step:g} h": walks(box == "periodic", step, 4, seed=1)
        for box, step in product(("reflecting", "periodic"), STEPS)
    }
    moving["Random shears, periodic"] = stirring(formless.shears, 4, seed=1)
    moving["Random eddies in a box"] = stirring(formless.eddies, 4, seed=1)
    _table(("Motion",), (((name,), results) for name, results in moving.items()))


if __name__ == "__main__":
    main()
