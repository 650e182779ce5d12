"""Printed cells for the tests of the moments engine."""

from itertools import islice

import numpy as np
from cells import CUBIC, box, cell
from scipy.constants import physical_constants

from whitneyhom.effective.fit.method import Method
from whitneyhom.effective.fit.solutions import solve
from whitneyhom.waves.moments.engine import MomentsEngine

Z0 = physical_constants["characteristic impedance of vacuum"][0]
MOMENTS = {"lattice": CUBIC, "engine": "moments"}
FR4 = {"eps": 4.4, "loss_tangent": 0.02}
ALONG_X = {"basis": {"directions": ["x"], "probes": []}}
NO_PROBES = {"basis": {"probes": []}}


def sheet(conductance):
    return {"sheet_conductance": str(complex(conductance) / Z0).strip("()")}


def layer(low, high, material):
    return box(["endless", "endless", high - low], material, center=[0, 0, (low + high) / 2])


def split_ring(material="pec", **more):
    shape = {"form": "square", "outer_radius": 0.4, "inner_radius": 0.3, "gap": 0.1, "height": 0}
    return {"shape": "split_ring", **shape, "material": material, **more}


# A square split ring on FR4, which resonates near a/λ₀ = 0.113.
RING = layer(0, 0.1, FR4), split_ring()


def on_levels(*inclusions, count, **keys):
    """The solutions on the first levels."""
    built = cell(*inclusions, **MOMENTS | keys)
    method, (frequency,) = Method(built), built.frequencies
    solvers = islice(MomentsEngine(method.cell).solvers(frequency, "3D"), count)
    return [solve(method, [frequency], "3D", solver)[frequency] for solver in solvers]


def r_and_t(amplitudes):
    """(2, angles, 2): r and t, for s and p."""
    return np.array([amplitudes[:, [0, 1], [0, 1]], amplitudes[:, [2, 3], [0, 1]]])
