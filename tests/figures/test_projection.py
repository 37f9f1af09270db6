import numpy as np
import pytest
from scipy.spatial.distance import pdist

from cohot_widgets import Snapshots
from cohot_widgets.geometry.projection import project


def patch(west, east, south, north):
    points = np.random.default_rng(0).uniform((west, south), (east, north), (200, 2))
    points[:, 0] = (points[:, 0] + 180) % 360 - 180
    return Snapshots.from_points([points], sphere=True)


@pytest.mark.parametrize(
    ("box", "name"),
    [
        ((170, 190, -5, 10), "Lambert"),
        ((0, 360, 75, 90), "North polar"),
        ((0, 360, -90, -75), "South polar"),
        ((13.4, 13.401, 52.5, 52.501), "Lambert"),
    ],
)
def test_regional_maps_keep_distances(box, name):
    data = patch(*box)
    projection = project(data)
    assert projection.name.startswith(name)
    np.testing.assert_allclose(pdist(projection(data.points[0])), pdist(data.positions(0)), 0.02)
    assert 4 <= len(projection.graticule()) <= 20
    assert np.isfinite(np.concatenate(projection.graticule())).all()


def test_north_is_up_and_east_is_right_across_the_date_line():
    origin, east, north = project(patch(170, 190, -5, 10))([[179, 0], [-179, 0], [179, 2]])
    np.testing.assert_allclose([east - origin, north - origin], 222.4 * np.eye(2), atol=1)


def test_the_world_map_keeps_areas():
    projection = project(patch(0, 360, -80, 80))
    assert projection.name.startswith("Hammer")
    corner, east, north = projection([[120, 60], [120.001, 60], [120, 60.001]])
    area = np.linalg.det([east - corner, north - corner])
    assert area == pytest.approx(0.111195**2 * 0.5, rel=1e-3)
