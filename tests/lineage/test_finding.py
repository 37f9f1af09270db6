"""Events on series whose truth is known, in every kind of space; and none where there are none."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import ndimage

import cohot_widgets as cw
from benchmarks.planted import drawn, planted, reported, scored
from tests.said import refused

from .series import FOUR, bumps, flocks, kinds, storms, tracked


def test_planted_events_are_found_in_images_and_in_points_drawn_from_them():
    images, truth = planted(seed=101)
    found, false = scored(reported(tracked(images)), truth)
    assert found >= 17 and false <= 1
    found, false = scored(reported(tracked(drawn(images, 3000, 0), motion="none")), truth)
    assert found >= 16 and false <= 2


def test_events_name_the_sets_that_take_part():
    found = storms()
    lives, events = found.to_dataframe(), found.events.set_index("kind")
    assert kinds(found) == FOUR and found.motion == "learn"
    merge, split = events.loc["merge"], events.loc["split"]
    assert (lives.fate[merge.set], lives.merged_into[merge.set]) == ("merge", merge.other)
    assert (lives.origin[split.set], lives.parent[split.set]) == ("split", split.other)
    before, after = (set(found.labels[merge.frame - k]) for k in (1, 0))
    assert {merge.set, merge.other} <= before and merge.set not in after and merge.other in after
    before, after = (set(found.labels[split.frame - k]) for k in (1, 0))
    assert {split.set, split.other} <= after and split.set not in before


@pytest.mark.parametrize("dimension", [1, 2, 3, 8, 30])
def test_points_merge_and_split_in_any_dimension(dimension):
    assert kinds(tracked(flocks(dimension), motion="none")) == ["merge", "split"]


def test_a_periodic_edge_and_the_date_line_cut_no_set():
    frames = [points + np.array([0.3 * t, 0]) for t, points in enumerate(flocks())]
    plain = tracked(frames, motion="none")
    box = cw.Snapshots.from_points([points % (80, 20) for points in frames], period=(80, 20))
    degrees = [(points / 10 + (359.7, 90)) % 360 - (180, 90) for points in frames]
    globe = cw.Snapshots.from_points(degrees, sphere=True)
    speed = plain.observations().query("set == 0").u.mean()
    for data, unit in ((box, 1), (globe, 11.12)):
        found = tracked(data, motion="none")
        assert kinds(found) == ["merge", "split"] and found.n_sets == plain.n_sets
        table = found.observations()
        assert table.area.max() == pytest.approx(unit**2 * plain.observations().area.max(), rel=0.3)
        assert table.query("set == 0").u.mean() == pytest.approx(unit * speed, abs=0.05 * unit)


def test_images_on_the_sphere_have_true_areas():
    import xarray

    values = [bumps((20 + t, 16, 1), (20 + t, 48, 1)) for t in range(6)]
    coordinates = {"time": range(6), "lat": np.arange(64.0), "lon": np.arange(96.0)}
    table = tracked(xarray.DataArray(values, coordinates), motion="none").observations()
    south, north = table.query("frame == 0").sort_values("latitude").itertuples()
    cosines = np.cos(np.radians(np.arange(64)))[:, None]
    assert south.mass == pytest.approx(111.195**2 * (values[0] * cosines)[:32].sum(), rel=0.01)
    assert north.mass / south.mass == pytest.approx(
        np.cos(np.radians(48)) / np.cos(np.radians(16)), rel=0.01
    )


def test_ids_carry_sets_through_steps_longer_than_their_distance():
    cloud = np.repeat([[0.0, 0], [12, 0]], 100, 0) + np.random.default_rng(0).normal(size=(200, 2))
    frames = [(cloud - (6, 0)) * (-1) ** t for t in range(5)]
    data = cw.Snapshots.from_points(frames, ids=[np.arange(200)] * 5)
    followed, blind = tracked(data), tracked(data, motion="none")
    assert followed.motion == "tracks" and (followed.labels[0] == followed.labels[1]).all()
    assert (blind.labels[0] != blind.labels[1]).all()


def test_a_light_set_keeps_as_much_of_its_mass_as_a_heavy_one():
    table = tracked([bumps((25, 30, 30), (70, 30, 1))] * 4, motion="none").observations().dropna()
    assert table.set.nunique() == 2 and (table.lost.abs() < 0.02 * table.mass).all()
    assert (table.coherence > 0.98).all()


def test_what_crosses_the_edge_or_the_radars_reach_is_not_born_or_dead():
    frames = np.array([bumps((4.0 * t - 24, 32, 3), (48, 10, 2)) for t in range(38)])
    for blind in (slice(0), slice(75, None)):
        frames[:, :, blind] = np.nan
        found = tracked(frames)
        lives = found.to_dataframe()
        assert found.events.empty and (lives.origin[1], lives.fate[1]) == ("edge", "edge")
        touches = found.observations().query("set == 1").touches_edge.tolist()
        assert touches[0] and touches[-1] and not touches[len(touches) // 2]


def test_a_set_may_die_and_leave_a_dry_frame():
    found = tracked([bumps((40, 30, height)) for height in (2, 2, 2, 0, 0, 1, 1, 1)])
    assert found.events[["frame", "kind"]].to_numpy().tolist() == [[3, "death"], [5, "birth"]]


def _blobs(random):
    return bumps(*np.column_stack([random.uniform(0, 128, (25, 2)), np.ones(25)]), shape=(128, 128))


def _field(random):
    return np.exp(12 * ndimage.gaussian_filter(random.normal(size=(96, 96)), 4))


@pytest.mark.parametrize(
    "make",
    [
        lambda random: random.random((1000, 2)),
        lambda random: random.random((5000, 2)),
        lambda random: random.random((1000, 1)),
        lambda random: random.random((2000, 3)),
        lambda random: random.random((64, 64)),
        _blobs,
        _field,
        lambda random: drawn([_blobs(random)], 2000, 0)[0],
    ],
)
def test_data_with_no_lasting_sets_gives_none_and_says_why(make):
    random = np.random.default_rng(5)
    found = tracked([make(random) for _ in range(12)], motion="none")
    assert found.n_sets == 0 and found.notes[0].code.startswith("no-sets")
    assert found.events.empty and found.observations().empty and found.to_dataframe().empty
    assert found.flows.empty and found.transition_matrix().empty and (found.labels[3] == -1).all()


def test_images_of_noise_have_no_set():
    found = tracked(list(np.random.default_rng(0).random((6, 96, 96))))
    assert found.n_sets == 0 and found.notes[0].code.startswith("no-sets")


def test_the_controls_of_the_small_graph():
    data = cw.datasets.storms()[::2]
    usual = tracked(data, motion="none")
    assert kinds(usual) == FOUR
    assert tracked(data, motion="none", min_mass=0.3).n_sets < usual.n_sets
    assert tracked(data, motion="none", min_life=15).n_sets < usual.n_sets
    frames = [bumps((40, 32, 1), (53, 32, 1))] * 4
    assert [tracked(frames, motion="none", joining=j).n_sets for j in (0.1, 0.9)] == [2, 1]


def test_each_step_is_a_task_of_a_dask_cluster():
    from distributed import Client

    data, submitted = cw.datasets.storms()[10:18], []
    with Client(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as client:

        class Counting:
            def submit(self, function, *arguments):
                submitted.append(function.__name__)
                return client.submit(function, *arguments)

        remote = tracked(data, executor=Counting())
    assert submitted.count("solve_step") == 7
    local = tracked(data)
    np.testing.assert_equal(remote.labels, local.labels)
    np.testing.assert_allclose(remote.flows.mass, local.flows.mass, rtol=1e-6)


@pytest.mark.parametrize("stage", ["Optical flow", "Finding the peaks", "Transport"])
@pytest.mark.parametrize("pool", [None, ThreadPoolExecutor(1)])
def test_each_stage_reports_and_can_be_stopped(stage, pool):
    def listener(done, total, label):
        if label == stage and done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cw.track_sets(cw.datasets.storms()[:3], progress=listener, executor=pool)


@pytest.mark.parametrize(
    ("expected", "options"),
    [
        ("bad-argument | min_mass=", {"min_mass": -1}),
        ("bad-argument | joining=", {"joining": 2}),
        ("bad-argument | groups= | masks=", {"groups": "a", "masks": []}),
        ("bad-argument | groups=", {"groups": [[1, 2]]}),
        ("not-applicable | motion=", {"motion": "tracks"}),
    ],
)
def test_bad_keywords_are_named(expected, options):
    with refused(expected):
        tracked(flocks(frames=7), **options)


@pytest.mark.parametrize(
    ("steps", "frames"), [([1.2], 2), ([1.2, -1.2], 2), ([1.2, -1.2], 12), ([1.2, -1.2, 1.2], 12)]
)
def test_a_few_flocks_that_move_their_own_width_are_followed(steps, frames):
    random = np.random.default_rng(0)
    series = [
        np.vstack([random.normal((step * t, 9 * k), 1, (800, 2)) for k, step in enumerate(steps)])
        for t in range(frames)
    ]
    found = tracked(series)
    assert found.n_sets == len(steps) and found.events.empty


def test_a_cell_that_outgrows_its_neighbour_has_not_leapt_there():
    found = tracked([bumps((25, 30, 0.5 * 1.25**t), (45, 30, 2), radius=3) for t in range(14)])
    assert found.to_dataframe().fate.tolist() == ["end", "end"]
    assert found.observations().u.abs().max() < 0.5


def test_a_lone_cell_that_ends_as_another_begins_far_off_is_not_that_one():
    found = tracked([bumps((20, 20, 2) if t < 5 else (75, 45, 2)) for t in range(10)])
    assert kinds(found) == ["birth", "death"]


@pytest.mark.parametrize("copies", [1, 3])
@pytest.mark.parametrize("sizes", [(1, 1, 1), (1, 40, 40)])
def test_a_first_frame_with_one_place_has_no_motion(sizes, copies):
    random = np.random.default_rng(0)
    assert tracked([random.normal(size=(n, 2)).repeat(copies, 0) for n in sizes]).motion == "none"
