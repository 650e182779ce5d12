"""What homogenizing one cell at one frequency gives."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from whitneyhom.arrays import Array

Status = Literal["ok", "zone_edge_gap", "unconverged", "failed"]

INDICATORS = (
    "in_basis",
    "projector",
    "averaging",
    "out_of_basis",
    "discretization",
    "passivity",
    "reciprocity",
)


@dataclass(frozen=True)
class Point:
    """One homogenized point. Whatever is undetermined, or lost to a failure, is NaN.

    zeta: (6, 6) complex; (D, B) = zeta (E, H).
    indicators: a float for every name in INDICATORS; NaN where undefined, and possibly infinite.
    notes: plain sentences for the user: why a point is flagged, why an effective medium is poor here.
    engine, resolution: what produced it, as in "fem" and "order 4, 9,120 unknowns".
    directions: (waves, 3) integers. Opposite waves have opposite signs; the wave of direction +p decays,
        or carries its power, toward +p. A static point lists the axis of each applied field instead,
        and so may have another number of waves. A failed point has none.
    polarizations: a label for each wave: "Ez", "Hz", or "3D".
    k: (waves, 3) complex, Cartesian, in units of 2π/a, folded into the first zone.
    circulations: (waves, 2, 12), of e and of h. Edge 4i + 2m + n runs along lattice vector i, on the low
        (0) or high (1) side m of axis i + 1 and n of axis i + 2, cyclically.
    fluxes: (waves, 2, 6), of d and of b. Face 2i + m is the low or high side of axis i; both are oriented
        toward growing coordinate i. Each wave has unit cell-RMS (E, H).
    pointwise: (n, n, n, 6, 6), or (n, n, 1, 6, 6) in 2D: ζ(r) at the lattice coordinates
        (j + ½)/n - ½. None if no grid was asked for.
    zeta_error: (6, 6), the estimated absolute error of each entry of ζ. None if there is no estimate.
    zeta_imag_error: likewise, of the imaginary parts alone. A small loss is known far better than its entry.
    """

    frequency: float
    status: Status
    zeta: Array
    indicators: dict[str, float]
    notes: tuple[str, ...]
    engine: str
    resolution: str
    directions: Array
    polarizations: tuple[str, ...]
    k: Array
    circulations: Array
    fluxes: Array
    pointwise: Array | None = None
    zeta_error: Array | None = None
    zeta_imag_error: Array | None = None

    @classmethod
    def failed(cls, frequency: float, reason: str, engine: str = "") -> "Point":
        return cls(
            frequency=frequency,
            status="failed",
            zeta=np.full((6, 6), complex(np.nan, np.nan)),
            indicators=dict.fromkeys(INDICATORS, np.nan),
            notes=(reason,),
            engine=engine,
            resolution="",
            directions=np.zeros((0, 3), int),
            polarizations=(),
            k=np.zeros((0, 3), complex),
            circulations=np.zeros((0, 2, 12), complex),
            fluxes=np.zeros((0, 2, 6), complex),
        )
