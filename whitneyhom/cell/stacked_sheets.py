"""Sheets that lie on each other. They share one electric field, so their conductances add."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from whitneyhom.cell.materials import APERTURE, PEC, Material, SheetMaterial
from whitneyhom.cell.media import Medium


@dataclass(frozen=True)
class StackedSheets(Material):
    """Each kind of sheet with its number. Their order does not count, so a mirror image is an equal one."""

    sheets: frozenset[tuple[Material, int]]
    is_sheet = True

    def permittivity(self, frequency: float) -> complex:
        return 1 + 0j

    def medium(self, frequency: float) -> Medium:
        terms = [count * (sheet.medium(frequency).conductance or 0j) for sheet, count in self.sheets]
        # A set has no fixed order, and rounding must not depend on it.
        return Medium(conductance=sum(sorted(terms, key=lambda term: (term.real, term.imag)), 0j))


def stacked(sheets: Sequence[Material]) -> Material:
    """The one sheet that acts as all of these do. A perfect conductor shorts the others."""
    if PEC in sheets:
        return PEC
    conducting = [sheet for sheet in sheets if sheet != APERTURE] or [APERTURE]
    if len(conducting) == 1:
        return conducting[0]
    total = StackedSheets(frozenset(Counter(conducting).items()))
    if all(sheet.is_constant for sheet in conducting):
        return SheetMaterial(total.medium(0.0).conductance or 0)
    return total
