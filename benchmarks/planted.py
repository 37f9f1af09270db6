"""Simulated series whose lineage is known, and the scores of a `Lineage` against that truth."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

import cohot_widgets as cw

# By how many frames an event may be off.
SLACK = {"birth": 4, "death": 4, "merge": 6, "split": 6}
KINDS = ["merge"] * 3 + ["split"] * 3 + ["life"] * 6 + ["steady"] * 3


class Event(NamedTuple):
    kind: str
    frame: float
    place: np.ndarray


def planted(seed, frames=40, side=320, wind=2.5, radii=(4, 6), period=False):
    """Images of cells in a wind, and their 18 events.

    Of 15 sites, three hold a pair that closes by 0.3 radii a frame, three a pair that parts, six a
    cell that fades in and out over three frames, and three a steady cell. With `period`, the cells
    go round a periodic box and their events recur every 40 frames.
    """
    random = np.random.default_rng(seed)
    pixels = np.stack(np.meshgrid(np.arange(side), np.arange(side)), axis=-1).astype(float)
    sites = np.array([(x, y) for x in (40, 108, 176) for y in (36, 98, 160, 222, 284)]) * side / 320
    velocity, cells, events = np.array([wind, 0.0]), [], []
    for site, kind in zip(random.permutation(sites), KINDS, strict=True):
        site, radius = site + random.uniform(-4, 4, 2), random.uniform(*radii)
        t = np.arange(frames) % 40
        if kind in ("merge", "split"):
            when, angle = random.uniform(14, 26), random.uniform(0, np.pi)
            apart = np.clip(2.9 + (0.3 if kind == "split" else -0.3) * (t - when), 0.8, 7) * radius
            arm = np.outer(apart / 2, [np.cos(angle), np.sin(angle)])
            cells += [(site + sign * arm, radius, random.uniform(1, 3) + 0 * t) for sign in (1, -1)]
            events.append(Event(kind, when, site + velocity * when))
            continue
        height = random.uniform(1, 3) + 0 * t
        if kind == "life":
            born, gone = random.uniform(5, 14), random.uniform(26, 35)
            height *= np.clip(np.minimum(t - born, gone - t) / 3 + 0.5, 0, 1)
            events += [
                Event(k, at, site + velocity * at) for k, at in (("birth", born), ("death", gone))
            ]
        cells.append((site + np.zeros((frames, 2)), radius, height))
    noise, images = _smooth(random, side), []
    for t in range(frames):
        image = np.zeros((side, side))
        for places, radius, heights in cells:
            gaps = pixels - places[t] - velocity * t
            gaps -= period * side * np.rint(gaps / side)
            image += heights[t] * np.exp(-np.square(gaps).sum(axis=-1) / (2 * radius**2))
        noise = 0.9 * noise + np.sqrt(1 - 0.9**2) * _smooth(random, side)
        image *= np.exp(0.35 * ndimage.shift(noise, t * velocity[::-1], order=1, mode="grid-wrap"))
        images.append(np.where(image > 0.1, image, 0))
    return images, events


def _smooth(random, side, width=3):
    noise = ndimage.gaussian_filter(random.normal(size=(side, side)), width, mode="wrap")
    return noise / noise.std()


def drawn(images, count, seed):
    """So many points, drawn afresh from each image."""
    random, frames = np.random.default_rng(seed), []
    for image in images:
        cells = random.choice(image.size, count, p=image.ravel() / image.sum())
        rows, columns = np.divmod(cells, image.shape[1])
        frames.append(np.column_stack([columns, rows]) + random.uniform(-0.5, 0.5, (count, 2)))
    return frames


def reported(lineage):
    """A lineage's events, each at the place of its set."""
    places = lineage.observations().set_index(["set", "frame"])[["x", "y"]]
    return [
        Event(kind, frame, places.loc[own, frame - (kind in ("merge", "death"))].to_numpy())
        for frame, kind, own in lineage.events[["frame", "kind", "set"]].itertuples(index=False)
    ]


def scored(found, truth, reach=35):
    """How many true events were found, and how many of the found ones are false."""
    left = list(found)
    for event in truth:
        for k, other in enumerate(left):
            near = np.linalg.norm(other.place - event.place) < reach
            if (
                near
                and other.kind == event.kind
                and abs(other.frame - event.frame) <= SLACK[event.kind]
            ):
                del left[k]
                break
    return len(found) - len(left), len(left)


def sheet(seed, frames=30, side=256, count=250):
    """Masks of touching cells that jostle, divide and vanish; and each cell's predecessor.

    A cell has the pixels nearest to its centre, and each step draws centres towards their cells'
    middles. A predecessor is a number in the mask before.
    """
    random = np.random.default_rng(seed)
    pixels = np.stack(np.meshgrid(np.arange(side), np.arange(side)), axis=-1).reshape(-1, 2)
    centres, masks, predecessors = random.uniform(0, side, (count, 2)), [], []
    before = np.arange(count)
    for t in range(-5, frames):
        cells = cKDTree(centres).query(pixels)[1]
        present, cells = np.unique(cells, return_inverse=True)
        centres, sizes = centres[present], np.bincount(cells)
        if t >= 0:
            masks.append(cells.reshape(side, side) + 1)
            predecessors.append(dict(enumerate(before[present] + 1, 1)))
        middles = np.column_stack([np.bincount(cells, x) / sizes for x in pixels.T])
        centres += 0.5 * (middles - centres) + random.normal(0, 1.2, centres.shape)
        centres += np.sin(centres[:, ::-1] / 40 + t / 5)
        fate = random.random(len(centres)) if t >= 0 else np.full(len(centres), 0.5)
        angles = random.uniform(0, np.pi, len(centres))
        arms = (fate > 0.98)[:, None] * 3 * np.column_stack([np.cos(angles), np.sin(angles)])
        before = np.append(np.flatnonzero(fate > 0.02), np.flatnonzero(fate > 0.98))
        centres = np.vstack([(centres + arms)[fate > 0.02], (centres - arms)[fate > 0.98]])
        order = random.permutation(len(centres))
        centres, before = centres[order], before[order]
    return masks, predecessors[1:]


def predecessors_of(lineage):
    """For each frame after the first: each mask's number, with that of its predecessor."""
    table, lives = lineage.observations(), lineage.to_dataframe()
    masks = [dict(zip(rows.set, rows["mask"], strict=True)) for _, rows in table.groupby("frame")]
    return [
        {
            number: before.get(own, before.get(lives.parent[own]))
            for own, number in now.items()
            if own in before or lives.parent[own] in before
        }
        for before, now in pairwise(masks)
    ]


def by_overlap(first, second, least=0.0):
    """Each object of the second mask, with that of the first which covers most of it."""
    both = (first > 0) & (second > 0)
    pairs, counts = np.unique(
        np.column_stack([second[both], first[both]]), axis=0, return_counts=True
    )
    enough = counts >= least * np.bincount(second.ravel())[pairs[:, 0]]
    return dict(pairs[enough][np.argsort(counts[enough])].tolist())


def f1_scores(found, truth):
    """For links, and for divisions. A division is right if its parent and all its daughters are."""

    def links(steps):
        return {(t, *link) for t, step in enumerate(steps) for link in step.items()}

    def divisions(steps):
        daughters = {}
        for t, child, parent in links(steps):
            daughters.setdefault((t, parent), set()).add(child)
        return {(key, frozenset(own)) for key, own in daughters.items() if len(own) > 1}

    pairs = ((of(found), of(truth)) for of in (links, divisions))
    return tuple(2 * len(a & b) / (len(a) + len(b)) for a, b in pairs)


def migrating_cells(folder, frames=None):
    """The real masks, numbered afresh in each frame, and their true predecessors."""
    import tifffile

    tracks = np.loadtxt(folder / "man_track.txt", int)
    parents, random = dict(tracks[:, [0, 3]].tolist()), np.random.default_rng(0)
    masks, truth, before = [], [], {}
    for path in sorted(folder.glob("*.tif"))[:frames]:
        image = tifffile.imread(path)
        labels = np.unique(image[image > 0]).tolist()
        now = dict(zip(labels, (random.permutation(len(labels)) + 1).tolist(), strict=True))
        lookup = np.zeros(image.max() + 1, np.uint16)
        lookup[labels] = list(now.values())
        masks.append(lookup[image])
        sources = {now[k]: before.get(k, before.get(parents.get(k))) for k in labels}
        truth.append({number: source for number, source in sources.items() if source})
        before = now
    return masks, truth[1:]


def rain_links(data, threshold, lag, least=25):
    """Cells are chained through `lag` frames by overlap along the motion. Counts those chains, and
    how many are met when the two end frames are linked directly: by overlap, by overlap after our
    motion, by the largest flow, and by the sets' numbers and merges."""
    from cohot_widgets.motion.optical_flow import flows_along
    from cohot_widgets.motion.pixels import painted, unseen

    images = [painted(data.grid, *frame) for frame in zip(data.points, data.weights, strict=True)]
    masks, closed = [_cells(image, threshold, least) for image in images], np.zeros(2, bool)
    images = [np.where(unseen(data, t), np.nan, image) for t, image in enumerate(images)]

    def heirs(t, later, flow, least=0.0):
        places = np.indices(masks[t].shape) + (0 if flow is None else flow)
        return by_overlap(ndimage.map_coordinates(masks[later], places, order=0), masks[t], least)

    steps = [heirs(t, t + 1, flow, 0.3) for t, flow in enumerate(flows_along(images, closed))]
    counts = np.zeros(5, int)
    for t in range(0, len(data) - lag, 3):
        chains, later = {k: k for k in range(1, masks[t].max() + 1)}, t + lag
        for step in steps[t:later]:
            chains = {k: step[now] for k, now in chains.items() if now in step}
        found = cw.track_sets(data[[t, later]], masks=[masks[t], masks[later]], progress=False)
        table, lives = found.observations(), found.to_dataframe()
        first, last = (dict(zip(r.set, r["mask"], strict=True)) for _, r in table.groupby("frame"))
        flows = found.flows.query("source >= 0 and target >= 0").sort_values("mass")
        rivals = (
            heirs(t, later, None),
            heirs(t, later, *flows_along([images[t], images[later]], closed)),
            {first[a]: last[b] for a, b in zip(flows.source, flows.target, strict=True)},
            {mask: last.get(own, last.get(lives.merged_into[own])) for own, mask in first.items()},
        )
        met = (sum(one.get(k) == end for k, end in chains.items()) for one in rivals)
        counts += [len(chains), *met]
    return counts


def _cells(image, threshold, least):
    cells = ndimage.label(image > threshold)[0]
    return ndimage.label((np.bincount(cells.ravel()) >= least)[cells] & (cells > 0))[0]
