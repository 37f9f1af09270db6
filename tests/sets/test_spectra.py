"""The eigensolver, the vectors and the clusterings, on operators whose answer is known."""

from types import SimpleNamespace

import numpy as np
import pytest

import cohot_widgets as cw
from cohot_widgets.sets import cmeans, eigen, partition
from cohot_widgets.sets.islands import set_islands_aside, typical_clump
from cohot_widgets.sets.seba import fit_seba
from cohot_widgets.sets.spectrum import Spectrum, pivoted_basis, standardised
from cohot_widgets.sets.transfer import TransferOperator
from tests.helpers import dense_values


def ignore(share):
    """Takes a report of progress."""


def solved(values, count, used=2, block=2, guesses=None):
    """The leading pairs of a diagonal matrix, their residuals, and the rows of each product."""
    values, products = np.append(1, values), []

    def apply(rows):
        products.append(len(rows))
        return rows * values

    known = np.eye(1, len(values))[0]
    *_, found = eigen.in_stages(apply, known, count, used, block, ignore, guesses, early=False)
    vectors = found.vectors[:count]
    np.testing.assert_allclose(vectors @ vectors.T, np.eye(count), atol=1e-10)
    residuals = np.linalg.norm(vectors * (values - found.values[:, None]), axis=1)
    return found, residuals / np.sqrt(found.values), products


@pytest.mark.parametrize("block", [2, 5, 8])
@pytest.mark.parametrize("rate", [0.7, 0.99])
def test_lanczos_is_as_precise_as_asked_and_stops_there(block, rate):
    values = 0.04 * rate ** np.arange(3100)
    found, residuals, products = solved(values, 6, 2, block)
    np.testing.assert_allclose(found.values, values[:6], rtol=1e-6)
    assert found.converged and set(products) == {block}
    assert residuals[:2].max() < 1e-7 and residuals.max() < 1e-5
    assert sum(products) < {0.7: 18 + 3 * block, 0.99: 70 + 15 * block}[rate]


def test_copies_of_a_value_beyond_the_block_are_found():
    values = np.append([0.9] * 5, 0.6 * 0.9 ** np.arange(3100))
    np.testing.assert_allclose(solved(values, 7)[0].values, values[:7])


@pytest.mark.parametrize(
    ("value", "gap", "residual", "copies"),
    [
        (0.5, 0.9e-7, 0, True),
        (0.5, 1.1e-7, 0, False),
        (0.5, 1.0e-5, 1e-7, True),
        (0.5, 1.1e-5, 1e-7, False),
        (0.5, 4.9e-5, 1, True),
        (0.5, 5.1e-5, 1, False),
    ],
)
def test_values_may_be_copies_while_their_residuals_cannot_tell_them_apart(
    value, gap, residual, copies
):
    values, residuals = np.array([0.9, value + gap, value]), np.array([0, 0, residual])
    assert eigen._may_hide_more(values, residuals, 2) == copies
    assert not eigen._may_hide_more(values, residuals, 3)


def test_good_guesses_are_confirmed_at_once_but_too_few_are_not_trusted():
    values, guesses = 0.9 * 0.95 ** np.arange(3100), np.eye(4, 3101, 1)
    guesses += np.random.default_rng(0).normal(0, 1e-10, guesses.shape)
    assert sum(solved(values, 4, block=4, guesses=guesses)[2]) <= 8
    np.testing.assert_allclose(
        solved(values, 4, block=4, guesses=guesses[1:])[0].values, values[:4]
    )


def test_when_products_run_out_a_small_matrix_is_formed_and_a_large_one_says_so(monkeypatch):
    values = 1 - 1e-3 * np.linspace(0.1, 1, 399) ** 2
    found, _, products = solved(values, 3)
    np.testing.assert_allclose(found.values, values[:3], rtol=1e-12)
    assert (
        found.converged
        and products[-4:] == [128, 128, 128, 16]
        and 100 <= sum(products[:-4]) <= 106
    )
    assert solved(values[:90], 3)[2] == [91]
    monkeypatch.setattr(eigen, "_MOST_DENSE", 399)
    monkeypatch.setattr(eigen, "_MOST_PRODUCTS", 30)
    found, _, products = solved(values, 3)
    assert not found.converged and sum(products) == 30


class Matrix:
    """A `Plan` of one step that is given whole."""

    pairs, couplings = [SimpleNamespace(in_bulk=False)], [SimpleNamespace(kernel="sparse")]

    def __init__(self, plan, weights=None):
        self.plan = plan / plan.sum()
        self.end_weights = weights or (self.marginal(0), self.marginal(1))

    def marginal(self, t):
        return self.plan.sum(axis=1 - t)

    def pull(self, g):
        return g @ self.plan.T / self.marginal(0)

    def push(self, f):
        return f @ self.plan / self.marginal(1)

    def singular_pairs(self, m, n, count):
        return None


@pytest.mark.parametrize("shape", [(12, 9), (9, 12)])
@pytest.mark.parametrize("left_out", [0, 2])
@pytest.mark.parametrize("lightest", [1, 1e-30])
def test_vectors_are_the_standardised_singular_pairs_of_what_is_kept(shape, left_out, lightest):
    plan = np.random.default_rng(0).random(shape) ** 4
    plan[-1] *= lightest
    keep = tuple(np.arange(size) >= left_out for size in shape)
    spectrum = Spectrum(TransferOperator(Matrix(plan), keep), 20, 3, ignore)
    plan = plan[left_out:, left_out:] / plan[left_out:, left_out:].sum()
    m, n = plan.sum(axis=1), plan.sum(axis=0)
    values = np.linalg.svd(plan / np.sqrt(np.outer(m, n)), compute_uv=False)[1:]
    np.testing.assert_allclose(spectrum.values, values, atol=1e-7)
    first = spectrum.vectors(1)[0]
    f, g = spectrum.vectors(3)
    assert (f[:1] == first).all() and not f[:, :left_out].any() and not g[:, :left_out].any()
    f, g = f[:, left_out:], g[:, left_out:]
    np.testing.assert_allclose([f * m @ f.T, g * n @ g.T], [np.eye(3)] * 2, atol=1e-9)
    np.testing.assert_allclose(f @ plan / n, values[:3, None] * g, atol=1e-9)
    assert (f**3 @ m + g**3 @ n > 0).all()
    pulled = g @ plan[-1] / m[-1] / values[:3]
    if lightest < 1:  # A point of next to no mass stays within the others' range.
        pulled = np.clip(pulled, f[:, :-1].min(axis=1), f[:, :-1].max(axis=1))
    np.testing.assert_allclose(f[:, -1], pulled, atol=1e-9)
    assert spectrum.vectors(25)[1].shape == (25, shape[1]) and not spectrum.vectors(25)[0][9:].any()


@pytest.mark.parametrize("seed", range(6))
def test_a_pairs_sign_goes_by_the_skewness_of_both_ends_together(seed):
    plan = Matrix(np.random.default_rng(seed).random((9, 12)) ** 4)
    f, g = Spectrum(TransferOperator(plan), 8, 8, ignore).vectors(8)
    assert (f**3 @ plan.marginal(0) + g**3 @ plan.marginal(1) > 0).all()


@pytest.mark.parametrize(("mass", "clipped"), [(1e-30, True), (1e-11, False)])
def test_a_point_of_next_to_no_mass_cannot_stand_out_in_a_vector(mass, clipped):
    plan = Matrix(np.outer([0.5, 0.5, mass, mass], [1, 1]))
    found = Spectrum(TransferOperator(plan), 1, 1, ignore)._standard(
        0, np.array([[-1.0, 1, 9, -7]])
    )
    np.testing.assert_allclose(found, [[-1, 1, 1, -1] if clipped else [-1, 1, 9, -7]])


def pieces(*sizes, leak=0.0):
    """Each piece mixes within itself, and sends `leak` of its mass anywhere."""
    piece = np.repeat(np.arange(len(sizes)), sizes)
    return (1 - leak) * (piece[:, None] == piece) / np.array(sizes)[piece] + leak / len(piece)


def test_of_equal_values_the_first_vector_marks_the_lightest_piece():
    f, g = Spectrum(TransferOperator(Matrix(pieces(5, 2, 9, 4, leak=0.1))), 3, 3, ignore).vectors(2)
    np.testing.assert_allclose(f, g, atol=1e-9)
    np.testing.assert_allclose(f[0], np.repeat([-1 / 3, 3, -1 / 3], [5, 2, 13]))
    np.testing.assert_allclose(f[1, 5:7], 0, atol=1e-9)
    halves = Spectrum(TransferOperator(Matrix(pieces(4, 4, leak=0.1))), 1, 1, ignore).vectors(1)[0]
    np.testing.assert_allclose(halves, [[1] * 4 + [-1] * 4])


def test_a_pivoted_basis_depends_on_the_span_alone():
    random = np.random.default_rng(0)
    rows, turn = random.normal(size=(3, 20)), np.linalg.qr(random.normal(size=(3, 3)))[0]
    np.testing.assert_allclose(
        pivoted_basis(rows) @ rows, pivoted_basis(turn @ rows) @ turn @ rows, atol=1e-12
    )
    found = standardised(np.array([[4e200, 0], [0, 0], [3, 3]]), np.array([0.2, 0.8]))
    np.testing.assert_allclose(found, [[2, -0.5], [0, 0], [0, 0]])


def aside(plan, min_mass=0.05, clump=None, is_vortex=None, weights=None):
    whole = Spectrum(TransferOperator(Matrix(plan, weights)), 6, 1, ignore)
    found = set_islands_aside(whole, 1, min_mass, lambda: clump, is_vortex, ignore)
    assert (found.spectrum.operator.keep[0] == found.spectrum.operator.keep[1]).all()
    return "gave up" if found.gave_up else int(np.count_nonzero(~found.spectrum.operator.keep[0]))


def with_islands(*sizes, rest=190, leak=0.0):
    """Two halves that leak much, and then the islands."""
    plan = pieces(rest, *sizes)
    plan[:rest, :rest] = pieces(rest // 2, rest // 2, leak=0.7)
    return (1 - leak) * plan + leak / len(plan)


@pytest.mark.parametrize(
    ("sizes", "options", "outcome"),
    [
        ([9], {}, 9),
        ([11], {}, 0),
        ([11], {"min_mass": 0.06}, 11),
        ([9], {"min_mass": 0}, 0),
        ([2, 5, 3, 7, 4, 6, 8, 9], {}, 44),
        ([9] * 7, {}, 63),
        ([9] * 8, {}, "gave up"),
        ([9] * 8, {"min_mass": 0.095}, 72),
        ([9] * 8, {"min_mass": 0.09}, "gave up"),
        ([3, 5], {"clump": 0.04}, 3),
        ([3, 9], {"clump": 0.06}, 12),
        ([3, 5], {"is_vortex": lambda points: True}, 3),
        ([3, 5], {"is_vortex": lambda points: False}, 8),
    ],
)
def test_which_islands_are_set_aside(sizes, options, outcome):
    assert aside(with_islands(*sizes), **options) == outcome


@pytest.mark.parametrize(("leak", "outcome"), [(0.5, 6), (0.53, 0)])
def test_an_island_keeps_over_half_of_its_mass(leak, outcome):
    assert aside(with_islands(6, leak=leak)) == outcome


@pytest.mark.parametrize(("share", "outcome"), [(1e-10, 6), (1e-8, 0)])
def test_points_that_the_plan_has_all_but_destroyed_go_aside(share, outcome):
    kept = np.where(np.arange(190) < 6, share, 1)
    even = np.full(190, 1 / 190)
    assert aside(with_islands() * np.outer(kept, kept), weights=(even, even)) == outcome


@pytest.mark.parametrize("size", [1e-3, 40])
def test_a_typical_clump_holds_the_median_of_the_mass(size):
    random, counts = np.random.default_rng(0), [5, 9, 14, 20, 32]
    points = size * (np.repeat(30 * np.arange(5), counts)[:, None] + random.random((80, 2)))
    even, skewed = (
        np.full(80, 1 / 80),
        np.repeat([0.3, 0.25, 0.2, 0.15, 0.1] / np.array(counts), counts),
    )
    assert typical_clump(points, even, None) == pytest.approx(20 / 80)
    assert typical_clump(points, skewed, None) == pytest.approx(0.25)
    assert typical_clump(points, even, size * np.array([30.0, 30])) == pytest.approx(1)
    assert typical_clump(size * random.random((200, 2)), np.full(200, 1 / 200), None) > 0.75
    assert typical_clump(points[:7], even[:7], None) is None


@pytest.mark.parametrize(("members", "mass"), [(3, 1), (4, 0.25)])
def test_a_clump_takes_four_points(members, mass):
    points = (np.arange(members) + 20.0 * np.arange(4)[:, None]).reshape(-1, 1)
    assert typical_clump(points, np.full(len(points), 1 / len(points)), None) == pytest.approx(mass)


def test_centres_stand_still_under_weighted_steps_and_find_a_set_that_the_resample_missed():
    random = np.random.default_rng(0)
    rows = np.repeat([[-1.0, 0], [1, 0], [0, 40]], [60, 60, 3], axis=0) + random.normal(
        0, 0.3, (123, 2)
    )
    weights = random.random(123)
    centres = cmeans.fit_centres(rows, weights, rows[:120], 3)
    closeness = 1 / np.square(centres[:, None] - rows).sum(axis=2)
    pull = weights * (closeness / closeness.sum(axis=0)) ** 2
    np.testing.assert_allclose(centres, pull @ rows / pull.sum(axis=1)[:, None], atol=1e-6)
    assert sorted(np.rint(centres[:, 1] / 40)) == [0, 0, 1]


def test_every_start_has_a_centre_in_each_tight_cluster():
    rows = np.repeat([[1.0], [-3], [9], [4]], 30, axis=0) + np.linspace(0, 0.01, 120)[:, None]
    starts = [np.rint(start).ravel().tolist() for start in cmeans._starts(rows, 4)]
    assert starts[0] == [9, -3, 4, 1] and [sorted(start) for start in starts] == [[-3, 1, 4, 9]] * 3


def test_seba_turns_any_basis_of_some_pieces_into_their_indicators_heaviest_first():
    piece, random = np.repeat(np.arange(4), [10, 40, 20, 30]), np.random.default_rng(0)
    rows = random.normal(size=(4, 3))[piece]
    found = fit_seba(rows, np.ones(100), 5).memberships(rows)
    np.testing.assert_allclose(found, piece == np.array([[1], [3], [2], [0], [-1]]), atol=1e-8)


def test_seba_shrinks_two_ends_of_a_line_and_cuts_cores_at_half_their_height():
    x = np.linspace(-1, 1, 201)[:, None]
    plain, cores = (fit_seba(x, np.ones(201), 2, cut).memberships(x) for cut in (False, True))
    ramp = np.maximum((1 + x[:, 0] / x.std()) / np.sqrt(2) - 0.99, 0)
    ramp /= ramp.max()
    np.testing.assert_allclose(plain.sum(axis=0), ramp + ramp[::-1], atol=1e-6)
    np.testing.assert_allclose(cores, plain * (plain > 0.5), atol=1e-9)


def test_tempered_rows_count_by_their_values_and_stay_within_three():
    rows = np.array([[5, 0, 7], [0, -5, 0], [0, 1e9, 0]])
    expected = [[4 / (5 / 3), 0, 0], [0, -3 / np.sqrt(2), 0], [0, 3, 0]]
    np.testing.assert_allclose(partition._tempered(rows, np.array([0.4, 0.3])), expected)


def test_ties_go_to_the_first_set_and_no_share_to_none():
    shares = np.array([[0.5, 0.5, 0, 0.2], [0.5 + 1e-12, 0.5 + 1e-8, 0, 0.1], [0, 0, 0, 0.15]])
    assert partition._labels(shares).tolist() == [0, 1, -1, 0]
    assert partition._by_sign(np.array([[1], [-1e-12], [-1e-8]])).tolist() == [[1, 1, 0], [0, 0, 1]]


@pytest.mark.parametrize("spread", [0, 0.5], ids=["rows on the centres", "blobs"])
def test_the_search_for_centres_is_that_of_scikit_fuzzy_bit_for_bit(spread):
    from skfuzzy.cluster import cmeans as whole_loop

    rows = np.random.default_rng(0).normal(np.repeat(np.eye(3), 50, axis=0), spread)
    start = rows[::50]
    expected = whole_loop(rows.T, 3, 2, 0.1, 100, init=cmeans.memberships(start, rows))[0]
    np.testing.assert_array_equal(cmeans._searched(start, rows, ignore), expected)


@pytest.mark.parametrize(("apart", "epsilon", "within"), [(1, "auto", 2e-7), (9, 30, 5e-9)])
def test_many_dimensions_keep_their_values_and_all_digits_where_clumps_are_apart(
    apart, epsilon, within
):
    random = np.random.default_rng(0)
    clumps = apart * np.eye(12)[np.arange(1800) % 3] * 2
    result = cw.find_coherent_sets(
        list(clumps + random.normal(size=(2, 1800, 12))), epsilon=epsilon
    )
    expected = dense_values(result.plan())
    np.testing.assert_allclose(result.singular_values[:6], expected, rtol=0, atol=within)
