"""A board that lies parallel to a slab's surface, as one of its rows. The traces are Floquet amplitudes.

Harmonics that die out before they meet anything beyond the faces are no traces: their lines end in the media
beside the row. A row that stands alone thus needs only the orders that propagate.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.cut import Cut
from whitneyhom.cell.media import Media, Medium
from whitneyhom.errors import OutOfReach
from whitneyhom.waves.floquet import Floquet
from whitneyhom.waves.interface import Contraction
from whitneyhom.waves.light import Light, scalars
from whitneyhom.waves.moments.amplitudes import Amplitudes, Details, sheet_currents
from whitneyhom.waves.moments.impedance import Transforms, dyadic, spectral_sum
from whitneyhom.waves.moments.lines import Lines, at_ends, frames
from whitneyhom.waves.moments.reduction import Basis, Loads, Metric
from whitneyhom.waves.rows import LitRow, Row

# A basis that serves one frequency and angle is trusted where ω, k and the materials are this close.
_NEARBY = 0.03
# The Bloch factors along z at which the basis is fitted, for a row among others.
_FACTORS = np.array([1, -1, 1j, 0.4 - 0.4j, -2 - 2j])
# Charges with less than this share of the largest energy are rounding.
_NEGLIGIBLE = 1e-9
_TOO_CLOSE = "a patterned sheet lies so near the slab's surface that its rows need the fem engine"


class RowBasis:
    """The reduced basis of one band of frequencies, which grows as the rows need it."""

    def __init__(self, metric: Metric, accuracy: float) -> None:
        self.basis, self.impedance, self._accuracy = metric.seed, metric.impedance, accuracy
        self._checked: dict[bool, list[Array]] = {True: [], False: []}
        self._details: dict[Basis, Details] = {}

    def serving(self, lines: Lines, k: Array, apart: Array, is_alone: bool) -> Basis:
        """For the harmonics `apart` as the incident waves. `lines` end in the media outside the slab."""
        values = np.concatenate(
            [lines.omega, lines.eps[0], lines.mu[0], lines.conductances[0], k + 1j * lines.omega]
        )
        checked = self._checked[is_alone]
        if self.impedance.count and not any(
            (np.abs(each - values) <= _NEARBY * np.abs(values)).all() for each in checked[::-1]
        ):
            problems = [(lines, np.ones(1))]
            if not is_alone:
                problems.append((_repeating(lines)[[0] * len(_FACTORS)], _FACTORS))
            for own, factors in problems:
                loads = Loads.of(self.impedance, own, np.tile(k, (len(own), 1)), factors, apart, np.eye(2))
                self.basis = self.basis.covering(loads, self._accuracy)[0]
            checked.append(values)
        return self.basis

    def details(self, basis: Basis) -> Details:
        if basis not in self._details:
            self._details = {basis: Details(basis)}
        return self._details[basis]


def _repeating(lines: Lines) -> Lines:
    count = len(lines.thickness)
    whole = {node % count: region for node, region in lines.whole.items()}
    return replace(lines, ends=None, planes=[node % count for node in lines.planes], whole=whole)


class _Ported:
    """The lines of some harmonics, of which the `listed` ones are held by their V on the two faces.

    Those that propagate in a layer are held at all nodes, since they may resonate between the faces. With u
    the held V and J the currents, V = through @ u - green @ J. Arrays start with (harmonics, 2).
    """

    def __init__(self, lines: Lines, q: Array, listed: Array, along: Array) -> None:
        """`along` is the direction û of the zeroth order, which is the first that is listed."""
        self.sizes, self.axes = frames(q)
        self.sizes[listed[0]], self.axes[listed[0]] = q[listed[0]] @ along, frames(along)[1]
        squares = self.sizes.real[None] ** 2
        self.gamma = lines.gamma(squares)
        self.admittances = lines.admittances(self.gamma)
        self.nodal = lines.closed(squares, *self.admittances, np.ones(1))[0]
        self.nodal[listed] = lines.nodal(
            self.admittances[0][:, listed], self.admittances[1][:, listed], None
        )[0]
        unit = np.eye(self.nodal.shape[-1])
        self.held = np.zeros((len(q), len(unit)), bool)
        self.held[listed] = _propagates(lines, squares[0, listed])[:, None]
        self.held[listed, 0] = self.held[listed, -1] = True
        inverse = np.linalg.inv(np.where(self.held[:, None, :, None], unit, self.nodal))
        self.through = inverse * self.held[:, None, None]
        self.green = (inverse - self.through)[..., lines.planes]


def _propagates(lines: Lines, squares: Array) -> Array:
    return squares <= lines.omega[0] ** 2 * (lines.eps * lines.mu).real.max()


class BoardRows:
    """A row at one frequency and resolution. It is a `RowSolver` with `SingleRows`."""

    def __init__(
        self,
        reduced: RowBasis,
        cut: Cut,
        frequency: float,
        media: Media,
        resolution: str,
        contraction: Contraction,
        error_floor: tuple[float, str],
    ) -> None:
        self.resolution, self.contraction, self.error_floor = resolution, contraction, error_floor
        self._reduced, self._cut, self._kernel = reduced, cut, reduced.impedance.kernel
        self._board = board = reduced.impedance.board
        lines = Lines.of(board, [2 * np.pi * frequency], [media])
        if (0 in board.patterns or 0 in board.whole) and len(cut.sheet_faces) > 1:
            raise OutOfReach("there are sheets on both faces of the cell, so its rows need the fem engine")
        # A sheet in the cell's face belongs to the face on which it was placed.
        face = len(board.regions) * (cut.sheet_faces == (1,))
        whole = {node or face: region for node, region in board.whole.items()}
        self._lines = replace(lines, planes=[node or face for node in lines.planes], whole=whole)
        self._media, self._to_board = media, cut.frame[1:] @ board.axes[:2].T

    def _outside(self, light: Light) -> tuple[Medium, Medium]:
        """The media beyond the low and the high face."""
        front, back = light.front, light.back or self._media[self._board.regions[-self._cut.reversed]]
        return (back, front) if self._cut.reversed else (front, back)

    def alone(self, light: Light) -> LitRow:
        return self._lit(light, self._outside(light), 0.0, None, is_alone=True)

    def lit(self, light: Light) -> LitRow:
        board, lines, kernel = self._board, self._lines, self._kernel
        neighbours = self._media[board.regions[-1]], self._media[board.regions[0]]
        if not lines.planes:
            return self._lit(light, neighbours, 0.0, None)
        levels, regions = board.levels, board.regions
        clear = np.array([levels[min(lines.planes)] - levels[0], levels[-1] - levels[max(lines.planes)]])
        surfaces = [j for j in range(1, len(regions)) if regions[j] != regions[j - 1]] + list(lines.whole)
        ways, touching = [clear.sum()], None
        for side, (outside, neighbour) in enumerate(zip(self._outside(light), neighbours, strict=True)):
            # How deep the medium beyond this face is the same in the next row as outside the slab.
            depth = min(
                (board.period - abs(levels[j] - levels[-side]) for j in surfaces if j != side * len(regions)),
                default=board.period,
            )
            if outside != neighbour and clear[side]:
                depth = 0.0
            elif outside != neighbour:
                touching = side
                if (
                    outside.is_conductor
                    or outside.mu != neighbour.mu
                    or len(kernel.images) > len(lines.planes)
                ):
                    raise OutOfReach(_TOO_CLOSE)
            ways.append(2 * (clear[side] + depth))
        if min(ways) * kernel.cut < kernel.nepers * (1 - 1e-9):
            raise OutOfReach(_TOO_CLOSE)
        decay = max(kernel.nepers / min(ways), 0 if touching is None else kernel.dynamic)
        return self._lit(light, neighbours, decay, touching)

    def _modes(self, light: Light, decay: float) -> tuple[Floquet, Array]:
        """The modes that are traces, and the place of each order among the harmonics."""
        lines, harmonics = self._lines, self._kernel.harmonics
        densest = lines.omega[0] ** 2 * max(0, (lines.eps * lines.mu).real.max())
        modes = Floquet.of(self._cut, light, "3D", np.sqrt(decay**2 + densest))
        places = harmonics.places((modes.kt[::2] - modes.kt[0]) @ self._to_board)
        kept = (places >= 0).repeat(2)
        return replace(modes, kt=modes.kt[kept], tangent=modes.tangent[kept]), places[places >= 0]

    def _lit(
        self,
        light: Light,
        ends: tuple[Medium, Medium],
        decay: float,
        touching: int | None,
        is_alone: bool = False,
    ) -> LitRow:
        """`touching` is the face, if any, whose patterned sheet meets another medium outside the slab."""
        board, kernel, lines = self._board, self._kernel, replace(self._lines, ends=ends)
        (modes, listed), omega = self._modes(light, decay), light.omega
        k, along = modes.kt[0] @ self._to_board, self._to_board[0]
        ported = _Ported(lines, k + kernel.harmonics.vectors, listed, along)
        travels = np.isin(range(len(ported.held)), listed) & _propagates(lines, ported.sizes.real**2)
        travels[listed[0]] = True
        basis = self._reduced.serving(replace(lines, ends=self._outside(light)), k, travels, is_alone)
        weights, forward = kernel.weights(lines), basis.transforms.at(k[None])[0]
        rest = ported.green[:, :, lines.planes] - kernel.static(weights, ported.sizes[None])[0]
        sheets = basis.local(basis.impedance.coefficients(lines, weights), k[None])[0]
        sheets += spectral_sum(forward.conj()[None], dyadic(rest, ported.axes) / board.area, forward[None])[0]
        charges = (
            np.zeros((0, basis.count))
            if touching is None
            else self._charges(basis, k, forward, listed, touching)
        )

        size, places = (
            2 * len(listed) + len(charges),
            _places(ported.held[listed], len(charges), self._cut.reversed),
        )
        count = max(places.max() + 1, 2 * size) + basis.count
        # The last row and column take what belongs to no unknown.
        matrix, inner = np.zeros((count + 1, count + 1), complex), np.arange(count - basis.count, count)
        nodal, through = ported.nodal[listed], ported.through[listed]
        currents = ported.axes[listed, :, None, None] @ forward[listed].reshape(
            len(listed), 1, len(lines.planes), 2, basis.count
        )
        currents = currents[..., 0, :] / board.area
        loading = np.eye(nodal.shape[-1])[:, lines.planes] - nodal @ ported.green[listed]
        matrix[places[..., None], places[:, :, None]] = nodal @ through
        matrix[places[..., None], inner] = loading @ currents
        matrix[inner, places[..., None]] = -through[:, :, lines.planes].mT @ currents.conj()
        matrix[inner[:, None], inner] = sheets / board.area
        if touching is not None:
            beside, beyond = (-0.5j * omega * lines.eps[0, -side] for side in (touching, 1 - touching))
            own, other = (
                np.arange(2 * len(listed), size) + size * (side != self._cut.reversed)
                for side in (touching, 1 - touching)
            )
            matrix[own, own], matrix[other, other] = beside, beyond
            matrix[own[:, None], inner], matrix[inner[:, None], own] = charges, -charges.conj().T
            matrix[inner[:, None], inner] -= charges.conj().T @ charges / (beside + beyond)

        def fields(states: Array, points: Array) -> Array:
            held = np.vstack([states, np.zeros(states.shape[1])])[places]
            amplitudes = partial(self._amplitudes, lines, k, listed, along, held, states[inner])
            return self._cut.turned_field(
                partial(self._reduced.details(basis).at, amplitudes=amplitudes), points
            )

        faces = [0, len(board.regions)][:: -1 if self._cut.reversed else 1]
        shorted = [node in lines.whole and self._media[lines.whole[node]].is_conductor for node in faces]
        row = Row(-1j * omega * matrix[:-1, :-1], size, fields, np.repeat(shorted, size).reshape(2, -1))
        signs = (modes.tangent @ self._to_board * ported.axes[listed].reshape(-1, 2).real).sum(axis=1)
        padding = partial(_padding, omega, size) if touching is not None else None
        return LitRow(row, modes, np.eye(len(signs), size) * signs[:, None], padding)

    def _charges(self, basis: Basis, k: Array, forward: Array, listed: Array, side: int) -> Array:
        """C (traces, n), such that CᴴC is the potential energy of a face's charges in the unlisted harmonics.

        Their field meets whichever medium lies beyond the face, so it must be among the traces.
        """
        kernel, area = self._kernel, self._board.area
        plane = self._lines.planes.index(side * len(self._board.regions))
        weights = np.zeros((1, 2, len(kernel.images)))
        weights[0, 1, plane] = 1
        sizes, axes = frames(k + kernel.harmonics.vectors)
        rest = -kernel.static(weights, sizes[None])[0]
        rest[:, 1, plane, plane] += sizes / 2 * ~np.isin(range(len(sizes)), listed)
        places = 1 + max(term.place for term in basis.impedance.terms)
        coefficients = np.pad(weights.reshape(1, -1), ((0, 0), (0, places - weights.size)))
        energy = basis.local(coefficients, k[None]) + spectral_sum(
            forward.conj()[None], dyadic(rest, axes) / area, forward[None]
        )
        values, vectors = np.linalg.eigh(energy[0] / area)
        kept = values > _NEGLIGIBLE * values[-1]
        return (vectors[:, kept] * np.sqrt(values[kept])).conj().T

    def _amplitudes(
        self,
        lines: Lines,
        k: Array,
        listed: Array,
        along: Array,
        held: Array,
        currents: Array,
        transforms: Transforms,
        window: Array,
    ) -> Amplitudes:
        """Of waves with the `held` V (listed, 2, nodes, waves) and the reduced `currents` (n, waves)."""
        board, vectors, count = self._board, transforms.harmonics.vectors, currents.shape[1]
        listed = transforms.harmonics.places(self._kernel.harmonics.vectors[listed])
        ported, own = _Ported(lines, k + vectors, listed, along), np.tile(k, (count, 1))
        spectra = transforms.of(own, currents.T) * window[:, None]
        nodes = -ported.green @ np.moveaxis(sheet_currents(board, spectra, ported.axes), 0, -1)
        nodes[listed] += ported.through[listed] @ held
        ends = (np.moveaxis(each[0], -1, 0) for each in at_ends(*ported.admittances, nodes[None]))
        common = (each.repeat(count, 0) for each in (ported.sizes[None], ported.axes[None], ported.gamma))
        return Amplitudes(board, lines[[0] * count], own, vectors, *common, *ends)


def _places(held: Array, spare: int, is_reversed: bool) -> Array:
    """(listed, 2, nodes): the place of each held V among the row's unknowns, or -1.

    Each face has `spare` more traces after those of the listed harmonics.
    """
    places, size = np.full((len(held), 2, held.shape[1]), -1), 2 * len(held) + spare
    for node, start in zip((0, -1), (size, 0) if is_reversed else (0, size), strict=True):
        places[..., node] = start + np.arange(2 * len(held)).reshape(-1, 2)
    is_inner = held[:, None] & (places < 0)
    places[is_inner] = 2 * size + np.arange(is_inner.sum())
    return places


def _padding(omega: float, size: int, medium: Medium) -> Row:
    """A row of a medium for the traces of the charges, whose field dies out in it. See `LitRow.padding`."""
    matrix = -0.5 * omega**2 * scalars(medium)[0] * np.eye(2 * size)
    return Row(matrix, size, lambda states, points: np.zeros((len(points), 6, states.shape[1])))
