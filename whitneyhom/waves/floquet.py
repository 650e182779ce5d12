"""The plane waves of the vacuum beside a periodic surface."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.cut import Cut
from whitneyhom.cell.model import Polarization
from whitneyhom.errors import OutOfReach

# On a Wood anomaly kx = 0, and an admittance is infinite. This kx/ω is that of a frequency one rounding away.
_LEAST_KX = 1e-8
_MOST_ORDERS = 20_000


@dataclass(frozen=True)
class Floquet:
    """Modes of the surface, the zeroth order first. In 3D each order has a TE and then a TM mode.

    kx: (modes,), with Im kx >= 0. kt: (modes, 2), along y and z.
    tangent: (modes, 2), the direction of e on the surface in 3D. In 2D the amplitude is that of u.
    admittance: (modes,). An outgoing mode of amplitude b has the outward flux i·admittance·b.
    """

    omega: float
    polarization: Polarization
    kx: Array
    kt: Array
    tangent: Array
    admittance: Array

    @classmethod
    def of(cls, cut: Cut, omega: float, angle: float, polarization: Polarization, decay: float) -> "Floquet":
        """All orders that propagate, or decay by less than `decay` nepers over a. `angle` is in degrees."""
        incident = omega * np.array([np.sin(np.radians(angle)), 0.0])
        kt = incident + _surface_orders(cut, incident, np.hypot(omega, decay))
        kx = np.sqrt(omega**2 - (kt**2).sum(axis=1) + 0j)
        kx[np.abs(kx) < _LEAST_KX * omega] = 1j * _LEAST_KX * omega
        kx[0] = omega * np.cos(np.radians(angle))
        if polarization != "3D":
            return cls(omega, polarization, kx, kt, np.zeros_like(kt), kx)
        heading = np.append(0, np.arctan2(kt[1:, 1], kt[1:, 0]))
        tangent = np.column_stack([-np.sin(heading), np.cos(heading), np.cos(heading), np.sin(heading)])
        admittance = np.column_stack([kx, omega**2 / kx]).ravel()
        return cls(
            omega, polarization, kx.repeat(2), kt.repeat(2, axis=0), tangent.reshape(-1, 2), admittance
        )

    @property
    def incident(self) -> list[int]:
        """Which of (s, p) the modes of the zeroth order are."""
        return {"Ez": [0], "Hz": [1], "3D": [0, 1]}[self.polarization]

    def wave_vectors(self, sense: int) -> Array:
        """(modes, 3) of the waves that run toward `sense` x."""
        return np.column_stack([sense * self.kx, self.kt])

    def fields(self, sense: int) -> Array:
        """(modes, 6): e and h at unit amplitude."""
        unit = self.wave_vectors(sense) / self.omega
        along_z = np.tile([0.0, 0.0, 1.0], (len(unit), 1))
        if self.polarization == "Hz":
            return np.hstack([-np.cross(unit, along_z), along_z])
        e = along_z
        if self.polarization == "3D":
            e = np.column_stack([-(self.kt * self.tangent).sum(axis=1) / (sense * self.kx), self.tangent])
        return np.hstack([e, np.cross(unit, e)])

    def zeroth(self, sense: int, offset: Array) -> Array:
        """(incident,): Ez (s) or Hz (p) of the zeroth order, at `offset` from where its amplitude is 1."""
        values = self.fields(sense)[np.arange(len(self.incident)), [2 + 3 * i for i in self.incident]]
        return values * np.exp(1j * self.wave_vectors(sense)[0] @ offset)


def _surface_orders(cut: Cut, incident: Array, reach: float) -> Array:
    """(orders, 2): the surface's reciprocal vectors G with |incident + G| <= reach, zero first."""
    vectors = cut.lattice.matrix[cut.lateral, 1:]
    counts = (2 * reach * np.linalg.norm(vectors, axis=1) / (2 * np.pi)).astype(int)
    if np.prod(counts + 1.0) > _MOST_ORDERS:
        raise OutOfReach("the cell is so wide that it has too many diffraction orders; use a narrower one")
    steps = np.array(list(product(*(sorted(range(-n, n + 1), key=abs) for n in counts))))
    orders = 2 * np.pi * steps @ np.linalg.pinv(vectors).T
    return orders[np.linalg.norm(incident + orders, axis=1) <= reach * (1 + 1e-12)]
