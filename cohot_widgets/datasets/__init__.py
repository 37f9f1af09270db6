"""Example data, each one call that returns `Snapshots` with suggested parameters."""

from .agulhas import agulhas_rings
from .colonies import four_colonies
from .downloads import DataUnavailableError
from .dwd import dwd_rain
from .flows import bickley_jet, bickley_vortices, double_gyre
from .gallery import GALLERY
from .laboratory import lab_movie
from .mixtures import gaussian_mixtures_1d
from .molecules import lennard_jones
from .rain import synthetic_rain
from .turbulence import turbulence
from .wells import three_wells

__all__ = [
    "GALLERY",
    "DataUnavailableError",
    "agulhas_rings",
    "bickley_jet",
    "bickley_vortices",
    "double_gyre",
    "dwd_rain",
    "four_colonies",
    "gaussian_mixtures_1d",
    "lab_movie",
    "lennard_jones",
    "synthetic_rain",
    "three_wells",
    "turbulence",
]
