"""Homogenizing basis waves that come from another solver."""

from collections.abc import Callable, Hashable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import quad_vec

from whitneyhom.arrays import UNKNOWN, Array
from whitneyhom.cell.geometry import Lattice
from whitneyhom.effective.fit.average import quadrature_average
from whitneyhom.effective.fit.pointwise import Group, PointwiseFit
from whitneyhom.effective.quality import indicators
from whitneyhom.effective.recipe import face_fluxes, unit_scale
from whitneyhom.errors import InputError
from whitneyhom.results.point import INDICATORS, Point
from whitneyhom.whitney.forms import EDGE_AXIS, EDGE_START, FACE_AXIS, FACE_SIDE
from whitneyhom.whitney.quadrature import grid, panel_rule

Wave = Callable[[Array], tuple[ArrayLike, ArrayLike]]

# Faraday's law is tested on a fixed grid, which is crude where an interface cuts a face. A wrong sign or
# unit misses by far more.
_FARADAY_MISMATCH = 0.1


def homogenize_waves(
    vectors: ArrayLike,
    frequency: float,
    waves: Sequence[Wave],
    *,
    groups: Sequence[Hashable] | None = None,
    weights: Sequence[float] | None = None,
    tolerance: float = 1e-6,
) -> Point:
    """The effective matrix of a cell from any solutions of Maxwell's equations in it.

    vectors: the lattice vectors as rows, 2×2 or 3×3, in any unit of length L. The cell is centred on
        the origin.
    frequency: L/λ₀, above zero.
    waves: functions from Cartesian points (n, 3) to (e, h), each (n, 3), with h = Z₀H and the time factor
        exp(-iωt). They need not be Bloch waves. In 2D they are called with z = 0.
    groups: a label for each wave. Waves with one label, typically an opposite pair, are fitted as one group
        of the `balanced` weighting. Without it the weighting is `plain`.
    weights: one for each wave, the same within a group.

    `zeta_error` and `discretization` cover the quadratures alone, not the error of the waves themselves.
    """
    lattice = _lattice(vectors)
    weight = np.ones(len(waves)) if weights is None else np.asarray(weights, float)
    if not (0 < frequency < np.inf and 0 < tolerance < 1):
        raise InputError("the frequency must be above zero, and the tolerance between 0 and 1")
    if not len(waves) or weight.shape != (len(waves),) or (groups is not None and len(groups) != len(waves)):
        raise InputError("give at least one wave, and one weight and one group label for each, if any")
    if not ((weight > 0) & np.isfinite(weight)).all():
        raise InputError("weights must be positive")

    integrals = [_circulations(lattice, wave, tolerance) for wave in waves]
    circulations = np.array([values for values, _ in integrals])
    fluxes = face_fluxes(lattice.matrix, circulations, 2 * np.pi * frequency)
    for number, wave in enumerate(waves):
        if not circulations[number].any():
            raise InputError(f"wave {number} has no circulation on any edge of the cell; leave it out")
        _check_faraday(lattice, wave, fluxes[number, 1], number)
    scale = unit_scale(lattice.matrix, circulations)[:, None, None]
    circulations, fluxes = circulations * scale, fluxes * scale

    fit = PointwiseFit(lattice.matrix, list(range(6)), _groups(circulations, fluxes, groups, weight))
    average = quadrature_average(fit, np.zeros((0, 3)), tolerance)
    zeta = np.where(average.determined, average.zeta, UNKNOWN)
    values = indicators.matrix_indicators(
        zeta, indicators.pointwise_qualities([fit], [average], average.breaks)
    )
    size = max(1.0, float(np.linalg.norm(average.zeta, 2)))
    error = average.error / size + max(e for _, e in integrals)
    values |= {"out_of_basis": np.nan, "discretization": error}
    return Point(
        frequency=frequency,
        status="ok" if error <= tolerance else "unconverged",
        zeta=zeta,
        indicators={name: values[name] for name in INDICATORS},
        notes=()
        if error <= tolerance
        else ("The integrals of the waves, or the average of ζ(r), did not settle.",),
        engine="supplied",
        resolution=f"{len(waves)} waves",
        directions=np.zeros((len(waves), 3), int),
        polarizations=("3D",) * len(waves),
        k=np.full((len(waves), 3), UNKNOWN),
        circulations=circulations,
        fluxes=fluxes,
        zeta_error=np.where(np.isnan(zeta), np.nan, error * size),
    )


def _lattice(vectors: ArrayLike) -> Lattice:
    matrix = np.asarray(vectors, float)
    if matrix.shape not in ((2, 2), (3, 3)) or not np.isfinite(matrix).all() or np.linalg.cond(matrix) > 1e9:
        raise InputError("the lattice needs two independent vectors of two components, or three of three")
    return Lattice(tuple(map(tuple, matrix.tolist())))


def _groups(
    circulations: Array, fluxes: Array, labels: Sequence[Hashable] | None, weights: Array
) -> tuple[Group, ...]:
    if labels is None:
        return (Group(circulations, fluxes, emphasis=np.sqrt(weights)),)
    members = [np.array([label == name for label in labels]) for name in dict.fromkeys(labels)]
    if any(np.ptp(weights[m]) for m in members):
        raise InputError("the waves of one group must have the same weight")
    return tuple(Group(circulations[m], fluxes[m], weights[m][0]) for m in members)


def _sample(lattice: Lattice, wave: Wave, u: Array) -> Array:
    """(2, n, 3): e and h at lattice coordinates (n, 3)."""
    fields = wave((u * (np.arange(3) < lattice.dimension)) @ lattice.matrix)
    if len(fields) != 2 or any(
        np.shape(field) != u.shape or not np.isfinite(field).all() for field in fields
    ):
        raise InputError("a wave must return (e, h), each finite and of the shape (n, 3) of the points")
    return np.array(fields, complex)


def _circulations(lattice: Lattice, wave: Wave, tolerance: float) -> tuple[Array, float]:
    """(2, 12), and their relative error."""

    def tangential(t: float) -> Array:
        fields = _sample(lattice, wave, EDGE_START - 0.5 + t * np.eye(3)[EDGE_AXIS])
        return (fields * lattice.matrix[EDGE_AXIS]).sum(axis=-1)

    values, error = quad_vec(tangential, 0, 1, epsrel=0.01 * tolerance, limit=200)
    return values, error / max(float(np.linalg.norm(values)), 1e-300)


def _check_faraday(lattice: Lattice, wave: Wave, expected: Array, number: int) -> None:
    """The fluxes of h must be those that the circulations of e imply."""
    nodes, weights = panel_rule(np.linspace(-0.5, 0.5, 9), 4)
    areas = abs(np.linalg.det(lattice.matrix)) * np.linalg.inv(lattice.matrix)
    direct, size = np.zeros(6, complex), 0.0
    for face, (axis, side) in enumerate(zip(FACE_AXIS, FACE_SIDE, strict=True)):
        u = grid([np.array([side - 0.5]) if i == axis else nodes for i in range(3)]).reshape(-1, 3)
        h, rule = _sample(lattice, wave, u)[1], np.outer(weights, weights).ravel()
        direct[face] = rule @ h @ areas[:, axis]
        size = max(size, rule @ np.linalg.norm(h, axis=1) * np.linalg.norm(areas[:, axis]))
    if np.abs(direct - expected).max() > _FARADAY_MISMATCH * size:
        raise InputError(
            f"wave {number} does not satisfy curl e = iωh; check that its time factor is exp(-iωt) (if not, "
            "conjugate it), that h is Z₀H, and that the frequency is the lattice's unit of length over λ₀"
        )
