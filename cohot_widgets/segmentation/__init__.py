"""A plan to a spectrum to sets. This layer knows arrays, and nothing of files or widgets."""

from ..geometry.sampling import Sampler
from .clumps import typical_clump
from .islands import Mainland, mainland
from .sets import Embedding, Sets, embed, find_sets
from .spectrum import NOISE, SAME, Spectrum

__all__ = [
    "NOISE",
    "SAME",
    "Embedding",
    "Mainland",
    "Sampler",
    "Sets",
    "Spectrum",
    "embed",
    "find_sets",
    "mainland",
    "typical_clump",
]
