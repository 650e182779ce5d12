"""Floquet modes: the diffraction orders in a uniform medium beside a periodic surface."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import product

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.cut import Cut
from whitneyhom.cell.media import Medium
from whitneyhom.cell.model import Polarization
from whitneyhom.errors import OutOfReach
from whitneyhom.waves.light import Light, outgoing_root, scalars

_MOST_ORDERS = 20_000
# The incident waves, of (s, p), that belong to each polarization.
INCIDENT: dict[Polarization, list[int]] = {"Ez": [0], "Hz": [1], "3D": [0, 1]}
# The tangential components, of (Ey, Ez, Hy, Hz), that belong to each polarization.
HELD: dict[Polarization, list[int]] = {"Ez": [1, 2], "Hz": [0, 3], "3D": [0, 1, 2, 3]}


@dataclass(frozen=True)
class Floquet:
    """Modes of the surface, the zeroth order first. In 3D each order has a TE and then a TM mode.

    kt: (modes, 2), along y and z.
    tangent: (modes, 2), the direction of e on the surface in 3D. In 2D the amplitude is that of u.
    """

    light: Light
    medium: Medium
    polarization: Polarization
    kt: Array
    tangent: Array

    @classmethod
    def of(cls, cut: Cut, light: Light, polarization: Polarization, decay: float) -> "Floquet":
        """The modes in the front medium, of all orders that propagate on either side of the slab or decay
        by less than `decay` nepers over a."""
        incident = np.array([light.ky, 0.0])
        densest = max(np.prod(scalars(medium)).real for medium in light.outside)
        kt = incident + _surface_orders(cut, incident, np.sqrt(light.omega**2 * densest + decay**2))
        if polarization != "3D":
            return cls(light, light.front, polarization, kt, np.zeros_like(kt))
        heading = np.append(0, np.arctan2(kt[1:, 1], kt[1:, 0]))
        tangent = np.column_stack([-np.sin(heading), np.cos(heading), np.cos(heading), np.sin(heading)])
        return cls(light, light.front, polarization, kt.repeat(2, axis=0), tangent.reshape(-1, 2))

    def inside(self, medium: Medium) -> "Floquet":
        """The same orders in another medium."""
        return self if medium == self.medium else replace(self, medium=medium)

    @property
    def omega(self) -> float:
        return self.light.omega

    @cached_property
    def kx(self) -> Array:
        """(modes,): the wave number along the normal, with Im kx >= 0."""
        squares = np.prod(scalars(self.medium)) - (self.kt**2).sum(axis=1) / self.omega**2
        kx = self.omega * outgoing_root(squares, self.medium)
        kx[: len(self.incident)] = self.light.kx(self.medium)
        return kx

    @cached_property
    def admittance(self) -> Array:
        """(modes,). An outgoing mode of amplitude b has the outward flux i·admittance·b."""
        eps, mu = scalars(self.medium)
        admittance = self.kx / (eps if self.polarization == "Hz" else mu)
        if self.polarization == "3D":
            admittance[1::2] = self.omega**2 * eps / self.kx[1::2]
        return admittance

    @property
    def incident(self) -> list[int]:
        """Which of (s, p) the modes of the zeroth order are."""
        return INCIDENT[self.polarization]

    def wave_vectors(self, sense: int) -> Array:
        """(modes, 3): k of the modes that run toward +x (`sense` = 1) or -x (-1)."""
        return np.column_stack([sense * self.kx, self.kt])

    def fields(self, sense: int) -> Array:
        """(modes, 6): e and h at unit amplitude."""
        unit, (eps, mu) = self.wave_vectors(sense) / self.omega, scalars(self.medium)
        along_z = np.tile([0.0, 0.0, 1.0], (len(unit), 1))
        if self.polarization == "Hz":
            return np.hstack([-np.cross(unit, along_z) / eps, along_z])
        e = along_z
        if self.polarization == "3D":
            e = np.column_stack([-(self.kt * self.tangent).sum(axis=1) / (sense * self.kx), self.tangent])
        return np.hstack([e, np.cross(unit, e) / mu])

    def zeroth(self, sense: int) -> Array:
        """(incident,): Ez (s) or Hz (p) of the zeroth order at unit amplitude."""
        eps = scalars(self.medium)[0]
        return np.array([1, sense * self.omega * eps / self.kx[0]] if self.polarization == "3D" else [1])

    def tangential(self, traces: Array, fluxes: Array) -> Array:
        """(4, waves): (Ey, Ez, Hy, Hz) of the zeroth order, from its traces and its fluxes toward -x, each
        (incident, waves)."""
        found, others = np.zeros((4, traces.shape[1]), complex), fluxes / (1j * self.omega)
        if self.polarization != "Hz":
            found[1], found[2] = traces[0], others[0]
        if self.polarization != "Ez":
            found[[3, 0] if self.polarization == "Hz" else [0, 3]] = traces[-1], -others[-1]
        return found


@lru_cache(maxsize=16)
def _reciprocal_vectors(cut: Cut, counts: tuple[int, ...]) -> Array:
    steps = np.array(list(product(*(sorted(range(-n, n + 1), key=abs) for n in counts))))
    return 2 * np.pi * steps @ np.linalg.pinv(cut.lattice.matrix[cut.lateral, 1:]).T


def _surface_orders(cut: Cut, incident: Array, reach: float) -> Array:
    """(orders, 2): the surface's reciprocal vectors G with |incident + G| <= reach, zero first."""
    vectors = cut.lattice.matrix[cut.lateral, 1:]
    counts = (2 * reach * np.linalg.norm(vectors, axis=1) / (2 * np.pi)).astype(int)
    if np.prod(counts + 1.0) > _MOST_ORDERS:
        raise OutOfReach("the cell is so wide that it has too many diffraction orders; use a narrower one")
    orders = _reciprocal_vectors(cut, tuple(counts.tolist()))
    return orders[np.linalg.norm(incident + orders, axis=1) <= reach * (1 + 1e-12)]
