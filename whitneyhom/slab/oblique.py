"""The medium at one tangential wave vector: its 4×4 matrix and those of its two surfaces.

They act on ψ = (Ey, Ez, Hy, Hz) in the slab's axes. N rows take ψ just in front of them to
S_back exp(iωMNd) S_front ψ just behind them, apart from the other Bloch waves that reach across.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations

import numpy as np

from whitneyhom.arrays import UNKNOWN, Array
from whitneyhom.cell.cut import Cut
from whitneyhom.cell.model import Polarization
from whitneyhom.slab.cascade.bloch import Candidate, RowWaves, main_waves
from whitneyhom.slab.cascade.interfaces import Interfaces
from whitneyhom.slab.cascade.surfaces import surface_matrix
from whitneyhom.slab.homogeneous import UniformSlab
from whitneyhom.waves.floquet import HELD, INCIDENT
from whitneyhom.waves.light import Light
from whitneyhom.waves.selection import Rule, folded, travels

# Opposite waves whose phases over a row differ by less than this are about to merge, at a band edge.
_MERGING = 0.01
# Phases whose real parts differ by less than this, relative to their decay, lie in one gap.
_SAME_PHASE = 1e-3
# A wave with less than this share of the tolerance in the zeroth order is one that symmetry uncouples.
_UNCOUPLED = 0.1


@dataclass(frozen=True)
class ObliqueMedium:
    """The crystal as a homogeneous medium at one angle. Matrices act on one polarization's part of ψ.

    waves: ψ of the forward waves and then of their opposites, as columns.
    phases: their k_x d, for rows of thickness d = `spacing`.
    surfaces: (2, n, n), or (1, n, n) for a half-space; empty if they were not asked for. No resolution
        lessens their `rounding` error.
    next_factor: the part of its amplitude that the slowest other wave keeps over d.
    has_travelling_wave: another wave covers its own wavelength before it has decayed by the factor e.
    has_stronger_wave: another wave carries more of a plane wave across one row than the main ones do.
    """

    waves: Array
    phases: Array
    omega: float
    spacing: float
    surfaces: Array
    rounding: float
    next_factor: float
    has_travelling_wave: bool
    has_stronger_wave: bool
    resolution: str

    @cached_property
    def matrix(self) -> Array:
        """M, with dψ/dx = iωMψ."""
        return np.linalg.solve(self.waves.T, (self.waves * self.phases / (self.omega * self.spacing)).T).T

    @cached_property
    def size(self) -> float:
        return max(1.0, _norm(self.matrix))

    @property
    def in_gap(self) -> Array:
        """(pairs,): whether they lie in a gap at the zone edge, where nothing tells k from its image."""
        forward, backward = self.phases.reshape(2, -1)
        return np.abs(np.abs((forward - backward).real) - 2 * np.pi) < _SAME_PHASE * np.abs(forward.imag)

    @property
    def at_zone_edge(self) -> bool:
        """Whether two waves merge at the zone edge. They then share one k, or else M would diverge."""
        forward, backward = self.phases.reshape(2, -1)
        return bool(((np.abs(forward - backward) < _MERGING) & (np.abs(forward) > np.pi - _MERGING)).any())

    def next_wave(self, depth: float) -> float:
        """The part of its amplitude that the slowest other Bloch wave keeps over this depth."""
        return float(self.next_factor ** (depth / self.spacing))

    def mirrored(self, pairs: Array) -> "ObliqueMedium":
        """The medium with these pairs of waves, which are `in_gap`, moved to the other edge of the zone."""
        steps = 2 * np.pi * np.sign(self.phases.real) * np.tile(pairs, 2)
        return replace(self, phases=self.phases - steps)

    def distance(self, other: "ObliqueMedium") -> float:
        """The largest difference in M, or in a surface matrix on the scale of M."""
        pairs = zip(self.surfaces, other.surfaces, strict=True)
        of_surfaces = max(_norm(new - old) / max(1.0, _norm(new)) for new, old in pairs)
        return max(_norm(self.matrix - other.matrix), self.size * of_surfaces)


def _norm(matrix: Array) -> float:
    return float(np.linalg.svd(matrix, compute_uv=False)[0])


def whole_matrices(media: dict[Polarization, ObliqueMedium]) -> Array:
    """(3, 4, 4): M and the two surfaces. What belongs to a polarization that is not here is NaN."""
    found, held = np.full((3, 4, 4), UNKNOWN), np.concatenate([HELD[polarization] for polarization in media])
    for polarization, medium in media.items():
        own = np.array(HELD[polarization])
        for whole, block in zip(found, [medium.matrix, *medium.surfaces], strict=False):
            whole[own[:, None], held] = 0
            whole[own[:, None], own] = block
    return found


def predicted(
    medium: ObliqueMedium | None, light: Light, polarization: Polarization, thickness: float
) -> tuple[Array, Array]:
    """The amplitudes (4, 4) of a slab, as in `Scattering`, with the surface matrices and without."""
    if medium is None:
        return np.full((4, 4), UNKNOWN), np.full((4, 4), UNKNOWN)
    # In 2D the other polarization passes as it comes, and nothing reads its amplitudes.
    matrix, front, back = whole_matrices({polarization: medium})[:, None]
    matrix, front, back = np.nan_to_num(matrix), *(np.where(np.isnan(s), np.eye(4), s) for s in (front, back))
    forward, slab = np.array([[0, 1], [1, 0], [-1, 0], [0, 1]], complex), UniformSlab([light], thickness)
    forward[np.ix_(HELD[polarization], INCIDENT[polarization])] = np.split(medium.waves, 2, axis=1)[0]
    try:
        return slab.of_matrix(matrix, front, back, forward)[0], slab.of_matrix(matrix, forward=forward)[0]
    except np.linalg.LinAlgError:
        return predicted(None, light, polarization, thickness)


def oblique_medium(
    cut: Cut,
    interfaces: Interfaces,
    tolerance: float,
    resolution: str,
    rule: Rule,
    with_surfaces: bool = True,
) -> ObliqueMedium:
    """The medium that the main Bloch waves of a row define. The `rule` says which those are."""
    lit, modes = interfaces.lit, interfaces.lit.modes
    crystal, count = RowWaves(interfaces.middle, lit), len(modes.incident)
    candidates = crystal.candidates()
    main = main_waves(candidates, 1, count, rule) + main_waves(candidates, -1, count, rule)

    def phases_of(waves: list[Candidate]) -> Array:
        return -1j * np.log([wave.factor for wave in waves]) - modes.light.ky * cut.step[1]

    order, phases = _paired(phases_of(main))
    main, places = [main[i] for i in order], {wave.place for wave in main}
    others = [w for w in candidates if w.place not in places and w.share > _UNCOUPLED * tolerance]
    waves = np.array([wave.zeroth for wave in main]).T[HELD[modes.polarization]]
    sides = range(1 if modes.light.back is None else 2) if with_surfaces else ()
    surfaces = [surface_matrix(interfaces, crystal, main, waves, side) for side in sides]
    weakest = min(wave.carried for wave in main)
    return ObliqueMedium(
        waves=waves,
        phases=phases,
        omega=modes.omega,
        spacing=cut.spacing,
        surfaces=np.array([matrix for matrix, _ in surfaces]),
        rounding=max((rounding for _, rounding in surfaces), default=0.0),
        next_factor=min(1.0, max((wave.kept for wave in others), default=0.0)),
        has_travelling_wave=bool(travels(folded(phases_of(others))).any()),
        has_stronger_wave=any(wave.outweighs(main) for wave in others if wave.carried > weakest),
        resolution=resolution,
    )


def _paired(phases: Array) -> tuple[list[int], Array]:
    """An order in which each backward wave follows its forward one, and the phases in it.

    They lie in the first zone, or so near it that opposite waves have opposite phases.
    """
    count = len(phases) // 2
    forward = np.argsort(np.abs(folded(phases[:count]))).tolist()
    backward = min(
        map(list, permutations(range(count, 2 * count))),
        key=lambda order: np.abs(folded(phases[forward] + phases[order])).sum(),
    )
    ahead, back = folded(phases[forward]), folded(phases[backward])
    for i in range(count):
        gap = folded(back[i] - ahead[i])
        if abs(gap) < _MERGING:
            ahead[i] += 2 * np.pi * (ahead[i].real < _MERGING - np.pi)
            back[i] = ahead[i] + gap
        elif abs(gap.real) < _SAME_PHASE * abs(gap.imag) and abs(ahead[i].real) > np.pi / 2:
            ahead[i] += 2 * np.pi * (ahead[i].real < 0)
            back[i] = ahead[i] + gap - 2 * np.pi
        elif abs(total := (ahead[i] + back[i]).real) > np.pi:
            (ahead if abs(ahead[i].real) > abs(back[i].real) else back)[i] -= 2 * np.pi * np.sign(total)
    return forward + backward, np.concatenate([ahead, back])
