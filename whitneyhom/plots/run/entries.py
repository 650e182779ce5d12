"""Which entries of ζ are worth a curve or a map, and their names."""

import re
from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.plots.core.request import PARTS, PlotRequest
from whitneyhom.plots.core.view import View
from whitneyhom.results.columns import ENTRY_NAMES, zeta_scale
from whitneyhom.results.quantities.names import FIELDS_OF
from whitneyhom.results.table import Source

_SYMBOLS = {"epsilon": "ε", "mu": "μ", "xi": "ξ", "eta": "η"}
_BLOCKS = {"eps": "epsilon", "µ": "mu"} | {symbol: block for block, symbol in _SYMBOLS.items()}
_MOST_OFF_DIAGONAL = 4
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Entry:
    """`label` may name several entries that are equal, as in "ε_xx = ε_yy". `values` is complex.

    place: that of the first of them among the 36.
    """

    block: str
    place: int
    label: str
    values: Array
    is_complex: bool
    is_real: bool

    def parts(self, request: PlotRequest) -> list[str]:
        """Keys of PARTS: the one asked for, or those that are not zero."""
        if request.part:
            return [request.part]
        return ["re", "im"] if self.is_complex else ["re"] if self.is_real else ["im"]

    @property
    def larger_part(self) -> str:
        return "re" if np.nansum(np.abs(self.values.real) - np.abs(self.values.imag)) >= 0 else "im"

    def named(self, part: str) -> str:
        return (
            self.label
            if part == "re" and self.is_real and not self.is_complex
            else part_name(part, self.label)
        )


def part_name(part: str, label: str) -> str:
    return PARTS[part][0].format(f"({label})" if " " in label and part != "abs" else label)


def part_of(values: Array, part: str) -> Array:
    return np.where(np.isfinite(values), PARTS[part][1](values), np.nan)


def symbol(place: int) -> str:
    block, axes = ENTRY_NAMES[place].split("_")
    return f"{_SYMBOLS[block]}$_{{{axes}}}$"


def noise_of(zeta: Array, discretization: Array) -> Array:
    """(..., 6, 6): the error of ζ (..., 6, 6) as a whole, at each of its entries."""
    return np.multiply.outer(np.fmax(discretization, _ROUNDING) * zeta_scale(zeta), np.ones((6, 6)))


def errors_of(source: Source, view: View, zeta: Array) -> Array:
    """(..., 6, 6): each entry's own error where the file has it, and NaN where there is no estimate."""
    own, whole = view.read(source, "zeta_error"), view.read(source, "indicators/discretization")
    return np.where(np.isnan(own) & ~np.isnan(whole)[..., None, None], noise_of(zeta, whole), own)


def of_polarization(zeta: Array, polarization: str) -> Array:
    own = np.isin(range(6), FIELDS_OF[polarization])
    return np.where(own[:, None] & own, zeta, np.nan)


def places_of(name: str) -> list[int]:
    """The places among the 36 of `eps_xx`, or of all of `eps`; none for any other name."""
    match = re.fullmatch(r"(.+?)_?([xyz]{2})?", name.lower())
    start = f"{_BLOCKS.get(match[1], match[1])}_{match[2] or ''}" if match else "?"
    return [place for place, entry in enumerate(ENTRY_NAMES) if entry.startswith(start)]


def _typed(name: str) -> list[int]:
    if places := places_of(name):
        return places
    raise InputError(f"{name} is no entry of ζ; write eps, mu, xi or eta, or one entry, as in eps_xx")


def choose_entries(zeta: Array, noise: Array, polarization: str, request: PlotRequest) -> list[Entry]:
    """Those asked for, or else the diagonal and the largest others that rise above their `noise` (..., 6, 6).

    Entries of one kind that are equal or opposite to within the noise are drawn once.
    """
    noise = np.fmax(noise, _ROUNDING * zeta_scale(zeta)[..., None, None])
    flat, errors = (np.moveaxis(each.reshape(*zeta.shape[:-2], 36), -1, 0) for each in (zeta, noise))
    components = FIELDS_OF[polarization]
    places = [6 * i + j for i in components for j in components if np.isfinite(flat[6 * i + j]).any()]

    def matters(values: Array, *places: int) -> bool:
        return bool((np.abs(values) > errors[list(places)].max(axis=0)).any())

    typed = [_typed(name) for name in request.entry]
    single = [found[0] for found in typed if len(found) == 1]
    places = [p for p in places if not typed or any(p in found for found in typed)]
    groups: list[list[tuple[int, int]]] = []
    for place in (p for p in places if p % 7 == 0 or p in single or matters(flat[p], p)):
        for group, sign in ((group, sign) for group in groups for sign in (1, -1)):
            first = group[0][0]
            alike = _panel(first) == _panel(place) and (first % 7 == 0) == (place % 7 == 0)
            same_gaps = (np.isfinite(flat[first]) == np.isfinite(flat[place])).all()
            if alike and same_gaps and not matters(flat[first] - sign * flat[place], first, place):
                group.append((place, sign))
                break
        else:
            groups.append([(place, 1)])
    others = sorted((g for g in groups if g[0][0] % 7), key=lambda g: -np.nanmax(np.abs(flat[g[0][0]])))
    if not typed and (left := others[_MOST_OFF_DIAGONAL:]):
        groups = [group for group in groups if group not in left]
        names = ", ".join(ENTRY_NAMES[place] for group in left for place, _ in group)
        request.remarks.append(f"Smaller entries are left out ({names}); --entry draws them.")
    entries = []
    for group in groups:
        first = group[0][0]
        values = flat[first].copy()
        for part in (values.real, values.imag):
            part[np.abs(part) < _ROUNDING * np.maximum(1, np.abs(values))] = 0
        # A loss below the error of Re ε is still known well, as a share of itself.
        has_imaginary = matters(values.imag, first) or (
            first % 7 == 0 and _beyond_rounding(values.imag, values)
        )
        is_real = matters(values.real, first) or not has_imaginary
        differ = any(_beyond_rounding(values - sign * flat[place], values) for place, sign in group)
        label = (" ≈ " if differ else " = ").join("−" * (sign < 0) + symbol(place) for place, sign in group)
        entries.append(Entry(_panel(first), first, label, values, is_real and has_imaginary, is_real))
    return sorted(entries, key=lambda entry: ("ε", "μ", "coupling").index(entry.block))


def _beyond_rounding(change: Array, values: Array) -> bool:
    return bool((np.abs(change) > 1e-5 * np.maximum(1, np.abs(values))).any())


def _panel(place: int) -> str:
    return {"epsilon": "ε", "mu": "μ"}.get(ENTRY_NAMES[place].split("_")[0], "coupling")


def check_drawn(zeta: Array, found: bool, request: PlotRequest) -> None:
    """Refuse an empty picture, and remark on an entry that was asked for in vain."""
    flat = zeta.reshape(-1, 36)
    if not found:
        what = ", ".join(request.entry) or "ζ"
        raise InputError(
            f"{what} is zero or undetermined at every point drawn; "
            + ("choose another with --entry" if request.entry else "`whom show` gives the reason")
        )
    for name in request.entry:
        if not np.isfinite(flat[:, _typed(name)]).any():
            request.remarks.append(f"{name} is undetermined at every point, and is left out.")
