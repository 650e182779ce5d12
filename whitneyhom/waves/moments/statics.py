"""The static fields of a board. Its sheets answer to e along them and to b across them, and to nothing else.

Charges and loops no longer couple at a low enough frequency, so each problem is the driven one there, at
k = 0. Every conducting sheet floats at one potential, and only a perfect one keeps the magnetic field out.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.media import CONDUCTOR, Media
from whitneyhom.waves.interface import LOOPS, SHORTED, Statics
from whitneyhom.waves.moments.amplitudes import Amplitudes, Details, sheet_currents
from whitneyhom.waves.moments.impedance import Impedance, Transforms
from whitneyhom.waves.moments.lines import Lines, frames
from whitneyhom.waves.moments.reduction import Loads, Metric

# The frequency ω that stands for 0. Its error is of the order of ω², and that of rounding 1e-16/ω².
_OMEGA = 1e-4
# The moment of a loop is the slope of its transform, taken over this step in k.
_STEP = 1e-4
# The relative accuracy of the currents. That of their moments is its square.
_ACCURACY = 1e-4


@dataclass(frozen=True)
class _Response:
    """The currents that some loads drive. moments: (loads, loads), each load tested with each current."""

    moments: Array
    fields: Callable[[Array], Array]


def _respond(impedance: Impedance, media: Media, loads: Array) -> _Response:
    """Solves Z y = `loads` (unknowns, loads) without the uniform harmonic, which is the applied field."""
    board, count = impedance.board, loads.shape[1]
    if not loads.size:
        return _Response(np.zeros((count, count)), lambda points: np.zeros((len(points), 6, count)))
    lines = Lines.of(board, [_OMEGA], [media])
    seed = Metric(impedance, lines).seed
    basis, currents, _ = seed.covering(Loads.periodic(impedance, lines, loads), _ACCURACY)

    def amplitudes(transforms: Transforms, window: Array) -> Amplitudes:
        k, harmonics, own = np.zeros((count, 2)), transforms.harmonics, lines[[0] * count]
        sizes, axes = frames(k[:, None] + harmonics.vectors)
        spectra = transforms.of(k, currents.T) * (window * harmonics.indices.any(axis=1))[:, None]
        sources = sheet_currents(board, spectra, axes)[..., None]
        gamma, voltages, flows = own.driven(sizes**2 + (sizes == 0), np.ones(count), sources)
        return Amplitudes(
            board, own, k, harmonics.vectors, sizes, axes, gamma, voltages[..., 0], flows[..., 0]
        )

    details = Details(basis)
    return _Response(loads.T @ basis.vectors @ currents, lambda points: details.at(points, amplitudes))


def _totals(impedance: Impedance, k: Array) -> Array:
    """(2, unknowns): F at the harmonic G = 0."""
    zero = impedance.harmonics.kept[impedance.harmonics.zero]
    return np.hstack([np.zeros((2, 0)), *(each.at(k)[zero] for each in impedance.spectra)])


def _kinds(impedance: Impedance) -> Array:
    """(unknowns,): 0 for a loop, 1 for a winding and 2 for a current with charge."""
    counts = [(p.loops, p.windings, p.currents.count - p.loops - p.windings) for p in impedance.planes]
    return np.repeat(np.tile(np.arange(3), len(counts)), np.ravel(counts).astype(int))


def _screening(impedance: Impedance, media: Media) -> _Response:
    """The response to a field whose curl is ẑ. Further loads keep an endless conductor's net current at 0."""
    kinds = _kinds(impedance)
    areas = -_totals(impedance, np.array([_STEP, 0]))[1].imag / _STEP * (kinds == 0)
    windings = np.arange(len(kinds))[:, None] == np.flatnonzero(kinds == 1)
    free = _respond(impedance, media, np.column_stack([areas, windings]))
    mixing = np.vstack([[1], -np.linalg.solve(free.moments[1:, 1:], free.moments[1:, :1])])
    return _Response(free.moments[:1] @ mixing, lambda points: free.fields(points) @ mixing)


def board_statics(conducting: Impedance, perfect: Impedance, media: Media) -> Statics:
    """`conducting` has all the sheets that carry a current, and `perfect` only the perfect conductors."""
    board, remarks = conducting.board, []
    volume, gradients = board.area * board.period, board.reciprocal / (2 * np.pi)
    layers = np.array([media[region].tensors[:, 0, 0] for region in board.regions]).T
    shares = np.diff(board.levels) / board.period
    along, across = layers @ shares, 1 / (1 / layers @ shares)
    # By problem: the lattice vector, the uniform e and h along the board, d and b across it, and the means.
    problems: list[tuple[int, Array, Array]] = []

    totals, kinds = _totals(conducting, np.zeros(2)).real, _kinds(conducting)
    is_open = ~(np.abs(gradients @ totals[:, kinds == 1]) > 0.5).any(axis=1) & (not board.whole)
    remarks += [SHORTED] * (not is_open.all())
    as_metal = tuple(CONDUCTOR if i in board.conducting else medium for i, medium in enumerate(media))
    electric = _respond(conducting, as_metal, (totals * (kinds == 2)).T @ gradients[is_open].T)
    # A shorted direction has the flux 0, since the circulation of each problem vanishes along it.
    dipoles = board.lattice[is_open].T @ electric.moments * 1j / (_OMEGA * volume)
    for axis, field, dipole in zip(
        np.array(board.lateral)[is_open], gradients[is_open], dipoles.T, strict=True
    ):
        flux = board.lattice[is_open].T @ gradients[is_open] @ (along[0] * field) + dipole
        problems.append((axis, np.append(field, 0), np.append(flux, 0)))
    normal = np.array([0, 0, 1 / board.period])
    problems.append((board.axis, across[0] * normal, across[0] * normal))

    magnetic, flux = None, 0j
    if any(plane.currents.has_rings for plane in perfect.planes):
        remarks.append(LOOPS)
    else:
        for axis, field in zip(board.lateral, np.pad(gradients, ((0, 0), (0, 1))), strict=True):
            problems.append((3 + axis, field, along[1] * field))
        if not board.perfect & set(board.whole.values()):
            magnetic = _screening(perfect, media)
            flux = 1 / (1 / across[1] - 1j * _OMEGA * magnetic.moments[0, 0] / volume)
        problems.append((3 + board.axis, flux * normal, flux * normal))

    applied, uniform, means = (np.array(each) for each in zip(*problems, strict=True))
    is_of_kind = (applied // 3 == np.arange(2)[:, None])[:, None]

    def fields(points: Array) -> Array:
        layer = np.searchsorted(board.levels[1:-1], points @ board.axes[2], "right")
        found = np.tile((uniform.T * is_of_kind).astype(complex), (len(points), 1, 1, 1))
        found[:, :, 2] /= layers.T[layer, :, None]
        found = board.to_cell @ found.reshape(len(points), 6, -1)
        found[:, :3, : is_open.sum()] += electric.fields(points)[:, :3]
        if magnetic:
            found[:, 3:, -1] += 1j * _OMEGA * flux / board.period * magnetic.fields(points)[:, 3:, 0]
        return found[..., order]

    order = np.argsort(applied)
    means = (board.to_cell @ (means.T * is_of_kind).reshape(6, -1)).T
    return Statics(applied[order], means[order], fields, tuple(remarks))
