"""Drawing curves that have poles: where to break them, and how far the axis should reach."""

from collections.abc import Iterable

import numpy as np

from whitneyhom.arrays import Array

_FEWEST_SAMPLES = 12


def broken(x: Array, y: Array, in_gap: Array) -> tuple[Array, Array]:
    """With a NaN at the ends of a gap, and wherever y jumps across zero.

    It jumps if the step goes against the slope on both sides, as at a pole, or dwarfs the steps beside it.
    """
    with np.errstate(invalid="ignore"):
        step = np.diff(y)
        before, jump, after = step[:-2], step[1:-1], step[2:]
        least = np.where((before * jump < 0) & (after * jump < 0), 1, 10) * np.maximum(
            abs(before), abs(after)
        )
        jumps = 2 + np.flatnonzero((y[1:-2] * y[2:-1] < 0) & (abs(jump) > least))
    places = np.union1d(jumps, 1 + np.flatnonzero(np.diff(in_gap)))
    return np.insert(x.astype(float), places, x[places]), np.insert(y.astype(float), places, np.nan)


def _resolved_peaks(y: Array) -> Array:
    """The extrema that their neighbours come near: a damped resonance has them, and a pole has not."""
    before, middle, after = y[:-2], y[1:-1], y[2:]
    with np.errstate(invalid="ignore"):
        near = np.maximum(abs(middle - before), abs(middle - after)) < 0.5 * abs(middle)
        return middle[near & ((middle - before) * (middle - after) > 0)]


def extent(curves: Iterable[Array]) -> tuple[float, float]:
    """The range worth showing of some curves (samples,). It leaves out only spikes far beyond the rest."""
    curves = [y for y in curves if np.isfinite(y).any()]
    if not curves:
        return 0.0, 1.0
    bulk: list[float] = []
    for y in curves:
        finite = y[np.isfinite(y)]
        bulk += [*(finite if len(finite) < _FEWEST_SAMPLES else np.percentile(finite, [10, 90]))]
        # A curve that only rises or falls has no spike.
        steps = np.diff(finite)
        bulk += [*(finite[[0, -1]] if (steps >= 0).all() or (steps <= 0).all() else _resolved_peaks(y))]
    low, high = min(bulk), max(bulk)
    reach = max(high - low, abs(low), abs(high), 1)
    everything = np.concatenate(curves)
    everything = everything[np.isfinite(everything)]
    least, most = everything.min(), everything.max()
    return (
        float(least if least > low - 2 * reach else low - reach),
        float(most if most < high + 2 * reach else high + reach),
    )


def map_extent(values: Array) -> tuple[float, float]:
    """The range of colours for finite values (n,). It leaves out spikes that would wash out the rest."""
    low, high = np.percentile(values[values != 0] if values.any() else values, [4, 96])
    reach = max(high - low, abs(low), abs(high)) or np.inf
    least, most = values.min(), values.max()
    return float(least if least > low - reach else low), float(most if most < high + reach else high)
