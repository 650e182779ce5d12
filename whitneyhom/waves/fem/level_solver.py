"""One level of the finite elements: its mesh, its solvers, and the errors that refinement cannot see."""

from collections import OrderedDict
from collections.abc import Callable, Sequence
from functools import cache, cached_property

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.media import conductors
from whitneyhom.cell.model import Cell, Direction, Polarization
from whitneyhom.waves import memory
from whitneyhom.waves.fem.bloch.factors import LastFactorization
from whitneyhom.waves.fem.bloch.solver import BlochSolver, Outcome
from whitneyhom.waves.fem.grid_errors import UNBOUNDED, misfit_error
from whitneyhom.waves.fem.levels import Level, wave_numbers
from whitneyhom.waves.fem.mirrors.mirrored_handle import whole_cell_handle
from whitneyhom.waves.fem.mirrors.unfolding import Unfolding, whole_mesh
from whitneyhom.waves.fem.space.discretization import Discretization, Space
from whitneyhom.waves.fem.space.jumps import onto_sheet_elements
from whitneyhom.waves.fem.space.mesh_handle import MeshHandle
from whitneyhom.waves.fem.space.simplices import heights
from whitneyhom.waves.fem.space.terms import tensor_components
from whitneyhom.waves.fem.statics import solve_statics
from whitneyhom.waves.interface import Statics
from whitneyhom.waves.metals.models import name_of

# Even a low order resolves the field in an element that is this many skin depths across.
_SKINS_IN_ANY_ELEMENT = 4
# During assembly, the two processes together hold about this many copies of the element matrices.
_ASSEMBLY_COPIES = 3
# Meshes outlive their engine up to this size, so that a sweep over a material assembles once.
_KEPT_BYTES = 1e9
_kept: OrderedDict[Space, tuple[MeshHandle, Discretization]] = OrderedDict()
memory.cache_clearers.append(_kept.clear)

# At a frequency, a relative error that refinement cannot see, and its cause.
ErrorFloor = Callable[[float], tuple[float, str]]


def discretize(cell: Cell, space: Space, last: LastFactorization) -> tuple[MeshHandle, Discretization]:
    """The mesh and its element matrices, from the cache if they are there.

    Raises OutOfReach if the cell cannot be meshed, or its matrices would not fit in memory.
    """
    for stale in [known for known in _kept if known.geometry != space.geometry]:
        del _kept[stale]
    if space not in _kept:
        handle = MeshHandle.of(space)
        last.make_way(handle.matrix_bytes, cell)
        memory.require(_ASSEMBLY_COPIES * handle.matrix_bytes, cell)
        while _kept and handle.matrix_bytes + sum(h.matrix_bytes for h, _ in _kept.values()) > _KEPT_BYTES:
            _kept.popitem(last=True)
        part = handle.discretize()
        _kept[space] = whole_cell_handle(handle, part), part
    return _kept[space]


def _space(cell: Cell, level: Level, static: bool, jumps_at_sheets: bool) -> Space:
    media, is_plane = cell.generic_media, cell.lattice.dimension == 2
    walls = conductors(media)
    return Space(
        geometry=cell.geometry,
        sizes=level.sizes,
        order=level.order,
        kind="nodal" if static or is_plane else "edge",
        conductors=walls,
        skins=tuple(region for region in walls if media[region].conductance),
        components=tensor_components([media], () if static and not is_plane else cell.polarizations),
        jumps_at_sheets=jumps_at_sheets,
    )


class FemSolver:
    """The Bloch waves and static fields on one level.

    In 2D both polarizations share its matrices, unless the cell has sheets. h_z jumps across those, so Hz
    then has a solver of its own, with `jumps_at_sheets`.
    """

    takes_batches = True

    def __init__(
        self,
        cell: Cell,
        level: Level,
        static: bool,
        jumps_at_sheets: bool,
        model_error: ErrorFloor,
        last: LastFactorization,
    ) -> None:
        self._model_error = model_error
        self.cell, self.level, self.contraction, self._last = cell, level, level.contraction, last
        self.handle, self.part = discretize(cell, _space(cell, level, static, jumps_at_sheets), last)
        self.resolution = f"order {level.order}, {Unfolding.of(self.part).unknowns:,} unknowns"
        self.has_expensive_probes = cell.lattice.dimension == 3
        self.bloch: dict[Polarization, BlochSolver] = {}
        self.surface, self._thickest = cache(self._surface), cache(self._thickest_element)

    @cached_property
    def mesh(self) -> Discretization:
        """The discretization of the whole cell. Bloch waves need only the `part` between its mirrors."""
        if (copies := Unfolding.of(self.part).copies) > 1:
            memory.require(copies * self.handle.matrix_bytes, self.cell)
        return whole_mesh(self.part)

    def _surface(self, axis: int) -> tuple[Array, Array, Array, Array]:
        elements, u, values, weights = self.handle.sample_surface(
            self.mesh.vertices[self.mesh.volumes > 0], axis
        )
        if self.mesh.space.jumps_at_sheets:
            elements, values = onto_sheet_elements(self.mesh, axis, elements, values)
        return elements, u, values, weights

    def waves(
        self,
        frequencies: Sequence[float],
        polarization: Polarization,
        directions: Sequence[Direction],
        probe: bool = False,
    ) -> list[Outcome]:
        return self._bloch(polarization).solve(frequencies, directions, probe)

    def _bloch(self, polarization: Polarization) -> BlochSolver:
        if polarization not in self.bloch:
            self.bloch[polarization] = BlochSolver(
                self.cell, self.handle, self.part, polarization, self._last
            )
        return self.bloch[polarization]

    def statics(self, polarization: Polarization) -> Statics:
        return solve_statics(self.cell, self.handle, self.mesh, polarization)

    def error_floor(self, frequency: float, size: float = 1.0) -> tuple[float, str]:
        share, cause = max(self._thin_skin(frequency), self._model_error(frequency))
        error, cause = max(
            (share * size, cause),
            self._opened_contacts(frequency),
            misfit_error(self.cell, self.part, frequency, size),
        )
        return max(
            [error, *(size * bloch.reduction_error(frequency) for bloch in self.bloch.values())]
        ), cause

    def _opened_contacts(self, frequency: float) -> tuple[float, str]:
        """The error from changing radii so that round solids no longer touch at a point, and its cause.

        For dielectrics it is at most ε times the volume moved. For a contact of metals it has no bound.
        """
        if not self.part.opening:
            return 0.0, ""
        eps = np.array([medium.tensors.diagonal(axis1=1, axis2=2) for medium in self.cell.media(frequency)])
        error = 3 * self.part.opening * np.abs(eps).max() if (eps.real > 0).all() else np.inf
        return float(min(error, UNBOUNDED)), (
            f"round inclusions touch at points, so their radii were changed by {self.part.opening:.2%} for "
            "meshing; make them overlap or stay apart"
        )

    def _thin_skin(self, frequency: float) -> tuple[float, str]:
        """The error from a skin depth that the mesh cannot resolve, and its cause.

        Elements of order p and size h cannot show a skin thinner than h/p². Every level then leaves out the
        field in that layer, so that comparing levels does not reveal it. The relative error is the layer's
        share of the metal's volume, or of the volume outside the metal if that is less.
        """
        sizes, volumes = self.level.sizes, self.part.volumes
        for region, k in enumerate(wave_numbers(self.cell, frequency)):
            size = min((sizes.size, *sizes.interface[region : region + 1]))
            deepest = self.level.order**2 + _SKINS_IN_ANY_ELEMENT
            if (
                region in self.part.surfaces
                and k.imag * size > deepest
                and k.imag * self._thickest(region) > deepest
            ):
                inside = self.part.regions == region
                volume = min(volumes[inside].sum(), volumes[~inside].sum() or np.inf)
                return self.part.surfaces[region] / (volume * k.imag), (
                    f"the skin depth in {name_of(self.cell, region)} is too thin to resolve, so its losses "
                    "are unreliable; consider material: pec"
                )
        return 0.0, ""

    def _thickest_element(self, region: int) -> float:
        """The thickness of a region's thickest element. In a thin body it is less than the mesh size."""
        dimension = self.cell.lattice.dimension
        points = (self.part.vertices[self.part.regions == region] @ self.cell.lattice.matrix)[..., :dimension]
        return float(heights(points).min(axis=1).max())
