"""How much of the change between two images a flow explains, and what follows from that."""

import numpy as np
import pytest

from cohot_widgets.motion import optical_flow
from cohot_widgets.motion import optical_flow as optical

from .test_predicting import texture

FIRST = texture((80, 100))
SECOND = np.roll(FIRST, 2, axis=1)


def flow(step):
    return np.zeros((2, 80, 100)) + np.reshape([0, step], (2, 1, 1))


@pytest.mark.parametrize("noise", [0, 0.03])
@pytest.mark.parametrize("brightness", [1, 40])
def test_the_true_flow_explains_all_but_the_noise_and_standing_still_nothing(noise, brightness):
    first, second = np.random.default_rng(0).normal([FIRST, SECOND], noise)
    change = optical_flow._Change(3 * first, brightness * second)
    shares = [change.unexplained(f) for f in (flow(2), flow(1), flow(0), None)]
    assert shares == pytest.approx([0, 0.28, 1, 1], abs=0.03)


def test_the_width_of_round_spots_is_their_standard_deviation():
    spot = 7 * np.exp(-np.square(np.indices((60, 60)) - 30).sum(axis=0) / (2 * 4**2))
    assert optical_flow._Change(spot, spot).width == pytest.approx(np.hypot(4, 1), rel=0.02)


@pytest.mark.parametrize(
    ("floor", "at_rest", "step", "unexplained", "better_step", "outcome"),
    [
        (0.79, 0.34, 1, [], 9, "own"),
        (0.79, 0.36, 1, [0.59], 9, "own"),
        (0.79, 0.36, 1, [0.61, 0.24], 9, "better"),
        (0.81, 0.59, 1, [0.19], 9, "own"),
        (0.81, 0.61, 1, [0.09], 9, "own"),
        (0.81, 0.61, 1, [0.11, 0.05], 9, "better"),
        (0.81, 0.59, 1, [0.21, 0.11], 9, "own"),
        (0.81, 0.34, 1, [0.9, 0.26], 9, "own"),
        (0.81, 0.36, 1, [0.39, 0.3], 9, "own"),
        (0.81, 0.36, 1, [0.41, 0.3, 0.2], 3.1, "better"),
        (0.81, 0.36, 1, [0.41, 0.3, 0.2], 2.9, None),
        (0.79, 0.36, 1, [0.61, 0.3, 0.2], 2.9, "own"),
        (0.81, 0.36, 0.51, [0.99, 0.3, 0.3], 9, "own"),
        (0.81, 0.36, 0.49, [0.61, 0.3, 0.3], 9, None),
        (0.81, 0.36, 0.49, [0.59, 0.3, 0.3], 9, "own"),
        (0.81, 0.36, 5, [1.01, 0.3, 0.3], 9, None),
    ],
)
def test_which_flow_is_kept(monkeypatch, floor, at_rest, step, unexplained, better_step, outcome):
    """`unexplained` is what each flow leaves, in the order in which they are tried."""
    shares, flows = iter(unexplained), {"own": flow(step), "better": flow(better_step), None: None}
    monkeypatch.setattr(optical_flow._Change, "unexplained", lambda *_: next(shares))
    monkeypatch.setattr(optical_flow._Change, "width", 1.5)
    image = FIRST * (np.arange(100) < 100 * floor)
    found = optical_flow.without_background(
        image, image, flows["own"], at_rest, lambda *_: flows["better"]
    )
    assert found is flows[outcome] and next(shares, None) is None


@pytest.mark.parametrize(
    ("likeness", "levels"), [(0.34, [3, 3, 2, 2, 1, 1, 0]), (0.36, [3, 3, 2, 1, 0])]
)
def test_both_starts_are_refined_until_one_fits_or_the_levels_are_fine(
    monkeypatch, likeness, levels
):
    seen, image = [], texture((130, 260))
    monkeypatch.setattr(
        optical._ImagePair,
        "refined",
        lambda _, flow, __, level: seen.append(level) or (flow, likeness),
    )
    assert len(list(optical._coarse_to_fine(image, image))) == 5 and seen == levels


@pytest.mark.parametrize(
    ("true", "decoy", "level"),
    [
        ([0.5, 0.9, 1.2], [0, 0.3, 0.7], 1),
        ([0.7, 1.9], [0.36, 1.8], None),
        ([0.7, 2.1], [0.34, 2.1], 1),
        ([0.7], [0.34], 0),
    ],
)
def test_the_level_that_leads_the_decoy_most_is_kept_or_a_near_copy(
    monkeypatch, true, decoy, level
):
    monkeypatch.setattr(
        optical, "_coarse_to_fine", lambda a, b, _: enumerate(true if b is SECOND else decoy)
    )
    assert optical._leading_flow(FIRST, SECOND, lambda share: None) == level
