"""A 2D slab of cells filled with ζ(r), unaveraged. Each cell is one spectral element.

With u = Hz, Ampère's law gives D = (i/ω)(∂u/∂y, -∂u/∂x), ζ gives E and B from D and u,
and Faraday's law has the weak form ∫ iω(Ey ∂v/∂x - Ex ∂v/∂y) - ω²Bv = ∮ gv. Ez follows by duality.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.polynomial import legendre

from whitneyhom.arrays import Array
from whitneyhom.cell.cut import Cut
from whitneyhom.cell.model import Polarization
from whitneyhom.errors import OutOfReach, SolverError
from whitneyhom.waves.floquet import Floquet
from whitneyhom.waves.interface import COMPONENTS, Contraction
from whitneyhom.waves.light import Light
from whitneyhom.waves.plane import legendre_moments
from whitneyhom.waves.rows import LitRow, Row
from whitneyhom.whitney.quadrature import gauss, grid

# Each polynomial degree is half as high again as the one before, so that even a slow convergence shows.
_DEGREES = (6, 9, 13, 19, 28)


def _shape_functions(degree: int) -> Array:
    """Legendre coefficients (degree + 1, functions): the low hat, the high hat, then the bubbles."""
    coefficients = np.zeros((degree + 1, degree + 1))
    coefficients[:2, :2] = [[0.5, 0.5], [-0.5, 0.5]]
    n = np.arange(2, degree + 1)
    coefficients[n, n], coefficients[n - 2, n] = (4 * n - 2) ** -0.5, -((4 * n - 2) ** -0.5)
    return coefficients


def _weak_form(zeta: Array, omega: float) -> Array:
    """(..., 3, 3): what multiplies (v, ∂v/∂x, ∂v/∂y) and (u, ∂u/∂x, ∂u/∂y), from ζ on (Ex, Ey, Hz)."""
    d, u = 1j / omega * np.array([[0, 0, 1], [0, -1, 0]]), np.eye(1, 3)
    e = np.linalg.solve(zeta[..., :2, :2], d - zeta[..., :2, 2:] * u)
    b = zeta[..., 2:, :2] @ e + zeta[..., 2:, 2:] * u
    return np.concatenate([-(omega**2) * b, 1j * omega * e[..., 1:, :], -1j * omega * e[..., :1, :]], axis=-2)


class PointwiseRows:
    # ζ(r) jumps from cell to cell, so the field is singular at their corners and converges slowly.
    contraction = Contraction(0.5)
    error_floor = 0.0, ""

    def __init__(
        self,
        zeta_at: Callable[[Array], Array],
        cut: Cut,
        omega: float,
        polarization: Polarization,
        degree: int,
    ) -> None:
        self._cut, self._polarization = cut, polarization
        self.resolution = f"degree {degree}"
        self._shapes = _shape_functions(degree)
        nodes, weights = gauss(2 * degree + 4)
        edges = np.array([cut.step, cut.lattice.matrix[cut.lateral[0]], [0, 0, 1]])
        zeta = zeta_at(grid([nodes, nodes, np.zeros(1)])[:, :, 0] @ edges @ np.linalg.inv(cut.lattice.matrix))
        # Duality, (E, H) → (H, -E), turns the Ez problem into the Hz one.
        order = COMPONENTS["Hz"] if polarization == "Hz" else [3, 4, 2]
        signs = 1 if polarization == "Hz" else np.outer([1, 1, -1], [1, 1, -1])
        zeta = zeta[..., order, :][..., order] * signs
        if not np.isfinite(zeta).all():
            raise SolverError("the basis does not determine all of ζ(r); add to basis.directions")
        # From derivatives along the two edges of the element to those along x and y.
        chain_rule = np.eye(3)
        chain_rule[1:, 1:] = np.linalg.inv(edges[:2, :2])
        form = (
            chain_rule.T @ _weak_form(zeta, omega) @ chain_rule * np.outer(weights, weights)[..., None, None]
        )
        value = legendre.legval(2 * nodes, self._shapes).T
        slope = 2 * legendre.legval(2 * nodes, legendre.legder(self._shapes)).T
        across, along = np.array([value, slope, value]), np.array([value, value, slope])
        pairs = np.einsum("xyab,ayj,byl->xabjl", form, along, along, optimize=True)
        products = np.einsum("axi,bxk->ikxab", across, across)
        self._matrix = cut.spacing * np.tensordot(products, pairs, 3).transpose(0, 2, 1, 3)

    def lit(self, light: Light) -> LitRow:
        cut, degree = self._cut, len(self._shapes) - 1
        period = cut.lattice.matrix[cut.lateral[0], 1]
        modes = Floquet.of(cut, light, self._polarization, 4 * np.pi * degree / abs(period))
        # The two hats along the surface make one Bloch function.
        gluing = np.eye(degree + 1, degree, -1, complex)
        gluing[0, 0] = np.exp(-1j * light.ky * period)
        matrix = np.einsum("jm,ijkl,ln->imkn", gluing.conj(), self._matrix, gluing, optimize=True)
        moments = legendre_moments(modes.kt[:, 0] * period, degree + 1) @ self._shapes @ gluing
        return LitRow(Row(matrix.reshape(degree * (degree + 1), -1), degree), modes, moments)


def pointwise_levels(
    zeta_at: Callable[[Array], Array], cut: Cut, frequency: float, polarization: Polarization
) -> Iterator[PointwiseRows]:
    """Rows of rising degree. `zeta_at` gives ζ (..., 6, 6), in the slab's axes, at lattice coordinates."""
    for degree in _DEGREES:
        yield PointwiseRows(zeta_at, cut, 2 * np.pi * frequency, polarization, degree)
    raise OutOfReach("ζ(r) varies too sharply")
