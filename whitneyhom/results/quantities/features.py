"""What stands out in a cell's spectrum: resonances, zeros, gaps, and hyperbolic and negative-index bands.

Each is found between the samples, on a `Curve`, and has its uncertainty. Frequencies are a/λ₀.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from whitneyhom.arrays import UNKNOWN, Array
from whitneyhom.results.layout import Span
from whitneyhom.results.quantities.catalog import naming, points_in
from whitneyhom.results.quantities.curve import Curve, Found, distinct
from whitneyhom.results.quantities.estimate import Estimate
from whitneyhom.results.quantities.names import ENTRIES, FIELDS_OF, polarizations_of
from whitneyhom.results.quantities.waves import Points, wave_pair
from whitneyhom.results.table import Source

FeatureKind = Literal["resonance", "zero", "gap", "hyperbolic", "negative_index", "quasi_static"]
Range = tuple[Found, Found]

# The index is quasi-static while it stays within this share of its static value.
STATIC_SHARE = 0.01
# Without a static point, that value is extrapolated from the samples nearest to these multiples of the lowest
# frequency, if there are enough of them.
_MULTIPLES, _FEWEST_MULTIPLES = np.arange(1, 12), 5
# Loss alone takes a wave past the zone edge as a gap would. In a gap its decay is at least so many times
# that at an edge, which holds once the gap is as wide as the loss blurs it.
_LEAST_DEEPENING = 2**0.25
# A lossless wave is at the zone edge if its Re k is this near, in turns.
_AT_ZONE_EDGE = 1e-6
# An entry with a smaller share of loss than this has none.
_NO_LOSS = 1e-9
_SIGNED = ("hyperbolic", "negative_index")


@dataclass(frozen=True)
class Feature:
    """One frequency, or the band from there to `end`, that equal quantities share.

    The error of a band's edge is NaN where the band reaches the end of the samples, and may go on.
    quality: a resonance's frequency over its full width at half height, and the error of that. It is
        infinite without loss, and NaN if the samples end within the width.
    is_aliased: whether the signs that make the band come from folding k into the first zone.
    """

    kind: FeatureKind
    quantities: tuple[str, ...]
    start: Found
    end: Found | None = None
    quality: tuple[float, float] | None = None
    is_aliased: bool = False

    def holds(self, frequencies: Array | float) -> Array:
        return np.logical_and(
            self.start.frequency <= frequencies, frequencies <= (self.end or self.start).frequency
        )


def _ranges(
    frequencies: Array, samples: Sequence[Estimate], holds: Callable[[Array], bool | np.bool]
) -> list[Range]:
    """The bands in which `holds` is true of whether each quantity's real part is negative."""
    known = np.isfinite([each.value for each in samples]).all(axis=0)
    masked = [replace(each, value=np.where(known, each.value, UNKNOWN)) for each in samples]
    found: list[Range] = []
    for curves in zip(*(Curve.pieces(frequencies, each) for each in masked), strict=True):
        x, signs = curves[0].frequencies, np.array([curve.values[0].real < 0 for curve in curves])
        changes = [(change, n) for n, curve in enumerate(curves) for change in curve.sign_changes()]
        edges = [_end(frequencies, x[0], -1)] if holds(signs) else []
        for change, number in sorted(changes, key=lambda each: each[0].frequency):
            signs[number] ^= True
            if holds(signs) != len(edges) % 2:
                edges.append(change)
        edges += [_end(frequencies, x[-1], 1)] * (len(edges) % 2)
        edges = distinct(edges)
        found += zip(edges[::2], edges[1::2], strict=True)
    return found


def _end(frequencies: Array, last: float, side: int) -> Found:
    """The edge of a band that runs to the last sample on one side (±1) that has a value."""
    beyond = side * frequencies[side * frequencies > side * last]
    if not beyond.size:
        return Found(last, math.nan)
    half = (beyond.min() - side * last) / 2
    return Found(last + side * half, half)


def _grouped(quantities: dict[str, Estimate]) -> Iterator[tuple[tuple[str, ...], Estimate]]:
    """The quantities that are determined somewhere, with those that agree within their errors as one."""
    groups: dict[str, list[str]] = {}
    for name, own in quantities.items():
        if np.isfinite(own.value).any():
            first = next((other for other in groups if _agree(own, quantities[other])), name)
            groups.setdefault(first, []).append(name)
    return ((tuple(names), quantities[first]) for first, names in groups.items())


def _agree(one: Estimate, other: Estimate) -> bool:
    errors = np.nan_to_num(np.minimum(one.error, other.error), posinf=0)
    return bool(np.isclose(one.value, other.value, rtol=1e-9, atol=errors, equal_nan=True).all())


def _of_entries(frequencies: Array, zeta: Estimate, gaps: list[Feature]) -> Iterator[Feature]:
    """Resonances and zeros. In a lossless gap ζ may be complex, but such a peak is no resonance."""
    diagonal = {ENTRIES[7 * i]: zeta[:, i, i] for i in range(6)}
    for block in ("eps", "mu"):
        for names, samples in _grouped({n: each for n, each in diagonal.items() if n.startswith(block)}):
            is_lossless = (np.abs(samples.value.imag) < _NO_LOSS * np.abs(samples.value))[
                frequencies > 0
            ].any()
            for curve in Curve.pieces(frequencies, samples):
                for peak in curve.peaks():
                    if is_lossless and np.isfinite(peak.value) and any(g.holds(peak.frequency) for g in gaps):
                        continue
                    width, error = curve.width(peak)
                    quality = peak.frequency / width if width else math.inf
                    yield Feature(
                        "resonance", names, peak, quality=(quality, width and quality * error / width)
                    )
                yield from (Feature("zero", names, zero) for zero in curve.zeros())


def _hyperbolic(frequencies: Array, zeta: Estimate) -> Iterator[Feature]:
    """Where the principal values of Re ε, or of Re μ, differ in sign, along the axes that are determined."""
    for name, axes in (("eps", np.arange(3)), ("mu", np.arange(3, 6))):
        axes = axes[np.isfinite(zeta.value[:, axes, axes]).any(axis=0)]
        block = zeta[:, axes[:, None], axes]
        principal = [block[:, i, i] for i in range(len(axes))]
        symmetric = (block.value.real + block.value.real.mT) / 2
        if (np.abs(symmetric) * (1 - np.eye(len(axes))) > block.error).any():
            values = np.linalg.eigvalsh(np.nan_to_num(symmetric))
            values[~np.isfinite(symmetric).all(axis=(1, 2))] = np.nan
            principal = [Estimate.of(each, block.error.sum(axis=2).max(axis=1)) for each in values.T]
        principal = [each for _, each in _grouped({str(n): each for n, each in enumerate(principal)})]
        if len(principal) > 1:
            for band in _ranges(frequencies, principal, lambda negative: negative.any() != negative.all()):
                yield Feature("hyperbolic", (name,), *band)


def _gaps(frequencies: Array, index: Estimate, period: float) -> list[Range]:
    """Where cos θ lies beyond ±1, for the phase θ over a period.

    Unlike n, which has a branch point at each edge of a gap, sin²(θ/2) and cos²(θ/2) pass it smoothly.
    """
    turns = index.value * frequencies * period
    with np.errstate(all="ignore"):
        growth = np.cosh(2 * np.pi * turns.imag)
        sine = (index.value * np.sinc(turns)) ** 2  # over f², so that it does not vanish at f = 0
        sine = Estimate.of(sine, (2 * abs(index.value) + index.error) * index.error * growth)
        cosine = Estimate.of(np.cos(np.pi * turns) ** 2, np.pi * index.error * frequencies * period * growth)
    curves = Curve.pieces(frequencies, cosine)

    def decay(frequency: float) -> float:
        curve = min(curves, key=lambda each: np.abs(each.frequencies - frequency).min())
        return float(np.abs(np.arccos(2 * curve.at(frequency).value - 1).imag))

    def is_deep(band: Range) -> bool:
        low, high = (edge.frequency for edge in band)
        inside = 2 * np.pi * np.abs(turns.imag)[(low <= frequencies) & (frequencies <= high)]
        edges = [decay(edge.frequency) for edge in band if not math.isnan(edge.error)]
        deepest = max(inside.max(initial=0), decay((low + high) / 2))
        # A wave that decays faster than it turns is in a gap whatever its loss.
        is_evanescent = ((index.value**2).real[(low <= frequencies) & (frequencies <= high)] < 0).any()
        return bool(is_evanescent) or deepest > _LEAST_DEEPENING * min(edges, default=0)

    return [band for band in _ranges(frequencies, [sine, cosine], np.any) if is_deep(band)]


def _negative(frequencies: Array, index: Estimate, gaps: list[Range]) -> Iterator[Range]:
    """Where Re n < 0 between the gaps."""
    edges = [Found(-math.inf, math.nan), *(edge for gap in gaps for edge in gap), Found(math.inf, math.nan)]
    for low, high in zip(edges[::2], edges[1::2], strict=True):
        inside = (low.frequency < frequencies) & (frequencies < high.frequency)
        for start, end in _ranges(frequencies[inside], [index[inside]], lambda negative: negative[0]):
            # A band that reaches the first or the last of these samples goes on to the gap beside it.
            start = low if math.isnan(start.error) and math.isfinite(low.frequency) else start
            end = high if math.isnan(end.error) and math.isfinite(high.frequency) else end
            within = (start.frequency <= frequencies) & (frequencies <= end.frequency)
            if (index.value.real < -np.nan_to_num(index.error, posinf=0))[within].any():
                yield start, end


def _quasi_static(frequencies: Array, index: Estimate) -> Range | None:
    """The band from 0 in which the index stays near its static value, if the samples give that value."""
    curve = next(iter(Curve.pieces(frequencies, index)), None)
    if curve is None or len(x := curve.frequencies) < 2:
        return None
    samples = Estimate(curve.values, curve.errors)
    spread = np.unique(np.abs(x[:, None] - x[0] * _MULTIPLES).argmin(axis=0))
    if x[0] and len(spread) < _FEWEST_MULTIPLES:
        return None
    static = Curve(x[spread], samples[spread]).at(0.0)
    if not static.error < STATIC_SHARE * abs(static.value) / 3:
        return None
    with np.errstate(all="ignore"):
        departure = samples / static - Estimate.of(1)
    beyond = np.flatnonzero(np.abs(departure.value) > STATIC_SHARE)
    if beyond.size and not beyond[0]:
        return None
    changes = Curve(x, departure).sign_changes(lambda share: np.abs(share) - STATIC_SHARE)
    return Found(0.0, 0.0), next(iter(changes), None) or _end(frequencies, x[-1], 1)


def _of_waves(points: Points) -> tuple[list[Feature], Array]:
    """Also (points, 6): the components of (E, H) whose waves are in a lossless gap at the zone edge."""
    frequencies, names, features = points.frequencies, naming(points), []
    pairs = {direction: wave_pair(points, direction) for direction in {name.direction for name in names}}
    periods = {str(name): np.fmax.reduce(pairs[name.direction].period) for name in names}
    indices = {str(name): pairs[name.direction].quantities(name.polarization)["n"] for name in names}
    in_gap = np.zeros((len(frequencies), 6), bool)
    for name in names:
        (label,) = polarizations_of(str(name), points.dimension)
        turns = indices[str(name)].value * frequencies * periods[str(name)]
        at_edge = np.abs(np.abs(turns.real) - 0.5) < _AT_ZONE_EDGE + 1e-3 * np.abs(turns.imag)
        in_gap[:, FIELDS_OF[label]] |= (at_edge & (points.rows["status"] == "zone_edge_gap"))[:, None]
    for group, index in _grouped(indices):
        gaps = _gaps(frequencies, index, periods[group[0]])
        features += [Feature("gap", group, *gap) for gap in gaps]
        features += [Feature("negative_index", group, *band) for band in _negative(frequencies, index, gaps)]
        if band := _quasi_static(frequencies, index):
            features.append(Feature("quasi_static", group, *band))
    return features, in_gap


def features_of(source: Source, cell: tuple[int, ...] = ()) -> list[Feature]:
    """The features of one cell of a run, by rising frequency. At an angle there are only those of ζ."""
    layout, count = source.layout, source.layout.shape[-1]
    start = int(np.ravel_multi_index((*cell, 0), layout.shape))
    block = Span((*cell, slice(0, count)), (count,), start, start + count)
    points = points_in(source, block, ("status", "notes"))
    is_flagged = (points.rows["status"] == "zone_edge_gap")[:, None].repeat(6, axis=1)
    features, in_gap = ([], is_flagged) if layout.oblique else _of_waves(points)
    # In such a gap ζ is a limit of no physical meaning, with peaks and zeros of its own.
    zeta = replace(points.zeta, value=np.where(in_gap[:, :, None], UNKNOWN, points.zeta.value))
    gaps = [feature for feature in features if feature.kind == "gap"]
    features += [*_of_entries(points.frequencies, zeta, gaps), *_hyperbolic(points.frequencies, zeta)]
    aliased = points.frequencies[["aliases" in note for note in points.rows["notes"]]]
    features = [
        replace(each, is_aliased=True) if each.kind in _SIGNED and each.holds(aliased).any() else each
        for each in features
    ]
    return sorted(features, key=lambda feature: feature.start.frequency)
