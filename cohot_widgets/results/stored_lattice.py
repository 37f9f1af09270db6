"""The cells of the data's file, as a part of a saved result."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..geometry.placement import Placement
from ..snapshots import Snapshots
from ..snapshots.lattice import Axis, Lattice


def lattice_entries(data: Snapshots) -> tuple[dict[str, Any] | None, dict[str, Any]]:
    """Its part of the header, and its arrays."""
    if (lattice := data._lattice) is None:
        return None, {}
    axes = {"x": lattice.x, "y": lattice.y}
    facts = {
        **{k: (a.name, a.size, list(a.attributes.items()), a.turned) for k, a in axes.items()},
        "placement": lattice.placement and (lattice.placement.crs, lattice.placement.metres),
        "affine": lattice.affine,
    }
    arrays = {f"lattice_{k}": axis.values for k, axis in axes.items()}
    arrays |= {"lattice_listed": lattice.listed}
    arrays |= {f"cells_{t}": cells for t, cells in enumerate(data._cells or ())}
    return facts, {name: values for name, values in arrays.items() if values is not None}


def with_lattice(
    data: Snapshots, facts: Mapping[str, Any] | None, archive: Mapping[str, Any]
) -> Snapshots:
    if facts is None:
        return data

    def axis(key: str) -> Axis:
        name, size, attributes, turned = facts[key]
        return Axis(name, size, archive.get(f"lattice_{key}"), dict(attributes), turned)

    placement = facts["placement"] and Placement(*facts["placement"])
    affine = facts["affine"] and tuple(facts["affine"])
    lattice = Lattice(axis("x"), axis("y"), placement, affine, archive.get("lattice_listed"))
    cells = None if data.grid else tuple(archive[f"cells_{t}"] for t in range(len(data)))
    return replace(data, _lattice=lattice, _cells=cells)
