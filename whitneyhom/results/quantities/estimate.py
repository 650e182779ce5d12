"""Values with their errors, and the arithmetic that carries the errors along."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.results.summary import prefixed_unit


@dataclass(frozen=True, eq=False)
class Estimate:
    """A complex `value` and its estimated absolute `error`, of one shape. What is undetermined is NaN.

    Errors add in full, as bounds do: those of one solve are not independent. `unit` is "THz" or "".
    The `value` of a quantity that is real by its definition, such as a frequency, is real.
    `imag_error` is that of the imaginary part alone, if it is known apart; arithmetic drops it.
    """

    value: Array
    error: Array
    unit: str = ""
    imag_error: Array | None = None

    @classmethod
    def of(cls, value: Any, error: Any = 0.0, unit: str = "") -> Estimate:
        """A known value whose error is NaN gets an infinite one."""
        # Adding zero turns -0 into +0, so that the root of a negative number is +i.
        value, error = np.broadcast_arrays(np.asarray(value, complex) + 0j, np.asarray(error, float))
        error = np.where(np.isnan(value), np.nan, np.where(np.isnan(error), np.inf, error))
        return cls(value.copy(), error, unit)

    def __getitem__(self, index: Any) -> Estimate:
        return self.rearranged(lambda array: array[index])

    def rearranged(self, change: Callable[[Array], Array]) -> Estimate:
        """With one selection or change of shape applied to each of its arrays."""
        own = None if self.imag_error is None else change(self.imag_error)
        return Estimate(change(self.value), change(self.error), self.unit, own)

    @property
    def loss_error(self) -> Array:
        """The error of the imaginary part: its own where that is known, and otherwise that of the whole."""
        return self.error if self.imag_error is None else np.fmin(self.error, self.imag_error)

    def prefixed(self) -> Estimate:
        """A frequency in the unit that suits its size, such as GHz. Anything else stays."""
        if self.unit != "THz" or not np.isfinite(self.value).any():
            return self
        unit, factor = prefixed_unit(np.nanmax(np.abs(self.value)), self.unit)
        return Estimate(self.value * factor, self.error * factor, unit)

    def __neg__(self) -> Estimate:
        return Estimate.of(-self.value, self.error)

    def __add__(self, other: Estimate) -> Estimate:
        return Estimate.of(self.value + other.value, self.error + other.error)

    def __sub__(self, other: Estimate) -> Estimate:
        return self + -other

    def __mul__(self, other: Estimate) -> Estimate:
        error = abs(self.value) * other.error + (abs(other.value) + other.error) * self.error
        return Estimate.of(self.value * other.value, error)

    def __truediv__(self, other: Estimate) -> Estimate:
        ratio, least = self.value / other.value, np.maximum(abs(other.value) - other.error, 0)
        return Estimate.of(ratio, (self.error + abs(ratio) * other.error) / least)

    def __pow__(self, exponent: Estimate) -> Estimate:
        power, size, order = self.value**exponent.value, abs(self.value), exponent.value.real
        ends = (np.maximum(size + sign * self.error, 0) ** order for sign in (1, -1))
        error = np.maximum(*(abs(end - size**order) for end in ends))
        logarithm = np.log(np.where(size > 0, self.value, 1))
        turning = abs(exponent.value.imag) * self.error / np.where(size > 0, size, 1)
        return Estimate.of(power, error + abs(power) * (abs(logarithm) * exponent.error + turning))


def _part(take: Callable[[Array], Array]) -> Callable[[Estimate], Estimate]:
    return lambda each: Estimate.of(np.where(np.isnan(each.value), np.nan, take(each.value)), each.error)


def _of_degrees(function: Callable[[Array], Array]) -> Callable[[Estimate], Estimate]:
    def apply(angle: Estimate) -> Estimate:
        radians, error = angle.value * np.pi / 180, angle.error * np.pi / 180
        value = function(radians)
        return Estimate.of(value, np.maximum(*(abs(function(radians + s * error) - value) for s in (1, -1))))

    return apply


def _extreme(choose: Callable[[Array, Array], Array]) -> Callable[..., Estimate]:
    """The least or the greatest of real parts."""
    return lambda *all_: Estimate.of(
        reduce(choose, (each.value.real for each in all_)), reduce(np.maximum, (each.error for each in all_))
    )


FUNCTIONS: dict[str, Callable[..., Estimate]] = {
    "real": _part(np.real),
    "imag": lambda each: _part(np.imag)(Estimate(each.value, each.loss_error)),
    "abs": _part(np.abs),
    "sqrt": lambda each: each ** Estimate.of(0.5),
    "min": _extreme(np.minimum),
    "max": _extreme(np.maximum),
    "sin": _of_degrees(np.sin),
    "cos": _of_degrees(np.cos),
    "tan": _of_degrees(np.tan),
}
