"""One cell's real slabs over its band, and the error of any medium against them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.cut import Cut
from whitneyhom.cell.media import are_lossless, are_reciprocal
from whitneyhom.cell.model import Cell, Polarization
from whitneyhom.results.fits.lorentz import LorentzModel
from whitneyhom.results.fits.use import Use
from whitneyhom.slab.berreman import NORMAL, turned_zeta
from whitneyhom.slab.fitting.amplitudes import ModelSlabs, couples
from whitneyhom.slab.fitting.minimizing import Targets
from whitneyhom.slab.fitting.samples import lights_of, next_higher
from whitneyhom.slab.fitting.symmetry import allowed_matrices, symmetries
from whitneyhom.slab.homogeneous import UniformSlab, completed
from whitneyhom.waves.floquet import INCIDENT
from whitneyhom.waves.interface import COMPONENTS
from whitneyhom.waves.light import Light


@dataclass(frozen=True, eq=False)
class Band:
    """frequencies: (n,) in any order. real: (n, places, angles, layers, 4, 4), as a fit file has them.

    weights: how much the errors of s and p count in the search.
    """

    cell: Cell
    cut: Cut
    use: Use
    frequencies: Array
    real: Array
    weights: tuple[float, float] = (1.0, 1.0)

    @cached_property
    def incident(self) -> list[int]:
        return [wave for polarization in self.cell.polarizations for wave in INCIDENT[polarization]]

    @cached_property
    def higher(self) -> Array:
        return next_higher(self.frequencies)

    @cached_property
    def places(self) -> Array:
        """(n, 2): each frequency, and that halfway to the next higher one."""
        return np.column_stack([self.frequencies, (self.frequencies + self.frequencies[self.higher]) / 2])

    @property
    def zones(self) -> Array:
        """(n,): the width of the zone along the normal, in kx/ω."""
        return 1 / (self.frequencies * self.cut.spacing)

    @property
    def sines(self) -> Array:
        """(n, angles): k_y/ω."""
        return self._slabs.sines[::2]

    @cached_property
    def _lights(self) -> list[list[Light]]:
        """The lights of all places, in row-major order."""
        return [lights_of(self.cell, self.use, frequency) for frequency in self.places.ravel().tolist()]

    @cached_property
    def _thicknesses(self) -> Array:
        return self.cut.spacing * np.array(self.use.layers)

    @cached_property
    def _slabs(self) -> ModelSlabs:
        return ModelSlabs.of(self._lights, self._thicknesses)

    @cached_property
    def is_lossless(self) -> bool:
        return all(are_lossless(self.cell.media(frequency)) for frequency in self.frequencies.tolist())

    @cached_property
    def is_reciprocal(self) -> bool:
        return all(are_reciprocal(self.cell.media(frequency)) for frequency in self.frequencies.tolist())

    @cached_property
    def operations(self) -> list[Array]:
        """The symmetries (6, 6) that the cell and the use share throughout the band."""
        lights = [row[0] for row in self._lights]
        return symmetries(self.cell, self.cut, max(lights, key=lambda light: light.front != light.back))

    @cached_property
    def polarizations(self) -> tuple[Polarization, ...]:
        """The polarizations to search apart. In 3D these are s and p, if no symmetry mixes or ties them."""
        allowed = allowed_matrices(self.operations, self.is_reciprocal, False, np.ones((6, 6), bool))
        if self.cell.polarizations == ("3D",) and not (
            couples(allowed) or couples(np.array(self.operations))
        ):
            return "Ez", "Hz"
        return self.cell.polarizations

    def seen_errors(self, medium: Array) -> Array:
        """(n, slabs, polarizations): the `errors` of a table on the slabs that the search may see."""
        return self.errors(medium)[:, 0, np.outer(self.use.seen_angles, self.use.seen_layers)]

    def components(self, polarization: Polarization) -> tuple[Array, Array]:
        """Two masks (6,) of a polarization's components of (E, H): those to fit, and those left open."""
        allowed = np.isin(range(6), COMPONENTS[polarization]) & ((np.arange(6) < 3) | self.use.with_mu)
        is_open = np.isin(range(6), NORMAL) & self.use.is_normal
        return allowed & ~is_open, allowed & is_open

    def targets(self, polarization: Polarization) -> Targets:
        """The slabs that the search may see."""
        angles, layers = self.use.seen_angles, self.use.seen_layers
        lights = [[row[i] for i in np.flatnonzero(angles)] for row in self._lights[::2]]
        slabs = ModelSlabs.of(lights, self._thicknesses[layers])
        return Targets(slabs, self.real[:, 0, angles][:, :, layers], INCIDENT[polarization], self.weights)

    def errors(self, medium: Array | LorentzModel) -> Array:
        """(n, places, angles, layers, polarizations): max(|Δr|, |Δt|) of a medium in the cell's axes.

        A table (n, 6, 6) is interpolated linearly, and counts as vacuum in its NaN entries. The errors are
        those of both outgoing polarizations, for light from either side. They are NaN where there is no
        real slab or the table lacks the wave's tangential ε, and infinite where the medium is singular.
        """
        if isinstance(medium, LorentzModel):
            zeta = medium.zeta(self.places)
        else:
            zeta = completed(np.stack([medium, (medium + medium[self.higher]) / 2], axis=1))
        zeta = turned_zeta(zeta, self.cut.frame).reshape(-1, 6, 6)
        real = self.real.reshape(-1, *self.real.shape[2:])
        errors = np.full((*real.shape[:3], 2), np.nan)
        for i in np.flatnonzero(np.isfinite(real).any(axis=(1, 2, 3, 4))).tolist():
            try:
                with np.errstate(all="ignore"):
                    found = np.abs(self._slabs.at([i]).amplitudes(zeta[[i]])[0] - real[i])
            except np.linalg.LinAlgError:
                found = np.full(real[i].shape, np.inf)
            found = np.where(np.isnan(real[i]), np.nan, np.where(np.isnan(found), np.inf, found))
            errors[i] = np.fmax.reduce(found.reshape(*found.shape[:2], 8, 2), axis=2)
        errors = errors.reshape(*self.real.shape[:4], 2)
        if not isinstance(medium, LorentzModel):
            is_missing = np.isnan(turned_zeta(medium, self.cut.frame)[:, [2, 1], [2, 1]])
            is_missing = np.stack([is_missing, is_missing | is_missing[self.higher]], axis=1)
            errors = np.where(is_missing[:, :, None, None], np.nan, errors)
        return errors[..., self.incident]

    def bulk_errors(self, bulk: Array) -> Array:
        """The `errors` of the bulk ζ as a table. They are NaN where it lacks an entry that a slab needs."""
        errors, turned = self.errors(bulk), turned_zeta(bulk, self.cut.frame)
        solved = np.isin(range(6), np.concatenate([COMPONENTS[p] for p in self.cell.polarizations]))
        for i in np.flatnonzero(np.isnan(bulk[:, np.outer(solved, solved)]).any(axis=1)).tolist():
            zeta = np.where(solved[:, None] == solved, turned[i], 0)
            slab = UniformSlab(self._lights[2 * i], self._thicknesses[0])
            lacking = np.isnan(slab.of_zeta(zeta, self.cell.tolerance)[:, None, :, self.incident]).any(axis=2)
            errors[i] = np.where(lacking, np.nan, errors[i])
            errors[self.higher == i, 1] = np.where(lacking, np.nan, errors[self.higher == i, 1])
        return errors
