"""What the two maps show, read back from their pixels."""

import math

import numpy as np
import pytest
from playwright.sync_api import expect

from .samples import GYRE, SWAPPING, TORUS, WELLS, clumps, lonely, nearest_set, radar, rgb
from .view import shares

pytestmark = pytest.mark.browser


def apart(stage, side, gap=0.06):
    points = np.array(stage.python(f"w.result.snapshots.points[{side}]"))
    rows = lonely(points, gap)
    assert len(rows) > 20
    return rows, points[rows]


def test_points_have_their_sets_colours_paler_where_unsure(stage):
    view = stage.show(WELLS)
    for side in (0, 1):
        rows, points = apart(stage, side)
        labels, memberships = (
            np.array(stage.python(f"w.result.{name}[{side}]"))[rows]
            for name in ("labels", "memberships")
        )
        colours = view.colours(side, points)
        assert np.mean(nearest_set(colours, 3) == labels) > 0.97  # the blur mark hides a few
        paleness = np.linalg.norm(colours - [rgb(k) for k in labels], axis=1)
        assert np.corrcoef(paleness, memberships.max(axis=1))[0, 1] < -0.8


@pytest.mark.parametrize(
    ("colour", "values"), [("vector", "vectors"), ("membership", "memberships")]
)
def test_more_is_redder(stage, colour, values):
    view = stage.show(WELLS).choose("Colour", colour).choose("Which", "1")
    rows, points = apart(stage, 1)
    expected = np.array(stage.python(f"w.result.{values}[1][:, 1]"))[rows]
    assert np.corrcoef(view.colours(1, points) @ (1, 0, -1), expected)[0, 1] > 0.9
    assert stage.python("w.colour, w.colour_index") == [colour, 1]


def test_mass_is_teal_where_made_and_brown_where_destroyed(stage):
    view = stage.show(WELLS).choose("Colour", "mass_change")
    rows, points = apart(stage, 1)
    change = np.array(stage.python("w.result.mass_change[1]"))[rows]
    red, green, _ = view.colours(1, points).T
    clear = np.abs(change) > 0.05
    assert ((green > red) == (change > 0))[clear].all()
    assert np.corrcoef(green, np.abs(change))[0, 1] < -0.9


def test_density_is_darkest_in_the_wells(stage):
    view = stage.show(f"{WELLS}, colour='density'")
    points = np.array(stage.python("w.data.points[1]"))
    neighbours = (np.linalg.norm(points[:, None] - points, axis=2) < 0.2).sum(axis=1)
    assert np.corrcoef(view.colours(1, points)[:, 1], neighbours)[0, 1] < -0.9


def test_a_set_keeps_its_colour_when_its_number_changes(stage):
    view = stage.show(f"{SWAPPING}, n_vectors=1")
    points = np.array(stage.python("w.data.points[1]"))[[0, 30, 99]]
    assert stage.python("w.result.labels[1][[0, 30, 99]]") == [0, 0, 1]
    assert nearest_set(view.colours(1, points), 3).tolist() == [0, 0, 1]
    view.type("vectors", 2)
    assert stage.python("w.result.labels[1][[0, 30, 99]]") == [1, 2, 0]
    assert nearest_set(view.colours(1, points), 3).tolist() == [0, 2, 1]


def test_pan_zoom_and_reset_are_linked_with_equal_aspect(stage):
    view = stage.show(WELLS)
    home, anchor = view.edges(), view.on_page(0, (0.5, 0.5))
    stage.page.mouse.click(*anchor)
    stage.page.mouse.wheel(0, -500)
    expect(view.button("Reset")).not_to_have_attribute("data-idle", "")
    zoomed = view.settle().edges()
    assert np.ptp(zoomed[:2]) == pytest.approx(np.ptp(home[:2]) / 2)
    assert view.on_page(0, (0.5, 0.5)) == pytest.approx(anchor, abs=1.5)
    view.drag(1, [(0.5, 0.5), (0.3, 0.5), (0.1, 0.7)])
    assert view.edges(0) - zoomed == pytest.approx([0.4, 0.4, -0.2, -0.2], abs=0.01)
    assert view.edges(1) == pytest.approx(view.edges(0))
    step = np.diff(view.on_canvas(0, [(0, 0), (1, 1)]), axis=0)[0]
    assert step[0] == pytest.approx(-step[1])
    assert view.press("Reset").edges(1) == pytest.approx(home)


def test_the_blur_width_is_drawn_to_scale(stage):
    view = stage.show(f"{clumps(2)}, epsilon=0.5")
    left, _, bottom, _ = view.edges()
    pixel = 1 / np.diff(view.on_canvas(0, [(0, 0), (1, 0)])[:, 0])[0]
    xs = left + pixel * np.arange(2.5, 80)
    bar = view.colours(0, [(x, bottom + 8.5 * pixel) for x in xs]).max(axis=1) < 150
    assert bar.argmax() > 0
    length = np.flatnonzero(~bar[bar.argmax() :])[0] * pixel
    assert length == pytest.approx(math.sqrt(0.5 / 2), abs=2 * pixel)


def test_one_dimension_is_a_density_curve(stage):
    view = stage.show("cw.datasets.gaussian_mixtures_1d()")
    x, weights, labels = map(
        np.array, stage.python("w.data.points[1][:, 0], w.data.weights[1], w.result.labels[1]")
    )
    density = weights / weights.sum() / (x[1] - x[0])
    high = density > 1
    below, above = (view.colours(1, np.c_[x, density + d][high]) for d in (-0.4, 0.4))
    assert (nearest_set(below, 2) == labels[high]).all()
    assert (above == [247, 248, 250]).all()


def test_three_dimensions_turn_and_more_offer_a_choice_of_axes(stage):
    view = stage.show(clumps(3))
    before = view.image(0), view.image(1)
    box = view.map(0).bounding_box()
    stage.page.mouse.move(box["x"] + 100, box["y"] + 100)
    stage.page.mouse.down()
    stage.page.mouse.move(box["x"] + 160, box["y"] + 120)
    stage.page.mouse.up()
    assert view.settle().image(1) != before[1]
    assert view.press("Reset").image(0) == before[0]

    view = stage.show(f"{clumps(5)}, n_vectors=1").choose("Second axis", "4")
    points, labels = map(np.array, stage.python("w.data.points[1], w.result.labels[1]"))
    assert (nearest_set(view.colours(1, points[:, [0, 4]]), 2) == labels).all()


def test_a_periodic_box_wraps_its_points(stage):
    stage.python.run(f"box = {TORUS}; far = [p + 3 * box.period for p in box.points]")
    view = stage.show("cw.Snapshots.from_points(far, period=box.period), **box.suggested")
    points, labels = map(np.array, stage.python("box.points[1] % box.period, w.result.labels[1]"))
    assert np.mean(nearest_set(view.colours(1, points), 3) == labels) > 0.97


def test_the_sphere_is_whole_across_the_date_line(stage):
    stage.python.run(
        f"lonlat = [np.c_[(p[:, 1] * 2 + 360) % 360 - 180, p[:, 0] + 50] for p in {clumps(2)}]\n"
        "from cohot_widgets.figures.projection import project"
    )
    view = stage.show("cw.Snapshots.from_points(lonlat, sphere=True), n_vectors=1, height=480")
    places = np.array(stage.python("project(w.data)(lonlat[1])"))
    assert np.ptp(view.edges()[:2]) < 1500  # km
    assert (
        np.mean(nearest_set(view.colours(1, places), 2) == stage.python("w.result.labels[1]"))
        > 0.97
    )
    expect(view.root).to_contain_text("Lambert azimuthal")


@pytest.mark.parametrize(("origin", "downwards"), [("upper", True), ("lower", False)])
def test_images_are_pixels_the_right_way_up(stage, origin, downwards):
    stage.python.run("image = np.zeros((12, 16)); image[:3, :4] = 2; image[8:, 12:] = 1")
    view = stage.show(f"cw.Snapshots.from_images([image] * 2, origin={origin!r}), n_vectors=1")
    assert (view.edges()[2] > view.edges()[3]) == downwards
    inside, outside = [(3.4, 2.4), (11.6, 7.6)], [(3.6, 2), (3, 2.6), (11.4, 8), (12, 7.4)]
    assert nearest_set(view.colours(1, inside), 2).tolist() == [0, 1]
    assert (view.colours(1, outside) == [247, 248, 250]).all()


def test_the_radar_pair_shows_three_systems_at_full_resolution(stage, shared_data):
    view = stage.show(radar(shared_data))
    assert stage.python("w.result.kernel") == "image"
    expect(view.caption(0)).to_have_text("2017-08-16 01:0089,405 pixels")
    assert view.edges()[2] < view.edges()[3]  # north is up
    for side in (0, 1):
        points = np.array(stage.python(f"w.data.points[{side}][::50]"))
        for centre, label in {(410, 250): 0, (620, 260): 1, (410, 570): 2}.items():
            near = points[np.linalg.norm(points - centre, axis=1) < 50]
            assert np.mean(nearest_set(view.colours(side, near), 3) == label) > 0.95
    assert [view.table()[f"Set {k}"][0] for k in range(3)] == pytest.approx(
        [0.44, 0.34, 0.18], abs=0.03
    )
    view.hover(0, (410, 250))
    expect(view.tooltip).to_contain_text("lands in set 0")
    assert shares(view.tooltip.inner_text())[-1] > 0.5
    expect(view.choose("Colour", "density").root).to_contain_text("log scale")


def test_it_fits_400_pixels(stage):
    view = stage.show(f"{GYRE}, layout={{'width': '400px'}}")
    overflow = view.press("More").root.evaluate(
        """(root) => [...root.querySelectorAll("*")].filter((el) => {
          const [box, frame] = [el, root].map((one) => one.getBoundingClientRect());
          return box.width && (box.right > frame.right || box.left < frame.left);
        }).map((el) => el.outerHTML)"""
    )
    assert view.root.bounding_box()["width"] <= 400
    assert overflow == []


def test_names_in_the_data_stay_text(stage):
    markup = "<img src=x onerror=alert(1)>"
    stage.python.run(
        f"named = cw.Snapshots.from_points({clumps(3)}, times=[{markup!r}, 'b'])"
        f".described(name={markup!r}, axes=[{markup!r}, 'y', 'z'], notes=[{markup!r}])"
    )
    view = stage.show("named").press("More")
    expect(view.caption(0)).to_contain_text(markup)
    assert view.root.locator("img").count() == 0


def test_a_far_outlier_is_counted_and_does_not_shrink_the_view(stage):
    stage.python.run("x, y = cw.datasets.three_wells(300).points")
    view = stage.show("[np.vstack([x, [[1e6, 0]]]), y]")
    expect(view.caption(0)).to_contain_text("301 points, 1 far outside")
    expect(view.caption(1)).not_to_contain_text("outside")
    assert np.abs(view.edges()).max() < 3
