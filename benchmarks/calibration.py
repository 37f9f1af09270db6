"""The verdicts on data with no structure, and with some: `python -m benchmarks.calibration`."""

from collections import Counter
from collections.abc import Iterator
from itertools import product

import numpy as np

import cohot_widgets as cw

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


def noise(n: int, dimensions: tuple[int, ...], trials: int, seed: int = 0) -> Iterator[cw.Result]:
    """Two unrelated samples of one shape, with 1, 2, 3 and "auto" vectors in turn."""
    random = np.random.default_rng([seed, n])
    for k, (_, d, draw) in enumerate(product(range(trials), dimensions, SHAPES.values())):
        vectors = (2, 1, "auto", 2, 3)[k % 5]
        yield cw.find_coherent_sets(draw(random, (2, n, d)), n_vectors=vectors, progress=False)


def main() -> None:
    print(
        "| Points | Dimensions | Trials | Clear | Weak | None | Lowest ratio |\n" + "|---" * 7 + "|"
    )
    for n, dimensions, trials in SIZES:
        found = [result.evidence for result in noise(n, dimensions, trials)]
        counts = Counter(evidence.verdict for evidence in found)
        cells = [f"{n:,}", f"{dimensions[0]} to {dimensions[-1]}", len(found)]
        cells += [f"{counts[verdict] / len(found):.1%}" for verdict in ("clear", "weak", "none")]
        print(
            "|",
            *(f"{cell} |" for cell in cells),
            f"{min(e.ratio for e in found):.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
