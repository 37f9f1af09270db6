"""Streams that pass through each other. The files in cases/ are simulated."""

from pathlib import Path

import numpy as np
import pytest

import cohot_widgets as cw
from benchmarks.flows import anonymous, right_links
from cohot_widgets.motion import MotionFinder

from .test_learning import with_ids


def learned_and_nearest(data):
    motion = MotionFinder(anonymous(data)).find("learn")
    return right_links(data, motion.predicted), right_links(data, data.points[:-1]), motion


def crowd(kind, step, d=2, n=200, seed=0):
    """In a periodic box, with a spacing of 1."""
    random, side = np.random.default_rng(seed), n ** (1 / d)
    x, axes = side * random.random((n, d)), np.eye(d)
    ways = {
        "lanes": np.where(x[:, 1:2] * 8 // side % 2, 1, -1) * axes[0],
        "mingled": random.choice([-1, 1], (n, 1)) * axes[0],
        "crossing": axes[random.integers(0, 2, n)],
        "some stand": (random.random((n, 1)) < 0.7) * axes[0],
    }[kind]
    steps = step * ways * random.normal(1, 0.05, (n, 1))
    frames = [random.normal(x + t * steps, 0.015) % side for t in range(3)]
    return with_ids(frames, period=side)


def test_six_lanes():
    data = cw.read(Path(__file__).parent / "cases" / "counterflow.csv")
    learned, nearest, motion = learned_and_nearest(data)
    assert learned >= nearest > 0.96 and motion.coverage.min() > 0.9


@pytest.mark.parametrize("step", [0.15, 0.3, 0.6])
@pytest.mark.parametrize("kind", ["lanes", "mingled", "crossing", "some stand"])
def test_each_stream_is_followed(kind, step):
    learned, nearest, _ = learned_and_nearest(crowd(kind, step))
    assert learned >= max(nearest, 0.95)


def test_in_three_dimensions():
    assert learned_and_nearest(crowd("mingled", 0.35, 3, 600))[0] >= 0.98


@pytest.mark.parametrize("seed", range(3))
def test_a_flow_that_loses_to_the_nearest_point_is_not_taken(seed):
    """Two wheels that turn through each other."""
    random = np.random.default_rng(seed)
    z = 11 * random.random(400) ** 0.5 * np.exp(2j * np.pi * random.random(400))
    turns = np.exp(1j * random.choice([-0.03, 0.03], 400))
    data = with_ids([(z * turns**t).view(float).reshape(-1, 2) for t in range(3)])
    learned, nearest, _ = learned_and_nearest(data)
    assert learned >= nearest
