"""The numbers of the evidence, worked out again from the dense plan as docs/evidence.md says."""

import math

import numpy as np
import pytest

import cohot_widgets as cw
from benchmarks.flows import gyre
from cohot_widgets.results import evidence

from .helpers import blobs, run


def loss(plan, region):
    """The mass that these rows send outside the best columns of the same mass."""
    room, sent = plan.sum(axis=0), plan[region].sum(axis=0)
    order = np.argsort(-sent / room)
    filled, caught = (np.append(0, values[order].cumsum()) for values in (room, sent))
    return sent.sum() - np.interp(sent.sum(), filled, caught)


def voronoi_leak(plan, points, cells):
    random, leaks = np.random.default_rng(1), []
    for _ in range(150):
        seeds = random.choice(points, cells, replace=False)
        nearest = np.linalg.norm(points[:, None] - seeds, axis=2).argmin(axis=1)
        masses = np.bincount(nearest, plan.sum(axis=1))
        leaks.append(sum(loss(plan, nearest == k) for k in range(cells)) / (masses @ (1 - masses)))
    return np.mean(leaks)


def chance_leaks(result):
    return (1 - result.evidence.chance) / (1 - result.masses)


@pytest.fixture(scope="module")
def stirred():
    return run(gyre(2, 2.0, n=300), motion="tracks", n_vectors=3, kappa=math.inf)


@pytest.mark.parametrize("n", [30, 300])
def test_the_ratios_follow_from_coherence_and_chance(n):
    result = run(blobs((n, n), spread=0.7), kappa=math.inf, n_sets=4)
    m, found = result.masses, result.evidence
    own, chance = (
        -np.log((c - 1.5 / n / m - m) / (1 - m)) for c in (result.coherence, found.chance)
    )
    np.testing.assert_allclose(found.ratios, own / chance, rtol=1e-4)
    assert found.ratio == pytest.approx(m @ np.minimum(found.ratios, 1.1), rel=1e-4)


def test_a_very_poor_set_counts_as_only_a_little_worse_than_chance():
    result = run(blobs((300, 300), spread=0.3), kappa=math.inf, n_vectors=3, epsilon=0.3)
    ratios = result.evidence.ratios
    assert ratios.max() > 1.2
    assert result.evidence.ratio == pytest.approx(result.masses @ np.minimum(ratios, 1.1), 1e-4)


def test_the_rival_of_a_tail_is_the_tail_with_its_border_moved():
    x = ((np.arange(400) + 0.5) / 400) ** 3
    result = run([x, x], n_vectors=1, kappa=math.inf, min_mass=0)
    tail, plan = result.masses[1], result.plan()
    assert (result.labels[0] == (np.arange(400) >= round(400 * (1 - tail)))).all()
    thinner = np.arange(400) >= 400 - math.floor(400 * 0.65 * tail)
    np.testing.assert_allclose(
        result.masses * (1 - result.evidence.chance), loss(plan, thinner), rtol=0.01
    )


def test_in_a_stirred_flow_the_rivals_are_voronoi_cells_of_the_better_end(stirred):
    plan, (first, last) = stirred.plan(), stirred.snapshots.points
    leak = voronoi_leak(plan.T, last, 4)
    assert leak < 0.5 * voronoi_leak(plan, first, 4)
    # The product takes the mean of 24 partitions, which is good to a few per cent.
    np.testing.assert_allclose(chance_leaks(stirred), leak, rtol=0.08)


def test_in_a_stirred_flow_the_sets_count_alike(stirred):
    found = stirred.evidence
    assert found.ratio == pytest.approx(np.minimum(found.ratios, 1.1).mean())


def test_every_cut_of_a_ring_in_two_is_a_half():
    x = np.arange(200) / 200
    shuffled = np.random.default_rng(0).permutation(200)
    data = cw.Snapshots.from_points([x, x], period=1, ids=[np.arange(200), shuffled])
    result = run(data, motion="tracks", n_vectors=1, epsilon=0.01, kappa=math.inf)
    half = loss(result.plan().T, x < 0.5)
    np.testing.assert_allclose(chance_leaks(result), half / 0.25, rtol=2e-3)


@pytest.mark.parametrize(
    ("ratio", "verdict"), [(0.7, "clear"), (0.701, "weak"), (0.9, "weak"), (0.901, "none")]
)
def test_the_thresholds_of_the_verdicts(ratio, verdict):
    assert evidence._verdict(ratio) == verdict


@pytest.mark.parametrize(
    ("ratio", "verdicts", "sentence"),
    [
        (0.004, ("clear", "weak"), "clear: they leak under 1% of what arbitrary cuts do."),
        (0.01, ("clear", "none"), "1% of what arbitrary cuts do. Set 1: no better than chance."),
        (0.8, ("clear", "none", "clear"), "80% of what arbitrary cuts do. Sets 0, 2: clear all"),
        (1.0, ("none", "clear"), "hold about as well. Set 1: clear all the same."),
    ],
)
def test_the_sentence_names_the_sets_that_differ(ratio, verdicts, sentence):
    said = evidence._sentence(evidence._verdict(ratio), ratio, verdicts)
    assert sentence in said
    assert ("under" in said, "Set" in said) == ("under" in sentence, "Set" in sentence)
