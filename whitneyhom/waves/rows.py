"""What an engine offers to a slab: one row of cells as a linear system on its two faces.

A row is one layer of cells. Its traces u are the coefficients of the tangential e (in 2D, of e_z or h_z) on
its faces, and their fluxes g those of the other tangential field, outward and per unit area. With some inner
unknowns, matrix @ (u, inner) = (g, 0). Points and fields are in the slab's axes, where the normal is x.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.media import Medium
from whitneyhom.errors import SolverError
from whitneyhom.waves.floquet import Floquet


def _no_fields(states: Array, points: Array) -> Array:
    raise SolverError("this slab gives amplitudes only, and no fields")


@dataclass(frozen=True, eq=False)
class Row:
    """The unknowns are `size` traces on the front face, as many on the back face, then the inner ones.

    fields: from the unknowns (unknowns, waves) and points (n, 3) in the cell, e and h (n, 6, waves).
    shorted: (2, size), the traces that a conductor holds at zero.
    hidden: (2, size), the traces that a conductor covers, so that they act on no field in this row.
    """

    matrix: Array
    size: int
    fields: Callable[[Array, Array], Array] = _no_fields
    shorted: Array | None = None
    hidden: Array | None = None

    @classmethod
    def of_equations(cls, equations: Array, size: int, fields: Callable[[Array, Array], Array]) -> "Row":
        """`equations` act on the inner unknowns, and give the fluxes, the traces, and then what must be 0."""
        return cls(np.hstack([-np.eye(len(equations), 2 * size, -2 * size), equations]), size, fields)

    def face(self, side: int) -> slice:
        return slice(side * self.size, (side + 1) * self.size)

    @property
    def inner(self) -> slice:
        return slice(2 * self.size, None)


@dataclass(frozen=True)
class LitRow:
    """A row at one angle of incidence.

    moments: (modes, traces), takes traces to the amplitudes of the Floquet `modes` at a face's centre.
    padding: gives a row of a uniform medium with the same traces. It stands in for the modes that are left
        out, so that a few make the radiation condition exact even where matter meets the surface.
    gram: gives the sparse matrix of the traces' mean products over the face. None if they are orthonormal.
    sampled: takes the place of `on_face` where conductors break the face, so that the fluxes are incomplete.
    """

    row: Row
    modes: Floquet
    moments: Array
    padding: Callable[[Medium], Row] | None = None
    gram: Callable[[], Any] | None = None
    sampled: Callable[[Array, Array], tuple[Array, Array]] | None = None

    def on_face(self, states: Array, factors: Array) -> tuple[Array, Array]:
        """The mean (Ey, Ez, Hy, Hz) on the front face (4, waves), and the mean of their summed squared moduli
        (waves,), for Bloch waves with these `states` (unknowns, waves) and Bloch `factors`."""
        if self.sampled:
            return self.sampled(states, factors)
        face, zeroth = self.row.face(0), self.moments[: len(self.modes.incident)]
        traces, fluxes = states[face], self.row.matrix[face] @ states
        # The flux as a function on the face, and the trace as a functional.
        densities, weighted = fluxes, traces
        if self.gram:
            from scipy.sparse.linalg import splu

            gram = self.gram()
            densities, weighted = splu(gram.astype(complex).tocsc()).solve(fluxes), gram @ traces
        squares = traces.conj() * weighted + fluxes.conj() * densities / self.modes.omega**2
        return self.modes.tangential(zeroth @ traces, zeroth @ densities), np.real(squares).sum(axis=0)
