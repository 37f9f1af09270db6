"""The user's own groups and masks."""

import math
from itertools import pairwise

import anndata
import numpy as np
import ot
import pandas as pd
import pytest
import tifffile

import cohot_widgets as cw
from benchmarks import planted
from tests.said import noted, refused, warned

from .series import bumps, course, discs, tracked


@pytest.mark.parametrize("options", [{}, {"epsilon": 3.0, "kappa": 20.0}])
def test_transitions_are_those_of_pots_plans_chained(options):
    frames, types = course()
    found = tracked(frames, groups=types, **options)
    assert noted(found, "samples") == (found.kappa == math.inf) == (not options)
    plans = []
    for x, y in pairwise(frames):
        problem = ot.unif(len(x)), ot.unif(len(y)), ot.dist(x, y), found.epsilon
        exact = {"numItermax": 100_000, "stopThr": 1e-12}
        plans.append(
            ot.sinkhorn_unbalanced(*problem, found.kappa, **exact)
            if options
            else ot.sinkhorn(*problem, **exact)
        )
    for start in (0, 1):
        plan = plans[1] if start else plans[0] @ (plans[1] / plans[1].sum(axis=1, keepdims=True))
        masses = pd.DataFrame(plan).groupby(types[start]).sum().T.groupby(types[2]).sum().T
        ours = found.transition_matrix(start, -1)
        assert ours.index.tolist() == masses.index.tolist()
        assert ours.columns.tolist() == masses.columns.tolist()
        np.testing.assert_allclose(ours, masses.div(masses.sum(axis=1), axis=0), atol=1e-4)
    back = found.transition_matrix(2, 1)
    np.testing.assert_allclose(back, (masses / masses.sum()).T, atol=1e-4)


def test_the_masses_of_samples_are_shares_and_nothing_is_lost():
    frames, types = course()
    table = tracked(frames, groups=types).observations()
    for row in table.itertuples():
        assert row.mass == pytest.approx(np.mean(types[row.frame] == row.group))
    assert np.nanmax(np.abs(table[["gained", "lost"]])) < 1e-5


def _cells():
    frames, types = course()
    days = np.repeat([0, 2, 5], list(map(len, frames)))
    obs = pd.DataFrame(
        {"day": days, "type": np.concatenate(types)}, [f"c{k}" for k in range(len(days))]
    )
    obs.loc["c100", "type"] = None
    cells = anndata.AnnData(obs=obs, obsm={"X_pca": np.vstack(frames)})
    return cells[np.random.default_rng(0).permutation(len(days))].copy()


def test_labels_and_transitions_go_back_into_the_anndata(tmp_path):
    (cells := _cells()).write_h5ad(path := tmp_path / "cells.h5ad")
    found = tracked(path, groups="type")
    members = found.members().loc[cells.obs_names]
    assert members.group.fillna("").tolist() == cells.obs.type.astype(object).fillna("").tolist()
    assert members.time.tolist() == cells.obs.day.tolist() and members.set["c100"] == -1
    found.save(tmp_path / "saved.npz")
    cw.load(tmp_path / "saved.npz").to_anndata(turned := cells[::-1].copy())
    turned.write_h5ad(path)
    again = anndata.read_h5ad(path)
    assert again.obs.lineage.astype(str).tolist() == again.obs.type.astype(str).tolist()
    np.testing.assert_allclose(again.uns["lineage"]["0_to_2"], found.transition_matrix())
    with refused("mismatch"):
        found.to_anndata(cells[:50].copy())


def test_a_tables_index_is_kept_and_a_missing_column_is_named():
    cells = _cells()
    table = cells.obs.assign(x=cells.obsm["X_pca"][:, 0], y=cells.obsm["X_pca"][:, 1])
    members = tracked(table, groups="type").members()
    assert members.loc[table.index].time.tolist() == table.day.tolist()
    with refused("not-found | groups= | 'type'"):
        tracked(table, groups="typo")


def test_masks_are_linked_whatever_their_numbers_down_to_one_object_and_none(tmp_path):
    masks = [
        discs((7, 15, 24), (2, 48, 24)),
        discs((1, 16, 24), (90, 48, 24)),
        discs((3, 17, 18), (4, 17, 30), (5, 47, 24)),
        discs((8, 47, 24)),
        discs(),
        discs((1, 30, 30), radius=0),
    ]
    for t, mask in enumerate(masks):
        tifffile.imwrite(tmp_path / f"m{t}.tif", mask.astype(np.uint16))
    found = tracked(masks=masks)
    assert found.events[["frame", "kind"]].to_numpy().tolist() == [
        [2, "split"],
        [3, "death"],
        [3, "death"],
        [4, "death"],
        [5, "birth"],
    ]
    table = found.observations()
    assert table.query("x > 40").set.nunique() == 1
    for row in table.itertuples():
        np.testing.assert_array_equal(
            found.label_image(row.frame) == row.set, masks[row.frame] == row.mask
        )
        assert row.mass == row.area == (masks[row.frame] == row.mask).sum()
    assert (found.label_image(4) == -1).all()
    np.testing.assert_equal(tracked(masks=tmp_path).labels, found.labels)
    found.save(tmp_path / "saved.npz")
    assert cw.load(tmp_path / "saved.npz") == found


def test_with_a_source_an_object_has_its_values_and_one_with_no_mass_is_kept():
    images = [bumps((15 + t, 24, 2), shape=(48, 64)) for t in range(3)]
    masks = [discs((t + 1, 15 + t, 24), (9, 50, 24)) for t in range(3)]
    table = tracked(images, masks=masks).observations()
    assert table.groupby("set").size().tolist() == [3, 3]
    for row in table.itertuples():
        inside = masks[row.frame] == row.mask
        assert (row.mass, row.area) == (
            pytest.approx(images[row.frame][inside].sum()),
            inside.sum(),
        )
    with refused("mismatch"):
        tracked(images, masks=masks[:2])
    with refused("bad-data"):
        tracked(masks=images)


def test_a_sheet_of_touching_cells_is_linked_as_well_as_by_overlap():
    masks, truth = planted.sheet(seed=3, frames=8, side=160, count=100)
    ours = planted.f1_scores(planted.predecessors_of(tracked(masks=masks)), truth)
    theirs = planted.f1_scores(list(map(planted.by_overlap, masks, masks[1:])), truth)
    assert ours[0] >= theirs[0] > 0.99 and ours[1] >= theirs[1]


def test_real_cells_and_their_divisions(shared_data):
    masks, truth = planted.migrating_cells(shared_data / "cells/migration", frames=16)
    links, divisions = planted.f1_scores(planted.predecessors_of(tracked(masks=masks)), truth)
    assert links >= 0.995 and divisions >= 0.9


def test_a_binary_mask_is_one_object_with_a_warning():
    with warned("maybe-labels"):
        assert tracked(masks=[discs((1, 15, 20), (2, 45, 20)) > 0] * 3).n_sets == 1
