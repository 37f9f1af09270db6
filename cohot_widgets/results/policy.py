"""All that following a motion changes, beside the cost. docs/motion.md gives it in words."""

from dataclasses import dataclass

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
    #: The evidence adds so many standard errors to a set's leak. Under a fine blur, a border picks
    #: its way between the very points that judge it.
    luck: float
    #: A set may also prove itself by lasting, since a vortex has no gap around it. The sets then
    #: count alike in the verdict, and the poorest not at all: it is what the others leave.
    lasting: bool


STILL = Policy(
    fine_blur=False,
    timed_steps=False,
    spares_vortices=False,
    tempered_rows=False,
    seba_cores=False,
    cut_ends=(0,),
    luck=0.0,
    lasting=False,
)
MOVING = Policy(
    fine_blur=True,
    timed_steps=True,
    spares_vortices=True,
    tempered_rows=True,
    seba_cores=True,
    cut_ends=(0, 1),
    luck=3.0,
    lasting=True,
)


def policy_of(motion: Motion) -> Policy:
    return STILL if motion.kind == "none" else MOVING
