"""ζ at one tangential wave vector: the normal rows and columns of the `face` ζ, and the tangential block that
gives the medium's 4×4 matrix."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from whitneyhom.arrays import UNKNOWN, Array, least_absorption, pseudoinverse
from whitneyhom.cell.cut import Cut
from whitneyhom.cell.model import Cell, Polarization
from whitneyhom.cell.vector_fields import on_fields
from whitneyhom.effective.solve.homogenizer import Homogenizer
from whitneyhom.errors import SolverError, sentence
from whitneyhom.results.columns import zeta_scale
from whitneyhom.results.oblique import MATRICES
from whitneyhom.results.point import INDICATORS, Point, Status
from whitneyhom.slab import remarks
from whitneyhom.slab.berreman import CURL_X, CURL_Y, NORMAL, TANGENTIAL, turned_zeta
from whitneyhom.slab.oblique import ObliqueMedium, whole_matrices
from whitneyhom.slab.real import Question, RowLadder
from whitneyhom.waves.interface import COMPONENTS
from whitneyhom.waves.ladder import Refined
from whitneyhom.waves.light import Light

# The normal entries may bring this share of the tolerance into the tangential ones. Beyond it they are solved
# again, to the second share of the tolerance.
_NORMAL_SHARE, _TIGHTER = 0.5, 0.1
# A wave of the bulk lies at the zone edge if its phase over a row is within this of π.
_AT_EDGE = 1e-3


@dataclass(frozen=True)
class _Normal:
    """The part of ζ(k_t) that the `face` ζ gives, in the slab's axes, and its error. M gives the rest."""

    bulk: Point
    zeta: Array
    error: Array

    @classmethod
    def of(cls, bulk: Point, cut: Cut, polarizations: tuple[Polarization, ...], sine: float) -> "_Normal":
        zeta = turned_zeta(bulk.zeta, cut.frame)
        error = np.zeros((6, 6)) if bulk.zeta_error is None else _turned_errors(bulk.zeta_error, cut.frame)
        rest = zeta - sine * CURL_Y
        solved = np.concatenate([COMPONENTS[polarization] for polarization in polarizations])
        zeta[np.ix_(*2 * [np.intersect1d(solved, TANGENTIAL)])] = 0
        for polarization in polarizations:
            t, n = (np.intersect1d(COMPONENTS[polarization], part) for part in (TANGENTIAL, NORMAL))
            tt, tn, nt, nn = (np.ix_(*pair) for pair in ((t, t), (t, n), (n, t), (n, n)))
            inverse = pseudoinverse(rest[nn]) if np.isfinite(rest[nn]).all() else UNKNOWN * rest[nn]
            left, right = np.abs(rest[tn] @ inverse), np.abs(inverse @ rest[nt])
            zeta[tt] = rest[tn] @ inverse @ rest[nt]
            with np.errstate(invalid="ignore"):
                error[tt] = error[tn] @ right + left @ error[nt] + left @ error[nn] @ right
        return cls(bulk, zeta, np.where(np.isnan(error), 0, error))

    @property
    def passed_on(self) -> float:
        """The error that the normal entries pass on to the tangential block, relative to the size of ζ."""
        return float(self.error[np.ix_(TANGENTIAL, TANGENTIAL)].max() / zeta_scale(self.bulk.zeta))


class ObliqueHomogenizer:
    """Solves one cell at any frequencies and angles. `more_angles` is as for `RowLadder`."""

    def __init__(self, cell: Cell, cut: Cut, more_angles: bool) -> None:
        self.cell, self.cut, self._rows = cell, cut, RowLadder(cell, cut, more_angles)
        self._face: dict[float, Homogenizer] = {}
        self._bulk: dict[tuple[float, float], Point] = {}

    def _normal(self, frequency: float, light: Light, tolerance: float) -> _Normal:
        if tolerance not in self._face:
            basis = replace(self.cell.basis, probes=())
            self._face[tolerance] = Homogenizer(
                self.cell.changed(method="face", basis=basis, tolerance=tolerance)
            )
        if (frequency, tolerance) not in self._bulk:
            self._bulk[frequency, tolerance] = self._face[tolerance].point(frequency)
        bulk = self._bulk[frequency, tolerance]
        return _Normal.of(bulk, self.cut, self.cell.polarizations, light.ky / light.omega)

    def point(self, frequency: float, angle: float) -> tuple[Point, dict[str, Any]]:
        """The point at this angle, and its values of `OBLIQUE_VARIABLES`."""
        cell, cut, tolerance = self.cell, self.cut, self.cell.tolerance
        light = Light.of(cell.incidence, frequency, angle)
        normal = self._normal(frequency, light, tolerance)
        if normal.passed_on > _NORMAL_SHARE * tolerance and normal.bulk.status == "ok":
            normal = min(normal, self._normal(frequency, light, _TIGHTER * tolerance), key=_distrust)
        values: dict[str, Any] = {
            "angle": angle,
            "k_t": light.ky / (2 * np.pi),
            "frame": cut.frame,
            "bulk_zeta": normal.bulk.zeta,
        }
        parts, left = {}, max(tolerance - normal.passed_on, (1 - _NORMAL_SHARE) * tolerance)
        rows = self._rows.with_thin_rows(frequency)
        for polarization in cell.polarizations:
            (part,) = rows.solve(frequency, polarization, [Question(light)], left)
            if isinstance(part, SolverError):
                return Point.failed(frequency, sentence(str(part))), values
            parts[polarization] = replace(
                part, solution=self._like_bulk(part.solution, normal.bulk, polarization)
            )
        media = {polarization: part.solution for polarization, part in parts.items()}
        values |= dict(zip(MATRICES, whole_matrices(media), strict=True))
        values["indicators/next_wave"] = max(medium.next_wave(cut.spacing) for medium in media.values())
        return self._assembled(light, normal, parts, values["berreman"]), values

    def _like_bulk(self, medium: ObliqueMedium, bulk: Point, polarization: Polarization) -> ObliqueMedium:
        """In a gap at the zone edge, take the side of the zone that the bulk's waves have there."""
        forward = np.eye(3, dtype=int)[self.cut.axis] * (-1 if self.cut.reversed else 1)
        alike = (bulk.directions == forward).all(axis=1) & np.isin(bulk.polarizations, polarization)
        phases = 2 * np.pi * bulk.k[alike] @ self.cut.frame.T @ self.cut.step
        phases = phases[np.abs(np.abs(phases.real) - np.pi) < _AT_EDGE]
        if not len(phases):
            return medium
        ahead = np.split(medium.phases, 2)[0]
        nearest = phases[np.abs(phases.imag - ahead.imag[:, None]).argmin(axis=1)]
        return medium.mirrored(medium.in_gap & (nearest.real * ahead.real < 0))

    def _assembled(
        self, light: Light, normal: _Normal, parts: dict[Polarization, Refined[ObliqueMedium]], matrix: Array
    ) -> Point:
        cut, tolerance, bulk = self.cut, self.cell.tolerance, normal.bulk
        zeta, error, tangential = normal.zeta.copy(), normal.error.copy(), np.ix_(TANGENTIAL, TANGENTIAL)
        zeta[tangential] += CURL_X[tangential] @ np.nan_to_num(matrix)
        for polarization, part in parts.items():
            error[np.ix_(*2 * [np.intersect1d(COMPONENTS[polarization], TANGENTIAL)])] += part.error
        media = [part.solution for part in parts.values()]
        size = max(float(zeta_scale(zeta)), float(zeta_scale(bulk.zeta)), *(medium.size for medium in media))
        worst = max(error.max() / size, *(part.relative_error for part in parts.values()))
        notes = [note for part in parts.values() for note in remarks.about_medium(part, cut, tolerance)]
        notes += remarks.about_surface(self.cell, cut, light)
        is_known = all(np.isfinite(zeta[np.ix_(COMPONENTS[p], COMPONENTS[p])]).all() for p in parts)
        notes += remarks.about_normal_entries(bulk, is_known)
        status: Status = "ok"
        if not worst <= tolerance:
            status = "unconverged"
            amount = f"about {worst:.0e} of its size" if np.isfinite(worst) else "unknown"
            notes.append(f"The tolerance was not met: the error of ζ(k_t) is {amount}.")
        elif any(medium.in_gap.any() for medium in media):
            status = "zone_edge_gap"
        elif not is_known:
            status = "failed"
        notes += [note for medium in media for note in remarks.about_branch(medium)]
        senses = np.concatenate([np.repeat([1, -1], len(medium.phases) // 2) for medium in media])
        across = np.concatenate([medium.phases / medium.spacing for medium in media])
        zeta = turned_zeta(zeta, cut.frame.T)
        return Point(
            frequency=bulk.frequency,
            status=status,
            zeta=zeta,
            indicators=dict.fromkeys(INDICATORS, np.nan)
            | {"discretization": worst, "passivity": _passivity(zeta)},
            notes=tuple(dict.fromkeys(notes)),
            engine=", ".join(dict.fromkeys(part.engine for part in parts.values())),
            resolution="; ".join(dict.fromkeys(medium.resolution for medium in media)),
            directions=np.outer(-senses if cut.reversed else senses, np.eye(3, dtype=int)[cut.axis]),
            polarizations=tuple(p for p, part in parts.items() for _ in part.solution.phases),
            k=(np.outer(across, cut.frame[0]) + light.ky * cut.frame[1]) / (2 * np.pi),
            circulations=np.full((len(senses), 2, 12), UNKNOWN),
            fluxes=np.full((len(senses), 2, 6), UNKNOWN),
            zeta_error=np.where(np.isnan(zeta), np.nan, _turned_errors(error, cut.frame.T)),
        )


def _turned_errors(errors: Array, rotation: Array) -> Array:
    """Error bounds (6, 6) of `turned_zeta`. An infinite bound is unknown, and NaN marks a missing entry."""
    turn = np.abs(on_fields(rotation))
    bounds = turn @ np.where(np.isfinite(errors), errors, 0) @ turn.T
    return np.where(turn @ np.isinf(errors) @ turn.T > 0, np.inf, bounds)


def _distrust(normal: _Normal) -> tuple[bool, float]:
    return normal.bulk.status == "failed", normal.passed_on


def _passivity(zeta: Array) -> float:
    known = np.flatnonzero(np.isfinite(zeta.diagonal()))
    block = zeta[np.ix_(known, known)]
    is_whole = len(known) and np.isfinite(block).all()
    return float(least_absorption(block)) if is_whole else np.nan
