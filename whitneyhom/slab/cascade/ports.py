"""The ports that close a row, and the scattering matrix that it then has.

Between rows the waves are a = g - iu, incoming, and -(g + iu), outgoing, for the traces u and the fluxes g. A
passive row absorbs under that condition, so its scattering matrix exists at every frequency, and has norm at
most 1. At the slab's surface, what comes in is a flux of the zeroth order, and what goes out is the traces.
"""

from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.slab.cascade.outside import Outside
from whitneyhom.slab.scattering_matrix import ScatteringMatrix
from whitneyhom.waves.rows import Row


@dataclass(frozen=True, eq=False)
class Port:
    """What lies beyond a face: g = load @ a - impedance @ u, for coordinates u in `basis` (traces, n)."""

    basis: Array
    impedance: Array
    load: Array
    is_outer: bool = True

    @classmethod
    def between_rows(cls, basis: Array) -> "Port":
        unit = np.eye(basis.shape[1])
        return cls(basis, -1j * unit, unit, is_outer=False)

    @classmethod
    def to_medium(cls, basis: Array, outside: Outside) -> "Port":
        return cls(basis, basis.conj().T @ outside.impedance @ basis, (outside.zeroth @ basis).conj().T)

    @classmethod
    def to_wall(cls, basis: Array, lit: int) -> "Port":
        """The port of a wall, through which no flux passes and none of the `lit` waves comes in."""
        return cls(basis, np.zeros((basis.shape[1],) * 2), np.zeros((basis.shape[1], lit)))

    def leaving(self, coordinates: Array, entering: Array) -> Array:
        return coordinates if self.is_outer else -2j * coordinates - entering


@dataclass(frozen=True, eq=False)
class ClosedRow:
    """A row between two ports. `states` (unknowns, in) are its solutions for each incoming wave."""

    row: Row
    ports: tuple[Port, Port]
    scattering: ScatteringMatrix
    states: Array

    @classmethod
    def of(cls, row: Row, front: Port, back: Port) -> "ClosedRow":
        def project(rows: Array) -> Array:
            faces = [port.basis.conj().T @ rows[row.face(side)] for side, port in enumerate((front, back))]
            return np.vstack([*faces, rows[row.inner]])

        columns = [row.matrix[:, row.face(side)] @ port.basis for side, port in enumerate((front, back))]
        system = project(np.hstack([*columns, row.matrix[:, row.inner]])).astype(complex)
        (n, lit), (m, lit_back) = front.load.shape, back.load.shape
        system[:n, :n] += front.impedance
        system[n : n + m, n : n + m] += back.impedance
        loads = np.zeros((len(system), lit + lit_back), complex)
        loads[:n, :lit], loads[n : n + m, lit:] = front.load, back.load
        on_front, on_back, inner = np.split(np.linalg.solve(system, loads), [n, n + m])
        entering = np.eye(lit + lit_back)
        ahead, behind = front.leaving(on_front, entering[:lit]), back.leaving(on_back, entering[lit:])
        scattering = ScatteringMatrix(ahead[:, :lit], behind[:, :lit], behind[:, lit:], ahead[:, lit:])
        states = np.vstack([front.basis @ on_front, back.basis @ on_back, inner])
        return cls(row, (front, back), scattering, states)
