"""The ports that close a row, and the scattering matrix that it then has.

Between rows the waves are a = g - iu, incoming, and -(g + iu), outgoing, for the traces u and the fluxes g. A
passive row absorbs under that condition, so its scattering matrix exists at every frequency, and has norm at
most 1.
"""

from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.slab.scattering_matrix import ScatteringMatrix
from whitneyhom.waves.floquet import Floquet
from whitneyhom.waves.rows import Row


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
    scattering: ScatteringMatrix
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
        scattering = ScatteringMatrix(
            r=leaving[:, :lit] - np.eye(len(leaving), lit),
            t=leaving_back[:, :lit],
            r_back=leaving_back[:, lit:] - np.eye(len(leaving_back), lit_back),
            t_back=leaving[:, lit:],
        )
        return cls(row, scattering, np.vstack([front.basis @ on_front, back.basis @ on_back, inner]))
