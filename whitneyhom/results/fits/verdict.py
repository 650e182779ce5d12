"""A fit's errors in words: how good the medium is for each polarization, and where and why it fails."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.results.fits.result import largest
from whitneyhom.results.fits.use import Use

# A medium fails where an amplitude is off by more than this, which shows in any plot of R or T.
USABLE = 0.1
# A further Bloch wave that keeps this share of its amplitude over a row couples a thin slab's faces.
_SLOW = 0.3
# Power in other orders is a cause of failure if it is as much as a wave of the amplitude `USABLE` carries.
_DIFFRACTING = USABLE**2
# Beyond so many failing parts of the band, the verdict gives their span.
_MOST_PARTS = 3
# Where fewer than this share of a part's slabs fail, the verdict says how many.
_MOST = 0.5


def bound_text(error: float) -> str:
    """An error to two digits, rounded up so that it remains a bound."""
    if not 0 < error < math.inf:
        return "0" if error == 0 else "unknown" if math.isnan(error) else "no bound"
    unit = 10.0 ** (math.floor(math.log10(error)) - 1)
    return f"{math.ceil(error / unit) * unit:.2g}"


def runs(marked: Array) -> list[slice]:
    """The runs of True in (n,)."""
    ends = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
    return [slice(start, stop) for start, stop in ends.tolist()]


@dataclass(frozen=True, eq=False)
class Evidence:
    """What is known of one polarization. Arrays start with all the places at which slabs were solved, in
    the order of their `frequencies`; NaN is what was not measured.

    is_listed: (places,), False halfway between two frequencies of the cell file.
    errors, bulk_errors: (places, angles, layers).
    diffracted, next_wave, second_wave, in_gap: (places, angles), as in the file.
    span_text: gives the words for a band (low, high), as in "from 690 nm to 740 nm".
    """

    name: str
    use: Use
    frequencies: Array
    is_listed: Array
    errors: Array
    bulk_errors: Array
    diffracted: Array
    next_wave: Array
    second_wave: Array
    in_gap: Array
    span_text: Callable[[float, float], str]

    def sentences(self, error_floor: float) -> Iterator[str]:
        """`error_floor` is the real slabs' own error, below which no bound is claimed."""
        worst, bulk = largest(self.errors), largest(self.bulk_errors)
        if np.isnan(worst):
            yield f"{self.name}: not measured, since no real slab could be solved."
            return
        beside = "The bulk ζ gives no slab" if np.isnan(bulk) else f"The bulk ζ is off by up to {bulk:.2g}"
        if worst <= USABLE:
            listed = max(largest(self.errors[self.is_listed]), error_floor)
            closer = f", and {bound_text(listed)} at the listed frequencies" if listed < worst / 2 else ""
            yield f"{self.name}: within {bound_text(max(worst, error_floor))}{closer}. {beside}."
            return
        fails = largest(self.errors, (1, 2)) > USABLE
        fails[1:-1] |= fails[:-2] & fails[2:]  # One good frequency between two bad ones is no band.
        parts = runs(fails)
        is_scattered = len(parts) > _MOST_PARTS
        rest, clauses = self.errors.copy(), []
        for part in [slice(parts[0].start, parts[-1].stop)] if is_scattered else parts:
            where, angles, layers = self._extent(part)
            measured = self.errors[part, angles, layers]
            share = (measured > USABLE).sum() / np.count_nonzero(~np.isnan(measured))
            where += f" ({math.ceil(100 * share)}% of {'those' if where else 'the'} slabs)" * int(
                share < _MOST
            )
            size = largest(self.errors[part])
            by = f", by up to {bound_text(size)}" if np.isfinite(size) else ", being singular"
            clauses.append(f"{where}{by}{self._cause(part, angles)}")
            rest[part, angles, layers] = np.nan
        elsewhere = "" if np.isnan(largest(rest)) else f" Elsewhere it is within {bound_text(largest(rest))}."
        yield f"{self.name}: fails{'; and'.join(clauses)}.{elsewhere} {beside}."

    def _extent(self, part: slice) -> tuple[str, slice, slice]:
        """The box of frequencies, angles and thicknesses around a part's failures, in words and slices."""
        failing, use = self.errors[part] > USABLE, self.use
        angles, layers = (_hull(np.asarray(failing.any(axis=others))) for others in ((0, 2), (0, 1)))
        words = [self.span_text(*self.frequencies[part][[0, -1]])] if len(self.frequencies) > 1 else []
        if len(self.frequencies) > 1 and part == slice(0, len(self.frequencies)):
            words = ["throughout the band"]
        # The angles that are named are the nearest at which the medium holds.
        limits = [f"above {use.angles[angles.start - 1]:.3g}°"] if angles.start else []
        limits += [f"below {use.angles[angles.stop]:.3g}°"] if angles.stop < len(use.angles) else []
        words += [" and ".join(limits)] if limits else []
        limits = [f"more than {use.layers[layers.start - 1]:,}"] if layers.start else []
        limits += [f"fewer than {use.layers[layers.stop]:,}"] if layers.stop < len(use.layers) else []
        if len(limits) == 2:
            limits = [" to ".join(dict.fromkeys(f"{use.layers[layers][end]:,}" for end in (0, -1)))]
        words += [f"with {limit} layer{'s' * (limit != 'more than 1')}" for limit in limits]
        return "".join(f" {word}" for word in words), angles, layers

    def _cause(self, part: slice, angles: slice) -> str:
        """What the real slabs do in a failing part that a local medium cannot."""
        if not (self.errors[part][self.is_listed[part]] > USABLE).any():
            return ", only between the listed frequencies, which are too few there"
        # The waves are known at every other angle, so the neighbours count too.
        near = slice(max(0, angles.start - 1), angles.stop + 1)
        if largest(self.diffracted[part]) > _DIFFRACTING:
            return ", where other diffraction orders propagate"
        if largest(self.second_wave[part, near]) > 0:
            return ", where a second wave propagates"
        if largest(self.in_gap[part, near]) > 0:
            return ", in or beside a Bragg gap"
        if (kept := largest(self.next_wave[part, near])) > _SLOW:
            return f", where a second wave keeps {kept:.0%} of its amplitude over a layer"
        return ""


def _hull(marked: Array) -> slice:
    places = np.flatnonzero(marked)
    return slice(int(places[0]), int(places[-1]) + 1)
