"""All that following a motion changes, beside the cost. docs/motion.md gives it in words."""

from dataclasses import dataclass, replace

from ..motion import Motion


@dataclass(frozen=True)
class Policy:
    #: Auto ε and κ follow the spacing of the points, rather than the size of the cloud.
    fine_blur: bool
    #: A step's ε and κ grow with its length in time, as diffusion does.
    timed_steps: bool
    #: A light island that lies amid other points is a vortex, and is not set aside.
    spares_vortices: bool
    #: C-means weighs each vector by its singular value, and draws far rows in.
    tempered_rows: bool
    #: SEBA keeps a feature's core, since the flow stretches the rest into filaments.
    seba_cores: bool
    #: The ends at which the evidence makes its arbitrary cuts. Along a motion any region of the
    #: last frame can be traced back, so that end is a rival too.
    cut_ends: tuple[int, ...]
    #: A set must beat itself with its border moved. A vortex has no gap around it, so it cannot.
    moved_borders: bool = True
    #: Sets count in the verdict by their mass. Between vortices the heavy sets are what is left.
    weighs_sets: bool = True


STILL = Policy(
    fine_blur=False,
    timed_steps=False,
    spares_vortices=False,
    tempered_rows=False,
    seba_cores=False,
    cut_ends=(0,),
)
MOVING = Policy(
    fine_blur=True,
    timed_steps=True,
    spares_vortices=True,
    tempered_rows=True,
    seba_cores=True,
    cut_ends=(0, 1),
)
STIRRED = replace(MOVING, moved_borders=False, weighs_sets=False)


def policy_of(motion: Motion, judging: bool = False) -> Policy:
    """Whether a motion stirs takes a while to tell, and matters only for `judging` the sets."""
    if motion.kind == "none":
        return STILL
    return STIRRED if judging and motion.stirs else MOVING
