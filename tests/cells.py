"""Cells for tests, written as in a cell file."""

import numpy as np
import yaml
from scipy.linalg import expm, logm

from whitneyhom.effective.solve.homogenizer import Homogenizer
from whitneyhom.reading.load import parse_cell
from whitneyhom.results.columns import zeta_scale

SQUARE = {"type": "square", "a": 1}
CUBIC = {"type": "cubic", "a": 1}


def rod(radius, material, **more):
    return {"shape": "cylinder", "radius": radius, "material": material, **more}


def sphere(radius, material, **more):
    return {"shape": "sphere", "radius": radius, "material": material, **more}


def box(size, material, **more):
    return {"shape": "box", "size": size, "material": material, **more}


# The photonic crystal of Tsukerman, JOSA B 28, 577 (2011).
CRYSTAL = rod(0.33, 9.61)


def cell(*inclusions, frequency, lattice=SQUARE, **keys):
    content = {"lattice": lattice, "inclusions": list(inclusions), "frequency": frequency, **keys}
    return parse_cell(yaml.safe_dump(content)).cell()


def solve(*inclusions, **keys):
    built = cell(*inclusions, **keys)
    return Homogenizer(built).solve(built.frequencies[0])


def point(*inclusions, **keys):
    built = cell(*inclusions, **keys)
    return Homogenizer(built).point(built.frequencies[0])


def bound(result):
    """Three times a point's estimated error, which the true error may not pass.

    It must be finite, and a small part of the distance from vacuum, or else any answer would be within it.
    """
    limit = 3 * result.indicators["discretization"] * zeta_scale(result.zeta)
    assert limit < np.nanmax(np.abs(result.zeta - np.eye(6))) / 5, f"a bound of {limit:.3g} tests nothing"
    return limit


def bilayer(permittivity, thickness, frequency):
    """The exact ζ on (Ey, Ez, Hy, Hz) of a layer followed by vacuum along x: log(T)/(iω)."""
    omega, turn = 2 * np.pi * frequency, np.array([[0, 0, 0, 1], [0, 0, -1, 0], [0, -1, 0, 0], [1, 0, 0, 0]])
    layer = np.diag([permittivity, permittivity, 1, 1])
    transfer = expm(1j * omega * (1 - thickness) * turn) @ expm(1j * omega * thickness * turn @ layer)
    return turn @ logm(transfer) / (1j * omega)
