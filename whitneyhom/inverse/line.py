"""The coarse search along one parameter for one quantity.

A scan gives the quantity's curve. Each crossing of a target is then closed in by Brent's method on a cubic
through the samples around it. Every solve joins the curve, so the rows of a table share them all.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from whitneyhom.arrays import Array
from whitneyhom.inverse.model import Model, Sample

_BENT = (
    0.2  # A sample this share of the curve's range off its neighbours' chord shows a feature between them.
)
_JUMP = 0.05  # A step of this share of the variation, across the narrowest interval, is a jump or a pole.
_INTERPOLATED_ROUNDS = 3  # After these, every other round bisects, which no noise or kink can slow.
_MOST_ROUNDS = 40
_MOST_EXTREMES = 4
_LONG_TABLE = 5  # rows, from which a finer scan costs less than it saves


@dataclass(frozen=True)
class _Effort:
    """first, most: samples of the scan. narrowest: the share of the range to which an edge is found."""

    first: int
    most: int
    narrowest: float


_CHEAP, _COSTLY = _Effort(17, 65, 1e-5), _Effort(5, 13, 4e-3)


@dataclass(frozen=True)
class Candidates:
    """The outcome of a coarse search for one row: its solutions or else the nearest sample, and notes."""

    samples: list[Sample]
    notes: tuple[str, ...] = ()


class _Curve:
    """The samples so far, in order. A value is NaN where the cell failed."""

    def __init__(self, model: Model) -> None:
        self.samples = sorted(model.known("coarse"), key=lambda sample: sample.point[0])
        self.positions = np.array([sample.point[0] for sample in self.samples])
        self.values = np.array([sample.values[0] if sample.is_valid else np.nan for sample in self.samples])
        self.widths, self.middles = np.diff(self.positions), (self.positions[1:] + self.positions[:-1]) / 2

    def crossings(self, wanted: float) -> list[int]:
        """The intervals at whose ends the quantity is on either side of a value, or on it."""
        signs = np.sign(self.values - wanted)
        return np.flatnonzero(signs[:-1] * signs[1:] <= 0).tolist()

    def bent(self) -> Array:
        """The intervals beside the samples at which the curve is not yet resolved, the worst first."""
        share = self.widths[:-1] / (self.widths[:-1] + self.widths[1:])
        off = np.abs(self.values[1:-1] - self.values[:-2] * (1 - share) - self.values[2:] * share)
        off = np.fmax(np.r_[off, 0], np.r_[0, off])
        errors = np.nan_to_num([sample.errors[0] for sample in self.samples], posinf=0)
        is_bent = off > np.maximum(_BENT * (np.nanmax(self.values) - np.nanmin(self.values)), errors[1:])
        return np.array([interval for interval in np.argsort(-off) if is_bent[interval]], int)

    def is_abrupt(self, interval: int) -> bool:
        """Whether it is far steeper than beside it, or steeper and the other way, as across a pole."""
        slopes = np.r_[np.nan, np.diff(self.values) / self.widths, np.nan]
        own, beside = slopes[interval + 1], slopes[[interval, interval + 2]]
        beside = beside[np.isfinite(beside)]
        return bool(beside.size and (abs(own) > np.abs(beside) * np.where(beside * own < 0, 0.1, 10)).all())

    def root(self, interval: int, wanted: float) -> float:
        """Where a cubic through the interval's ends and two samples well outside it takes a value."""
        (low, high), width = self.positions[interval : interval + 2], self.widths[interval]
        shifts, is_valid = (self.positions - low) / width, np.isfinite(self.values)
        below, above = np.flatnonzero(is_valid & (shifts < -0.2)), np.flatnonzero(is_valid & (shifts > 1.2))
        outer = [*below[-1:], *above[:1], *below[-2:-1], *above[1:2]][:2]
        nodes = [interval, interval + 1, *outer]
        # Newton's form is exact at the ends, so the cubic changes sign there as the samples do.
        x, terms = shifts[nodes], self.values[nodes] - wanted
        for k in range(1, len(nodes)):
            terms[k:] = np.diff(terms[k - 1 :]) / (x[k:] - x[:-k])
        share = brentq(lambda t: terms @ np.cumprod(np.r_[1, t - x[:-1]]), 0, 1)
        return float(low + share * (high - low))


class _Search:
    def __init__(self, model: Model) -> None:
        self.model, self.wanted = model, model.request.wanted[:, 0]
        self.effort = _COSTLY if model.is_costly else _CHEAP

    def add(self, positions: Array | list[float]) -> _Curve:
        self.model.at(positions, "coarse")
        return _Curve(self.model)

    def scan(self) -> _Curve:
        count, most = self.effort.first, self.effort.most
        is_long = self.model.is_costly and len(self.wanted) >= _LONG_TABLE
        curve = self.add(np.linspace(0, 1, 2 * count - 1 if is_long else count))
        if np.isnan(curve.values).all():
            curve = self.add(self.model.request.start)
        while np.isnan(curve.values).all():
            if len(curve.samples) >= most:
                return curve
            curve = self.add(curve.middles[np.argsort(-curve.widths)][: most - len(curve.samples)])
        while (bent := curve.bent()[: most - len(curve.samples)]).size:
            before, curve = len(curve.samples), self.add(curve.middles[bent])
            if len(curve.samples) == before:
                break
        return curve

    def unmet(self, curve: _Curve) -> list[float]:
        return [wanted for wanted in self.wanted if not curve.crossings(wanted)]

    def close_in_on_failures(self, curve: _Curve) -> _Curve:
        """Bisects toward the ends of each range of failures; for a costly cell only if a target is unmet."""
        while self.unmet(curve) or not self.model.is_costly:
            is_edge = np.diff(np.isnan(curve.values)) & (curve.widths > self.effort.narrowest)
            before, curve = len(curve.samples), self.add(curve.middles[is_edge][: self.effort.first])
            if len(curve.samples) == before:
                break
        return curve

    def climb_extremes(self, curve: _Curve) -> _Curve:
        """Finds the top of each peak or dip that may reach a target between samples, or comes nearest."""
        rises, chosen = np.diff(curve.values), []
        nearest = {int(np.nanargmin(np.abs(curve.values - wanted))) for wanted in self.unmet(curve)}
        for i in np.flatnonzero(rises[:-1] * rises[1:] < 0) + 1:
            sign, height = np.sign(rises[i - 1]), np.abs(rises[i - 1 : i + 1]).max()
            beyond = sign * (self.wanted - curve.values[i])
            is_noise = height <= curve.samples[i].errors[0]
            if not is_noise and (i in nearest or ((beyond > 0) & (beyond < height)).any()):
                chosen.append((i not in nearest, i, sign))
        for _, i, sign in sorted(chosen)[:_MOST_EXTREMES]:
            worst = -sign * curve.values[i] + self.model.variation[0]

            def depth(position: float, sign: float = sign, worst: float = worst) -> float:
                (sample,) = self.model.at([position], "coarse")
                return float(-sign * sample.values[0]) if sample.is_valid else worst

            bounds = curve.positions[[i - 1, i + 1]]
            options = {"xatol": 3 * self.effort.narrowest, "maxiter": self.effort.first + 3}
            minimize_scalar(depth, bounds=bounds, method="bounded", options=options)
        return _Curve(self.model)

    def nearer_end(self, curve: _Curve, interval: int, wanted: float) -> Sample:
        return min(curve.samples[interval : interval + 2], key=lambda sample: abs(sample.values[0] - wanted))

    def is_within_noise(self, sample: Sample, wanted: float) -> bool:
        return bool(
            abs(sample.values[0] - wanted) <= self.model.noise(sample, np.array([wanted]), "coarse")[0]
        )

    def groups(self, curve: _Curve, wanted: float) -> Iterator[int]:
        """One interval for each solution. Crossings that only the error parts are the same solution."""
        group: list[int] = []
        for interval, following in pairwise([*curve.crossings(wanted), None]):
            group += [interval or 0]
            between = curve.samples[group[-1] + 1 : following + 1] if following is not None else []
            if not between or any(abs(sample.values[0] - wanted) > sample.errors[0] for sample in between):
                yield min(group, key=lambda i: abs(self.nearer_end(curve, i, wanted).values[0] - wanted))
                group = []

    def is_jump(self, curve: _Curve, interval: int) -> bool:
        step = abs(curve.values[interval + 1] - curve.values[interval])
        is_narrow = curve.widths[interval] < self.effort.narrowest
        return bool(is_narrow and step > _JUMP * self.model.variation[0] and curve.is_abrupt(interval))

    def next_position(self, curve: _Curve, interval: int, wanted: float, number: int) -> float | None:
        """Where to solve in round `number` to close in on a crossing; None if that is done."""
        best, width = self.nearer_end(curve, interval, wanted), curve.widths[interval]
        goal = self.model.goal(best, np.array([wanted]), "coarse")[0]
        is_late = number >= _INTERPOLATED_ROUNDS
        if abs(best.values[0] - wanted) <= goal or (is_late and self.is_within_noise(best, wanted)):
            return None
        if self.is_jump(curve, interval):
            return None
        if (is_late and number % 2) or curve.is_abrupt(interval):
            return float(curve.middles[interval])
        slope = abs(curve.values[interval + 1] - curve.values[interval]) / width
        return self.model.request.varied[0].tidied(curve.root(interval, wanted), goal / slope / 3)

    def close_in_on_targets(self, curve: _Curve) -> _Curve:
        for number in range(_MOST_ROUNDS):
            asked = [(i, wanted) for wanted in self.wanted for i in self.groups(curve, wanted)]
            positions = [self.next_position(curve, i, wanted, number) for i, wanted in asked]
            if not (new := [position for position in positions if position is not None]):
                break
            curve = self.close_in_on_failures(self.add(new))
        return curve

    def candidates(self, curve: _Curve, wanted: float) -> Candidates:
        found, notes = [], []
        for interval in self.groups(curve, wanted):
            best = self.nearer_end(curve, interval, wanted)
            if self.is_jump(curve, interval):
                where = self.model.request.point_text([curve.middles[interval]])
                notes.append(f"At {where} the quantity jumps past the target, as at a pole or a band's edge.")
            else:
                found.append(best)
        if found:
            return Candidates(found)
        return Candidates([curve.samples[int(np.nanargmin(np.abs(curve.values - wanted)))]], tuple(notes))


def search_line(model: Model) -> list[Candidates]:
    """The candidates of each row; none at all if every cell failed."""
    search = _Search(model)
    curve = search.scan()
    if np.isnan(curve.values).all():
        return []
    model.measure()
    curve = search.close_in_on_failures(curve)
    if not model.variation[0]:  # The scan had a single cell that did not fail.
        model.measure()
    curve = search.close_in_on_targets(search.climb_extremes(curve))
    return [search.candidates(curve, wanted) for wanted in search.wanted]
