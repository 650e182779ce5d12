"""The currents on one plane of patterned sheets: all of the moment method that does not depend on frequency.

A current is J(r) = Σ_R exp(ik·R) Σ_n c_n f_n(r - R), with real functions f_n. It is tested with f_m itself.

`periodic` holds the plane's lattice and the matrices that depend on the Bloch factors. `outlines` paints the
sheets into polygons, and `widths` measures them. `paths`, `tessellation` and `blocks` cut them into a few
four-sided blocks. `grading` and `mesh` divide those, level by level, into patches that are thin at the edges.
`functions` puts the f_n on the patches, and `loops` finds their combinations without charge. With the rules
of `quadrature`, `integrals` gives their interactions at short range and `transforms` their Fourier
transforms. `blurring` gives the smoothed currents that the circulations along the cell's edges need.
"""

from whitneyhom.waves.moments.currents.blurring import blurred
from whitneyhom.waves.moments.currents.functions import LONGEST, Currents, currents_on, unknowns_on
from whitneyhom.waves.moments.currents.integrals import Interactions, interactions, potential_of
from whitneyhom.waves.moments.currents.outlines import narrowest
from whitneyhom.waves.moments.currents.periodic import Laurent
from whitneyhom.waves.moments.currents.transforms import Spectrum, spectrum

__all__ = [
    "LONGEST",
    "Currents",
    "Interactions",
    "Laurent",
    "Spectrum",
    "blurred",
    "currents_on",
    "interactions",
    "narrowest",
    "potential_of",
    "spectrum",
    "unknowns_on",
]
