"""A quantity between its sampled frequencies: its value there, its sign changes and its peaks.

A response is nearly rational in frequency, so a rational function through a few samples follows it across a
resonance that is narrower than their spacing. Each answer is found with several such interpolants. Their
spread, and the shift that the samples' own errors allow, make its uncertainty.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from whitneyhom.arrays import UNKNOWN, Array
from whitneyhom.results.quantities.estimate import Estimate

Measure = Callable[[Array], Array]

# The samples of the main interpolant, which has up to five poles, and the (samples, shift) of the others.
_WINDOW = 11
_OTHER_WINDOWS = ((9, 0), (7, -1), (7, 1))
# The relative rounding error of a sample.
_ROUNDING = 1e-11
# An interpolant meets the samples to this share of their errors, most of which vary smoothly with frequency.
_NOISE_SHARE = 0.1
# Points at which an interpolant is searched between two samples, and around a pole, in units of its width.
_GRID = 33
_AROUND_POLE = np.array([-1e6, -1e4, -300, -30, -8, -3, -1, -0.4, 0.01, 0.4, 1, 3, 8, 30, 300, 1e4, 1e6])
# A pole nearer to the real axis than this share of its frequency is lossless, as far as samples can tell.
_LOSSLESS = 1e-7
# A peak stands above the ground on both sides by at least this share of its height.
_LEAST_PROMINENCE = 0.01
_SAME_FREQUENCY = 1e-9


class Found(NamedTuple):
    """A frequency with its uncertainty, and the quantity's value there, which is infinite at a pole."""

    frequency: float
    error: float
    value: complex = UNKNOWN


@dataclass(frozen=True)
class _Interpolant:
    function: Callable[[Any], Any]
    poles: Array

    def __call__(self, frequency: Any) -> Any:
        with np.errstate(all="ignore"):
            return self.function(np.asarray(frequency))[()]

    def grid(self, low: float, high: float) -> Array:
        widths = np.maximum(np.abs(self.poles.imag), 1e-12 * high)
        near = (self.poles.real[:, None] + widths[:, None] * _AROUND_POLE).ravel()
        return np.union1d(np.linspace(low, high, _GRID), near[(low < near) & (near < high)])

    def roots(self, low: float, high: float, measure: Measure) -> list[Found]:
        from scipy.optimize import brentq

        grid, found = self.grid(low, high), []
        sizes = measure(self(grid))
        for left in np.flatnonzero((sizes[:-1] < 0) != (sizes[1:] < 0)).tolist():
            if np.isfinite(sizes[left : left + 2]).all():
                root = brentq(
                    lambda f: np.nan_to_num(measure(self(f))), *grid[left : left + 2], xtol=1e-15 * high
                )
                is_pole = (np.abs(self.poles - root) < _LOSSLESS * root).any()
                found.append(Found(root, 0.0, complex(np.inf) if is_pole else complex(self(root))))
        return found

    def summit(self, low: float, high: float) -> Found | None:
        """Where the imaginary part is highest, or the strongest lossless pole; None if that is at an end."""
        from scipy.optimize import minimize_scalar

        grid, poles = self.grid(low, high), self.poles
        poles = poles[(low < poles.real) & (poles.real < high) & (abs(poles.imag) < _LOSSLESS * poles.real)]
        if poles.size:
            strengths = np.abs(self(poles.real * (1 + 10 * _LOSSLESS)))
            return Found(float(poles[strengths.argmax()].real), 0.0, complex(np.inf))
        top = int(np.nan_to_num(self(grid).imag).argmax())
        if top in (0, len(grid) - 1):
            return None
        start, width = grid[top - 1], grid[top + 1] - grid[top - 1]
        best = minimize_scalar(
            lambda t: -self(start + t * width).imag, bounds=(0, 1), options={"xatol": 1e-8}
        )
        return Found(float(start + best.x * width), 0.0, complex(self(start + best.x * width)))


class Curve:
    """Samples of a complex quantity at rising frequencies, none of them undetermined."""

    def __init__(self, frequencies: Array, samples: Estimate) -> None:
        self.frequencies, self.values, self.errors = frequencies, samples.value, samples.error
        # A sample without an estimate counts as exact in the search, and makes the answer's error infinite.
        stated = np.where(np.isfinite(self.errors), self.errors, 0)
        self.noise = np.maximum(stated, _ROUNDING * np.maximum(1, np.abs(self.values)))
        self._fitted: dict[tuple[int, int], _Interpolant] = {}

    @classmethod
    def pieces(cls, frequencies: Array, samples: Estimate) -> list["Curve"]:
        """The stretches between the undetermined samples, for frequencies in any order."""
        order = np.argsort(frequencies)
        known = np.isfinite(samples.value[order])
        runs = np.flatnonzero(np.diff(known, prepend=False, append=False)).reshape(-1, 2)
        return [cls(frequencies[order[a:b]], samples[order[a:b]]) for a, b in runs]

    def _interpolant(self, start: int, stop: int) -> _Interpolant:
        from scipy.interpolate import AAA

        if (start, stop) not in self._fitted:
            x, y = self.frequencies[start:stop], self.values[start:stop]
            scale = np.abs(y).max()
            if len(x) < 3 or not scale:
                self._fitted[start, stop] = _Interpolant(lambda f: np.interp(f, x, y), np.zeros(0, complex))
                return self._fitted[start, stop]
            closeness = _NOISE_SHARE * self.noise[start:stop].min() / scale
            with warnings.catch_warnings(action="ignore"):  # of an interpolant that uses all of its terms
                fit = AAA(x, y, rtol=closeness, max_terms=(len(x) + 1) // 2, clean_up=False)
            self._fitted[start, stop] = _Interpolant(fit, fit.poles())
        return self._fitted[start, stop]

    def _interpolants(self, first: int, last: int) -> list[_Interpolant]:
        """Those that hold the samples from `first` to `last`: the main one, and others of fewer samples."""
        count, windows = len(self.frequencies), []
        fewer = _WINDOW - min(_WINDOW, count - 1 + count % 2)
        for size, shift in ((_WINDOW, 0), *_OTHER_WINDOWS):
            size = min(count, max(size - fewer, last - first + 1))
            start = min(first, max(last + 1 - size, (first + last + 1 - size) // 2 + shift))
            start = max(0, min(start, count - size))
            windows.append((start, start + size))
        return [self._interpolant(*window) for window in dict.fromkeys(windows)]

    def at(self, frequency: float) -> Estimate:
        """The value at a frequency. Beyond the samples it is extrapolated, and the error grows to match."""
        x = self.frequencies
        nearest = int(np.abs(x - frequency).argmin())
        if math.isclose(x[nearest], frequency, rel_tol=_SAME_FREQUENCY):
            return Estimate.of(self.values[nearest], self.errors[nearest])
        if len(x) < 2:
            return Estimate.of(UNKNOWN)
        left = int(np.clip(np.searchsorted(x, frequency) - 1, 0, len(x) - 2))
        main, *others = (each(frequency) for each in self._interpolants(left, left + 1))
        spread = np.abs(np.array(others or self.values[left : left + 2]) - main).max()
        sizes = np.maximum(1, np.abs(self.values[left : left + 2]))
        # Near a pole, an error of the samples moves the pole, and so grows as the square of the value.
        growth = np.maximum(1, abs(main) / sizes.max()) ** 2
        return Estimate.of(main, spread + growth * self.errors[left : left + 2].max())

    def _turning(self, sizes: Array) -> Array:
        """(samples - 1,): the intervals beside a sample at which the curve turns by more than its noise."""
        steps = np.diff(sizes)
        is_clear = np.abs(steps) > self.noise[:-1] + self.noise[1:]
        turns = (steps[:-1] * steps[1:] < 0) & (is_clear[:-1] | is_clear[1:])
        return np.pad(turns, (1, 0)) | np.pad(turns, (0, 1))

    def _shift(self, fit: _Interpolant, first: int, last: int, measure: Measure = lambda q: q) -> float:
        """How far along the frequency axis the errors of some samples could move the curve."""
        x, step = self.frequencies[first : last + 1], 1e-6 * np.ptp(self.frequencies[first : last + 1])
        slopes = np.abs(measure(fit(x + step)) - measure(fit(x - step))) / (2 * step)
        with np.errstate(all="ignore"):
            shifts = np.maximum(self.errors, self.noise)[first : last + 1] / slopes
        return float(np.nan_to_num(shifts, nan=np.inf, posinf=np.inf)[np.nan_to_num(slopes).argmax()])

    def sign_changes(self, measure: Measure = np.real) -> list[Found]:
        """Where a real measure of the quantity passes 0 or a pole. They alternate with its signs."""
        sizes, x, found = measure(self.values), self.frequencies, []
        if len(x) < 2:
            return []
        changes = (sizes[:-1] < 0) != (sizes[1:] < 0)
        for left in np.flatnonzero(changes | self._turning(sizes)).tolist():
            low, high = x[left : left + 2]
            fits = self._interpolants(left, left + 1)
            roots = [fit.roots(low, high, measure) for fit in fits]
            # Sign changes that no sample shows count only if every interpolant has them.
            main, *others = (_fewer(each, min(map(len, roots))) for each in roots)
            is_agreed = bool(others) and all(len(other) == len(main) for other in others)
            if is_agreed and len(main) % 2 == changes[left]:
                for place, root in enumerate(main):
                    spread = max(abs(other[place].frequency - root.frequency) for other in others)
                    found.append(root._replace(error=spread + self._root_shift(fits[0], left, root, measure)))
            elif changes[left]:
                share = sizes[left] / (sizes[left] - sizes[left + 1])
                guess = low + share * (high - low)
                root = main[0] if len(main) == 1 else Found(guess, 0.0, np.interp(guess, x, self.values))
                reach = max(root.frequency - low, high - root.frequency)
                found.append(root._replace(error=reach + self._root_shift(fits[0], left, root, measure)))
        return found

    def _root_shift(self, fit: _Interpolant, left: int, root: Found, measure: Measure) -> float:
        shift = self._shift(fit, left, left + 1, measure)
        if np.isinf(root.value):
            return shift
        step = 1e-6 * (self.frequencies[left + 1] - self.frequencies[left])
        slope = abs(measure(fit(root.frequency + step)) - measure(fit(root.frequency - step))) / (2 * step)
        error = np.interp(root.frequency, self.frequencies, np.maximum(self.errors, self.noise))
        return max(shift, float(error / slope)) if slope > 0 else math.inf

    def zeros(self) -> list[Found]:
        """Where the real part crosses 0, other than through a pole or within its own error."""
        return [each for each in distinct(self.sign_changes()) if not np.isinf(each.value)]

    def _peak_brackets(self) -> Iterator[tuple[int, int]]:
        """The first and the last sample around each peak of the imaginary part, and each lossless pole."""
        loss, real = self.values.imag, self.values.real
        is_top = (loss[1:-1] > loss[:-2]) & (loss[1:-1] >= loss[2:]) & (loss > self.noise)[1:-1]
        for top in (1 + np.flatnonzero(is_top)).tolist():
            if _prominence(loss, top) > max(2 * self.noise[top], _LEAST_PROMINENCE * loss[top]):
                yield top - 1, top + 1
        steps, is_lossless = np.diff(real), np.abs(loss) <= self.noise
        # Without loss a response rises with frequency, and falls only across a pole.
        falls = (steps < -self.noise[:-1] - self.noise[1:]) & is_lossless[:-1] & is_lossless[1:]
        rises = np.pad(steps > 0, 1, constant_values=True)
        for left in np.flatnonzero(falls & rises[:-2] & rises[2:]).tolist() if len(steps) > 1 else ():
            yield left, left + 1

    def peaks(self) -> list[Found]:
        """Where the imaginary part peaks, in rising order. A lossless pole counts as an infinite peak."""
        found = []
        for first, last in self._peak_brackets():
            low, high = self.frequencies[[first, last]]
            fits = self._interpolants(first, last)
            main, *others = (fit.summit(low, high) for fit in fits)
            if last == first + 1 and not (
                main and abs(main.value) > np.abs(self.values[[first, last]]).max()
            ):
                continue
            main = main or Found(self.frequencies[first + 1], 0.0, self.values[first + 1])
            spread = max(main.frequency - low, high - main.frequency)
            if others and all(others):
                spread = max(abs(other.frequency - main.frequency) for other in others if other)
            found.append(main._replace(error=spread + self._shift(fits[0], first, last)))
        return sorted(found, key=lambda each: each.frequency)

    def width(self, peak: Found) -> tuple[float, float]:
        """A peak's full width at half its height, and the uncertainty. NaN if the band does not hold it."""
        x, half = self.frequencies, peak.value.imag / 2
        if np.isinf(peak.value):
            return 0.0, 0.0
        below = np.flatnonzero(self.values.imag < half)
        ends = []
        for side, outside in (
            (-1, below[x[below] < peak.frequency][::-1]),
            (1, below[x[below] > peak.frequency]),
        ):
            if not outside.size:
                return math.nan, math.nan
            first = min(outside[0], outside[0] - side)
            low, high = x[first : first + 2]
            low, high = (low, min(high, peak.frequency)) if side < 0 else (max(low, peak.frequency), high)
            fits = self._interpolants(first, first + 1)
            main, *others = (fit.roots(low, high, lambda q: q.imag - half)[::side] for fit in fits)
            end = main[0].frequency if main else (low + high) / 2
            is_agreed = main and others and all(others)
            spread = max(abs(other[0].frequency - end) for other in others) if is_agreed else high - low
            ends.append((end, spread + self._shift(fits[0], first, first + 1)))
        return ends[1][0] - ends[0][0], ends[0][1] + ends[1][1]


def _fewer(roots: list[Found], count: int) -> list[Found]:
    """Without the closest pairs, down to `count`. Noise gives an interpolant a pole right beside a zero."""
    while len(roots) > count + 1:
        first = int(np.diff([root.frequency for root in roots]).argmin())
        roots = roots[:first] + roots[first + 2 :]
    return roots


def _prominence(heights: Array, top: int) -> float:
    """How far a peak stands above the higher of the valleys between it and higher ground."""
    sides = heights[top::-1], heights[top:]
    return heights[top] - max(side[np.cumsum(side > heights[top]) == 0].min() for side in sides)


def distinct(changes: list[Found]) -> list[Found]:
    """Sign changes in rising order, without the pairs that lie within their errors, and so may not exist."""
    kept: list[Found] = []
    for change in changes:
        reach = min(change.error, kept[-1].error) if kept else math.inf
        if math.isfinite(reach) and change.frequency - kept[-1].frequency <= reach:
            kept.pop()
        else:
            kept.append(change)
    return kept
