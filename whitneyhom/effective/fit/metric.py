"""The norm in which a fit weighs the components of (E, H) against each other.

The waves of different directions never agree entirely, so ζ depends a little on that norm. Taken from the
host, it follows a linear map of the cell and its materials, and then so does ζ.
"""

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.model import Cell, Polarization

_CUBE_ROOTS = np.exp(2j * np.pi * np.arange(3) / 3)
# Which of the host's ε (0) and μ (1) serve E and H. In 2D it is the one that the in-plane field sees.
_TENSORS: dict[Polarization, list[int]] = {"Ez": [1, 1], "Hz": [0, 0], "3D": [0, 1]}


def host_metric(cell: Cell, polarization: Polarization) -> Array | None:
    """(6, 6), positive definite. None is the ordinary norm, as for an isotropic or a dispersive host."""
    host = cell.generic_media[0]
    if host.is_isotropic or not cell.materials[0].is_constant:
        return None
    metric = np.zeros((6, 6))
    metric[:3, :3], metric[3:, 3:] = map(_shape_of, host.tensors[_TENSORS[polarization]])
    return metric


def _shape_of(tensor: Array) -> Array:
    """Its real symmetric part, once a scalar factor is taken out; the identity if that is not definite."""
    symmetric = (tensor + tensor.T) / 2
    if determinant := np.linalg.det(symmetric):
        for shape in (symmetric / (determinant ** (1 / 3) * _CUBE_ROOTS[:, None, None])).real:
            if np.linalg.eigvalsh(shape)[0] > 0:
                return shape
    return np.eye(3)
