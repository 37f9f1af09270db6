"""Vortices are sought on surfaces."""


def require_surface(dimension: int) -> None:
    if dimension != 2:
        raise ValueError(
            f"vortices are found in the plane and on the sphere, and this data is {dimension}D. "
            "Take two of its axes, or use find_coherent_sets, whose SVD works in any dimension."
        )
