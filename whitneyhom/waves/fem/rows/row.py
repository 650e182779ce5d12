"""A row of any cell, from finite elements. Its traces are the unknowns on the cell's surface."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse import csr_array, diags_array

from whitneyhom.arrays import Array
from whitneyhom.cell.cut import Cut, faces_with_sheets
from whitneyhom.cell.media import Medium
from whitneyhom.cell.model import Polarization
from whitneyhom.waves.fem.level_solver import FemSolver
from whitneyhom.waves.fem.rows.condensation import Condensed, MeshedRow
from whitneyhom.waves.fem.rows.face_sheets import on_own_face, sheet_shares
from whitneyhom.waves.fem.space.discretization import Discretization
from whitneyhom.waves.fem.space.terms import vector_fields
from whitneyhom.waves.floquet import Floquet
from whitneyhom.waves.light import Light
from whitneyhom.waves.rows import LitRow, Row

# Above this rate of decay, in nepers over a, a row of padding costs less than the modes that it saves.
_STEEPEST_MODE = 45.0
# A curved interface bulges a little past its vertices, so only this share of their depth is counted on.
_SURE_DEPTH = 0.8
# The share of the tolerance that the modes which are left out may use.
_MODE_SHARE = 0.01


def _clearance(mesh: Discretization, cut: Cut) -> float:
    """The depth of uniform matter behind the faces."""
    depths = (0.5 - np.abs(mesh.vertices[..., cut.axis]).max(axis=1)) * cut.spacing
    outermost = mesh.regions[depths.argmin()]
    if outermost in mesh.space.conductors:
        return 0.0
    varies = (mesh.regions != outermost) | (mesh.sheets >= 0).any(axis=1)
    return _SURE_DEPTH * float(depths[varies].min(initial=cut.spacing))


class MeshRows:
    """A row on one mesh at one frequency, for light at any angle. It is a `RowSolver`."""

    def __init__(
        self,
        solver: FemSolver,
        cut: Cut,
        frequency: float,
        polarization: Polarization,
        oblique: bool,
        error_floor: tuple[float, str],
    ) -> None:
        cell, mesh, omega = solver.cell, solver.mesh, 2 * np.pi * frequency
        self.contraction, self.resolution = solver.contraction, solver.resolution
        self.error_floor = error_floor
        faces = np.unique(mesh.dofs[mesh.shifts[..., cut.axis] == 1])
        energies = np.einsum("eii->ei", mesh.stiffness) + (1 + omega**2) * np.einsum("eii->ei", mesh.mass)
        scale = np.sqrt(np.bincount(mesh.dofs.ravel(), energies.ravel())[faces] / cut.area)
        scale[scale == 0] = 1  # of a trace that lies between the halves of a sheet
        phased = [axis for axis in cut.lateral if oblique and cut.lattice.matrix[axis, 1]]
        mirrors = solver.part.space.sizes.mirrors
        self._meshed = MeshedRow(
            cell, cut, solver.handle, mesh, omega, polarization, faces, scale, phased, mirrors
        )
        self._media = media = cell.media(frequency)
        self._paddings: dict[Medium, Condensed] = {}
        # The weight of each element in the field on the face, which is read outside any sheet there.
        self._outside = np.ones(len(mesh.regions))
        if len(owners := faces_with_sheets(cell.geometry, cut.axis)) == 1:
            shares = sheet_shares(mesh, cut.axis, owners[0])
            owned, filling = on_own_face(mesh, media, shares)
            self._matter = Condensed(replace(self._meshed, mesh=owned), filling, is_two_faced=True)
            self._outside -= (shares - 1).sum(axis=1)
        else:
            self._matter = Condensed(self._meshed, media)
        self._surface = solver.surface(cut.axis)
        # A mode that is left out of the radiation condition has to cross the clearance twice to matter.
        nepers = -np.log(_MODE_SHARE * cell.tolerance) / 2
        clearance = _clearance(mesh, cut) if polarization == "3D" else 0
        beside = [media[region] for region in np.unique(mesh.regions[self._surface[0]])]
        self._is_padded = nepers >= _STEEPEST_MODE * clearance or not all(m.is_isotropic for m in beside)
        if self._is_padded:
            self._decay = 2 * nepers / cut.spacing
        else:
            self._decay = np.hypot(nepers / clearance, omega * max(abs(medium.index) for medium in beside))

    def lit(self, light: Light) -> LitRow:
        meshed, (_, u, _, weights) = self._meshed, self._surface
        modes = Floquet.of(meshed.cut, light, meshed.polarization, self._decay)
        (row, local), shapes = self._matter.row(light.ky), self._shapes(light.ky)
        waves = weights[:, None] * np.exp(-1j * self._along_face(u) @ modes.kt.T)
        directions = modes.tangent.T if meshed.polarization == "3D" else np.ones((1, 1))
        moments = sum(shape @ waves * along for shape, along in zip(shapes, directions, strict=True))
        meets_conductor = any(absent is not None and absent.any() for absent in (row.shorted, row.hidden))
        return LitRow(
            row,
            modes,
            np.asarray(moments).T,
            partial(self._padding, light.ky) if self._is_padded else None,
            lambda: sum(shape.conj() @ diags_array(weights) @ shape.T for shape in shapes),
            partial(self._sampled, light.ky, local) if meets_conductor else None,
        )

    def _padding(self, ky: float, medium: Medium) -> Row:
        """A row of this uniform medium on the same mesh; see `LitRow.padding`."""
        if medium not in self._paddings:
            self._paddings[medium] = Condensed(self._meshed, (medium,) * len(self._media))
        return self._paddings[medium].row(ky)[0]

    def _along_face(self, u: Array) -> Array:
        """The coordinates y and z (samples, 2) from the face's centre, of points u in lattice coordinates."""
        cut = self._meshed.cut
        return u[:, cut.lateral] @ cut.lattice.matrix[cut.lateral, 1:]

    def _shapes(self, ky: float) -> list[csr_array]:
        """The traces' functions (traces, samples): of u, or of the components of e along y and z."""
        meshed, (elements, u, values, _) = self._meshed, self._surface
        mesh, frame = meshed.mesh, meshed.cut.frame
        samples, local = np.nonzero(np.isin(mesh.dofs, meshed.faces)[elements])
        traces = np.searchsorted(meshed.faces, mesh.dofs[elements[samples], local])
        factors = meshed.bloch_factors(mesh.shifts[elements[samples], local][:, meshed.phased], ky)
        turned = (frame[1:] if meshed.polarization == "3D" else frame[2:, 2:]) @ values[samples, :, local].T
        scaled = turned * factors / meshed.scale[traces]
        return [csr_array((each, (traces, samples)), (len(meshed.faces), len(u))) for each in scaled]

    def _sampled(
        self, ky: float, local: Callable[[Array], Array], states: Array, factors: Array
    ) -> tuple[Array, Array]:
        """As `LitRow.on_face`, from the elements on both sides of the face."""
        meshed = self._meshed
        cut, face = meshed.cut, meshed.mesh.faces[meshed.cut.axis]
        elements, at_back = face.samples.elements, face.samples.offsets[:, cut.axis] != cut.reversed
        values = face.samples.values @ local(states)[elements] / np.where(at_back[:, None, None], factors, 1)
        regions = meshed.mesh.regions[elements]
        fields = vector_fields(values, regions, self._media, meshed.omega, meshed.polarization)
        tangential = np.kron(np.eye(2), cut.frame[1:]) @ fields
        weights = face.weights * self._outside[elements]
        phases = np.exp(-1j * ky * self._along_face(face.u)[:, 0])
        return np.tensordot(weights * phases, tangential, 1), weights @ (np.abs(tangential) ** 2).sum(axis=1)
