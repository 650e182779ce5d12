"""One row of cells as a linear system on its two faces, and the ports that close it.

With the traces u on the faces and some inner unknowns, matrix @ (u, inner) = (g, 0), where g is the outward
flux per unit area. Between rows the waves are a = g - iu, incoming, and -(g + iu), outgoing. A passive row
absorbs under that condition, so its scattering matrix exists at every frequency, and has norm at most 1.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.errors import SolverError
from whitneyhom.slab.scattering_matrix import ScatteringMatrix
from whitneyhom.waves.floquet import Floquet


def _no_fields(states: Array, points: Array) -> Array:
    raise SolverError("this slab gives amplitudes only, and no fields")


@dataclass(frozen=True, eq=False)
class Row:
    """The unknowns are `size` traces on the front face, as many on the back face, then the inner ones.

    fields: from the unknowns (unknowns, waves) and points (n, 3) in the cell, e and h (n, 6, waves).
    shorted: (2, size), the traces that a conductor holds at zero.
    hidden: (2, size), the traces that lie on a conductor and mean nothing to this row.
    """

    matrix: Array
    size: int
    fields: Callable[[Array, Array], Array] = _no_fields
    shorted: Array | None = None
    hidden: Array | None = None

    def face(self, side: int) -> slice:
        return slice(side * self.size, (side + 1) * self.size)

    @property
    def inner(self) -> slice:
        return slice(2 * self.size, None)


@dataclass(frozen=True, eq=False)
class Port:
    """What lies beyond a face: g = load @ a - impedance @ u, and the outgoing waves are readout @ u - a.

    Here u holds coordinates in `basis` (traces, n), and a is the first few of the incoming waves.
    """

    basis: Array
    impedance: Array
    load: Array
    readout: Array

    @classmethod
    def between_rows(cls, basis: Array) -> "Port":
        unit = np.eye(basis.shape[1])
        return cls(basis, -1j * unit, unit, -2j * unit)

    @classmethod
    def to_vacuum(cls, basis: Array, modes: Floquet, moments: Array) -> "Port":
        """The radiation condition. `moments` (modes, traces) takes a trace to its Floquet amplitudes."""
        readout = moments @ basis
        radiating = -1j * readout.conj().T * modes.admittance
        return cls(basis, radiating @ readout, 2 * radiating[:, : len(modes.incident)], readout)


@dataclass(frozen=True, eq=False)
class ClosedRow:
    """A row between two ports. `states` (unknowns, in) are its solutions for each incoming wave."""

    row: Row
    stack: ScatteringMatrix
    states: Array

    @classmethod
    def of(cls, row: Row, front: Port, back: Port) -> "ClosedRow":
        def project(rows: Array) -> Array:
            faces = [port.basis.conj().T @ rows[row.face(side)] for side, port in enumerate((front, back))]
            return np.vstack([*faces, rows[row.inner]])

        system = project(project(row.matrix).conj().T).conj().T.astype(complex)
        (n, lit), (m, lit_back) = front.load.shape, back.load.shape
        system[:n, :n] += front.impedance
        system[n : n + m, n : n + m] += back.impedance
        loads = np.zeros((len(system), lit + lit_back), complex)
        loads[:n, :lit], loads[n : n + m, lit:] = front.load, back.load
        on_front, on_back, inner = np.split(np.linalg.solve(system, loads), [n, n + m])
        leaving, leaving_back = front.readout @ on_front, back.readout @ on_back
        stack = ScatteringMatrix(
            r=leaving[:, :lit] - np.eye(len(leaving), lit),
            t=leaving_back[:, :lit],
            r_back=leaving_back[:, lit:] - np.eye(len(leaving_back), lit_back),
            t_back=leaving[:, lit:],
        )
        return cls(row, stack, np.vstack([front.basis @ on_front, back.basis @ on_back, inner]))
