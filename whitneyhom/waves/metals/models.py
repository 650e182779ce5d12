"""Metals without a mesh inside: which of a cell's become sheets or skins, and the error that this makes."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from whitneyhom.cell.materials import ARBITRARY, Material
from whitneyhom.cell.media import CONDUCTOR, Media, Medium
from whitneyhom.cell.model import Cell
from whitneyhom.waves.metals.extents import Measures, extent_of, region_extent
from whitneyhom.waves.metals.films import Plate, flattened, plates_of

# By dimension, the share of the tolerance that a simplification may use where the metal could be meshed.
# It is well under 1, since a resonance magnifies the error, and least in 2D, where meshing is cheap.
_SHARE = {2: 0.1, 3: 0.3}
# The thinnest skin that a mesh resolves on a thick body, by dimension.
_THINNEST_MESHED = {2: 2e-4, 3: 6e-3}
# In skin depths: a body thinner than the first has no skin, and one thinner than the second is resolved by
# the elements that fit inside it.
_SKINLESS_BODY, _THIN_BODY = 4, 20
# A field that has passed through this many skin depths is below the rounding error.
_OPAQUE_BODY = 30
# A metal's |ε| is at least this many times that of the dielectrics around it.
_CONTRAST = 10
# Above this error a sheet says nothing about its plate, even if the plate cannot be meshed.
_USELESS = 0.3

# Measures a simplified cell, which has one frequency. It gives None if the engine cannot discretize the cell.
Measure = Callable[[Cell], Measures | None]


@dataclass(frozen=True)
class Skin(Material):
    """A metal with no field inside and the surface impedance Z = √(μ/ε): its surface current is e/Z."""

    material: Material

    def permittivity(self, frequency: float) -> complex:
        return complex("inf")

    def medium(self, frequency: float) -> Medium:
        eps, mu = self.material.medium(frequency).tensors[:, 0, 0]
        return replace(CONDUCTOR, conductance=complex(1j * np.sqrt(-eps * mu) / mu))

    def generic(self) -> Medium:
        return replace(CONDUCTOR, conductance=ARBITRARY)


@dataclass(frozen=True)
class Treatment:
    """The plates that become sheets, and the regions that become surface impedances."""

    plates: tuple[Plate, ...] = ()
    skins: tuple[int, ...] = ()


def _contrasts(media: Media) -> list[float]:
    """For each region |ε| over that of the densest dielectric, if it is a metal, and else 0."""
    indices = [medium.index for medium in media]
    densest = max((abs(n) for n in indices if 2 * n.imag <= n.real), default=0) or 1
    ratios = [
        abs(n / densest) ** 2 * (2 * n.imag > n.real and medium.is_isotropic and medium.is_passive)
        for n, medium in zip(indices, media, strict=True)
    ]
    return [np.inf if m.is_conductor else r * (r > _CONTRAST) for r, m in zip(ratios, media, strict=True)]


def name_of(cell: Cell, region: int) -> str:
    """The name by which a message refers to a region."""
    numbers = [solid.inclusion for solid in cell.geometry.solids if solid.region == region]
    return f"inclusions.{numbers[0]}" if region else "the host"


def _flat_metals(media: Media, frequency: float) -> tuple[int, ...]:
    """The regions whose plates may become films."""
    metals = (i for i, contrast in enumerate(_contrasts(media)) if contrast)
    return tuple(i for i in metals if media[i].is_conductor or (frequency and media[i].mu == 1))


def film_error(cell: Cell, plate: Plate, frequency: float, feature: float, with_leak: bool = True) -> float:
    """The relative error of taking a plate of thickness t as a sheet, whose smallest `feature` is known.

    The plate's rim acts as that of a sheet which reaches (t/2π)(1 + ln 4πg/t) farther into a gap g.
    `with_leak` adds the error of a plate without holes: its sheet transmits sinh(κt)/κt times too much.
    """
    t = plate.thickness
    gap = min(feature, extent_of(cell.geometry.solids[plate.number], cell.lattice.dimension).width)
    error = t / gap * (1 + np.log(4 * np.pi * max(gap / t, 1))) / np.pi
    if plate.is_whole and with_leak:
        index = cell.materials[plate.sheet.region].medium(frequency).index
        error += min(abs(2 * np.pi * frequency * index * t) ** 2 / 6, 1)
    return float(error)


def useful_films(cell: Cell, frequencies: Iterable[float]) -> tuple[Plate, ...]:
    """The plates whose sheets say something about them at all these frequencies, whatever the tolerance."""
    plates = None
    for frequency in frequencies:
        flat = plates_of(cell.geometry, _flat_metals(cell.media(frequency), frequency))
        flat = tuple(plate for plate in flat if plates is None or plate in plates)
        plates = tuple(plate for plate in flat if film_error(cell, plate, frequency, np.inf) <= _USELESS)
    return plates or ()


class Metals:
    """The models of one cell's metals, chosen at each frequency, and their relative errors.

    A model's error is first estimated from the shapes alone. Only if that is small enough is the simplified
    cell given to `measure`, and the error estimated again with the gaps and corners that this finds.
    """

    def __init__(self, cell: Cell, measure: Measure) -> None:
        self.cell, self._allowed = cell, _SHARE[cell.lattice.dimension] * cell.tolerance
        self.treatment, self._measure = cache(self._treatment), measure
        self._measured: dict[tuple[Plate, ...], Measures | None] = {}

    def model(self, treatment: Treatment, frequencies: Iterable[float]) -> Cell:
        """The cell that is meshed and solved in place of the true one."""
        cell = flattened(self.cell, treatment.plates)
        materials = (Skin(m) if i in treatment.skins else m for i, m in enumerate(cell.materials))
        return cell.changed(materials=tuple(materials), frequencies=tuple(frequencies))

    def error(self, treatment: Treatment, frequency: float) -> tuple[float, str]:
        """The relative error of a treatment and, if that is beyond the tolerance, its main cause."""
        measures, parts = self._measured.get(treatment.plates), [(0.0, "")]
        if treatment.plates:
            plate = max(treatment.plates, key=lambda plate: self._film_error(plate, frequency, measures))
            cause = f"{name_of(self.cell, plate.sheet.region)} is too thin to mesh, and was taken as a sheet"
            parts.append((self._film_error(plate, frequency, measures), cause))
        for region in treatment.skins:
            cause = f"the skin of {name_of(self.cell, region)} is too thin to mesh, and its surface impedance"
            error = self._skin_error(treatment.plates, region, frequency, measures)
            parts.append((error, f"{cause} is good to {error:.0e} only; raise the tolerance"))
        total = sum(error for error, _ in parts)
        return total, max(parts)[1] if total > self.cell.tolerance else ""

    def _treatment(self, frequency: float, is_meshable: bool = True) -> Treatment:
        """The models at this frequency. Unless `is_meshable`, plates are flattened at any useful accuracy."""
        limit = self._allowed if is_meshable else _USELESS
        for proposal in self._proposals(frequency, is_meshable):
            plates, measures = proposal.plates, self._measures(proposal, frequency, is_meshable)
            if all(
                measures and self._film_error(plate, frequency, measures, is_meshable) <= limit
                for plate in plates
            ):
                skins = (i for i in proposal.skins if self._takes_skin(plates, i, frequency, measures))
                return Treatment(plates, tuple(skins))
        return Treatment()

    def _proposals(self, frequency: float, is_meshable: bool) -> Iterator[Treatment]:
        """The simplifications that the shapes alone allow: first with films, and then without."""
        media, limit = self.cell.media(frequency), self._allowed if is_meshable else _USELESS
        metals = [i for i, contrast in enumerate(_contrasts(media)) if contrast]
        real = [i for i in metals if frequency and not media[i].is_conductor]
        thin = (
            p
            for p in plates_of(self.cell.geometry, _flat_metals(media, frequency))
            if self._film_error(p, frequency, None, is_meshable) <= limit
        )
        for plates in dict.fromkeys((tuple(thin), ())):
            solids = flattened(self.cell, plates).geometry.solids
            bodies = [i for i in real if i == 0 or any(solid.region == i for solid in solids)]
            skins = tuple(i for i in bodies if self._takes_skin(plates, i, frequency, None))
            if plates or skins:
                yield Treatment(plates, skins)

    def _measures(self, proposal: Treatment, frequency: float, is_meshable: bool) -> Measures | None:
        """The measures of the geometry with these plates flattened, which serve at all frequencies.

        They are taken at the cell's first frequency that proposes those plates, whichever is asked for first.
        """
        if proposal.plates not in self._measured:
            cells = (
                self.model(each, [f])
                for f in (*self.cell.frequencies, frequency)
                for each in self._proposals(f, is_meshable)
                if each.plates == proposal.plates
            )
            self._measured[proposal.plates] = self._measure(next(cells))
        return self._measured[proposal.plates]

    def _depth(self, region: int, frequency: float) -> float:
        """The skin depth, in units of a."""
        k = 2 * np.pi * frequency * self.cell.materials[region].medium(frequency).index
        return 1 / k.imag if k.imag else np.inf

    def _takes_skin(
        self, plates: tuple[Plate, ...], region: int, frequency: float, measures: Measures | None
    ) -> bool:
        """Whether a region becomes a surface impedance.

        Where a metal blocks the cell, the wave that tunnels through it matters. Such a metal is therefore
        meshed, unless it is opaque or its skin is too thin for any mesh.
        """
        depth, geometry = self._depth(region, frequency), flattened(self.cell, plates).geometry
        depths = region_extent(geometry, region, measures).thickness / depth
        if depths < _SKINLESS_BODY:
            return False
        if depths > _THIN_BODY and depth < _THINNEST_MESHED[geometry.lattice.dimension]:
            return True
        if measures and measures.bars[region]:
            return depths > _OPAQUE_BODY
        may_bar = not measures and depths > _OPAQUE_BODY
        return may_bar or self._skin_error(plates, region, frequency, measures) <= self._allowed

    def _skin_error(
        self, plates: tuple[Plate, ...], region: int, frequency: float, measures: Measures | None
    ) -> float:
        """The relative error of a surface impedance.

        The skin holds the share depth/width of the magnetic energy, and the impedance misses part of that.
        On a smooth body the part is depth/thickness. At a right-angled edge, where the field grows as d^-⅓,
        it is the cube root of this. Where the metal reaches the cell's boundary, the circulations also miss
        the field in the skin. Last, the impedance itself is right only to first order in 1/ε.
        """
        depth, geometry = self._depth(region, frequency), flattened(self.cell, plates).geometry
        extent = region_extent(geometry, region, measures)
        missed = (depth / extent.thickness) ** (1 / 3 if measures and measures.has_corners else 1)
        crossing = depth if measures and measures.on_wall[region] else 0
        contrast = _contrasts(self.cell.media(frequency))[region]
        return float(depth / extent.width * missed + crossing + 1 / max(contrast, 1))

    def _film_error(
        self, plate: Plate, frequency: float, measures: Measures | None, with_leak: bool = True
    ) -> float:
        feature = measures.shortest[len(self.cell.materials) :].min() if measures else np.inf
        return film_error(self.cell, plate, frequency, feature, with_leak)
