"""The Bloch waves of a stack along one lattice direction, before any are chosen."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from whitneyhom.arrays import Array
from whitneyhom.waves.layers.arnoldi import SIZES, launched_eigenpairs
from whitneyhom.waves.layers.slices import Slices, to_legendre

# The eigenproblem is shifted to this multiple of ω, off the real and imaginary axes of lossless waves.
_SHIFT = 0.37 + 0.61j
# A wave whose highest polynomial holds more than this share of it is an artefact of the collocation.
_UNRESOLVED = 0.02
# Values of θ that agree to this share are one value.
_DEGENERATE = 1e-9
# Bloch factors beyond exp(±this) would overflow when they are squared.
_MOST_NEPERS = 300
# Up to this size all waves are found if the launched ones cannot be picked out, which takes about a second.
_LARGEST_DENSE = 500


class TooManyWaves(Exception):
    """The period is so many wavelengths thick that a plane wave launches more waves than are searched for."""


@dataclass(frozen=True)
class Modes:
    """Bloch waves of a stack.

    phases: (waves,), θ, not folded into the first zone.
    states: (unknowns, waves), as in `Slices.equations`, without the factor exp(ik·r) of `k` (waves, 3).
    """

    phases: Array
    states: Array
    k: Array


def modes_across(slices: Slices, points: int) -> Modes:
    """The waves along the normal, from the transfer matrix.

    Each is followed in the sense in which it grows, so that no digit is lost.
    """
    blocks, n = slices.blocks(np.zeros(3), points), slices.tangential.shape[1]
    stride, unit = blocks.shape[1], np.broadcast_to(np.eye(n), (len(blocks), n, n))
    starts, unknowns = range(0, (len(blocks) + 1) * stride, stride), len(blocks) * stride + 2 * n
    # From ψ at one end of each slice to its unknowns. The sheet behind the cell is a slice without points.
    onward = [*np.hstack([unit, -np.linalg.solve(blocks[..., n:], blocks[..., :n])])]
    back = [*np.hstack([-np.linalg.solve(blocks[..., :-n], blocks[..., -n:]), unit])]
    onward.append(np.vstack([np.eye(n), slices.jumps[-1]]))
    back.append(np.vstack([np.linalg.inv(slices.jumps[-1]), np.eye(n)]))
    forth = reduce(np.matmul, [step[-n:] for step in onward[::-1]])
    returning = reduce(np.matmul, [step[:n] for step in back])
    if slices.is_opaque or not np.abs(forth).max() < np.exp(_MOST_NEPERS):
        return Modes(np.zeros(0), np.zeros((unknowns, 0)), np.zeros((0, 3)))

    (factors, vectors), (inverses, last) = np.linalg.eig(forth), np.linalg.eig(returning)
    # Waves that neither grow nor decay much are all taken from the first matrix.
    growing = np.abs(factors) > max(np.exp(-1), np.sqrt(np.finfo(float).eps) * np.abs(factors).max() / 1e3)
    decaying = np.argsort(-np.abs(inverses))[: n - np.count_nonzero(growing)]
    phases = np.concatenate([-1j * np.log(factors[growing]), 1j * np.log(inverses[decaying])])
    states = np.zeros((unknowns, n), complex)
    first, second = np.split(states, [np.count_nonzero(growing)], axis=1)
    first[:n], second[-n:] = vectors[:, growing], last[:, decaying]
    for start, step in zip(starts, onward, strict=True):
        first[start : start + len(step)] = step @ first[start : start + n]
    for start, step in zip(starts[::-1], back[::-1], strict=True):
        second[start : start + len(step)] = step @ second[start + len(step) - n : start + len(step)]
    return Modes(phases, _independent(phases, states), np.zeros((n, 3)))


def modes_along(slices: Slices, gradient: Array, points: int, least_share: float) -> Modes:
    """The waves with k = θ `gradient`, off the normal. Their f is periodic, and θ is an eigenvalue.

    In a long stack, those of which less than `least_share` is uniform are left out.
    """
    scale, n = slices.omega / np.linalg.norm(gradient), slices.tangential.shape[1]
    shift, curl = _SHIFT * scale, slices.curl(gradient)
    # The eigenvectors are f at the points, in the components that C(k) acts on, and weighted for their norm.
    acted, roots = np.flatnonzero(curl.any(axis=0)), np.sqrt(slices.rule(points)[1])
    respond, coupled = _response(slices, shift, gradient, points, acted)
    weights = np.repeat(roots, len(acted))[:, None]

    def operator(vectors: Array) -> Array:
        return weights * respond(vectors / weights)[coupled]

    def is_slow(values: Array) -> Array:
        return np.abs((shift + 1 / values).imag) < scale * max(1.0, slices.densest)

    found = None
    if len(coupled) > SIZES[-1]:
        sizes, fields = np.linalg.eigh(curl[np.ix_(acted, acted)])
        uniform = np.kron(roots[:, None], fields[:, np.argsort(-np.abs(sizes))[:n]])
        found = launched_eigenpairs(operator, uniform, is_slow, least_share)
    if found is None and len(coupled) > _LARGEST_DENSE:
        raise TooManyWaves
    values, vectors = found or np.linalg.eig(operator(np.eye(len(coupled))))
    phases, states = shift + 1 / values, respond(vectors / weights)
    states = np.vstack([states, states[:n]])
    terms = np.abs(np.einsum("mp,spcw->smcw", to_legendre(points), slices.nodal(states), optimize=True))
    is_true = terms[:, -1].max(axis=(0, 1)) < _UNRESOLVED * terms.max(axis=(0, 1, 2))
    is_true &= np.abs(phases.imag) < _MOST_NEPERS
    phases = phases[is_true]
    return Modes(phases, _independent(phases, states[:, is_true]), np.outer(phases, gradient))


def _response(
    slices: Slices, shift: complex, gradient: Array, points: int, acted: Array
) -> tuple[Callable[[Array], Array], Array]:
    """With Q(θ) the periodic equations: the map -Q(shift)⁻¹ dQ/dθ, and the unknowns that it depends on.

    A wave is its eigenvector, with the eigenvalue 1/(θ - shift). `acted` lists the components that count.
    """
    shifted, n = slices.equations(shift * gradient, points), slices.tangential.shape[1]
    size, slope = shifted.shape[0], (slices.equations(np.zeros(3), points) - shifted) / shift
    coupled = slices.nodal(np.arange(size + n)[:, None])[:, :, acted].ravel()
    # Taken from both ends in turn, the ring of slices is a band matrix. Eliminated once around the ring, it
    # would lose as many digits as a field grows across the period.
    number = np.arange(size) // ((size - n) // len(slices.zeta))
    place = np.argsort(np.argsort(np.minimum(number, len(slices.zeta) + 0.5 - number), kind="stable"))
    ring = csc_array((shifted.data, (place[shifted.row], place[shifted.col % size])), (size, size))
    factors, loads = factorized(ring), csc_array(slope)[:, coupled].tocsr()[np.argsort(place)]
    return lambda vectors: factors(loads @ vectors)[place], coupled


def factorized(band: csc_array) -> Callable[[Array], Array]:
    """The solver of a sparse band matrix, whose cost is linear in its size."""
    try:
        return splu(band, permc_spec="NATURAL").solve
    except RuntimeError as error:
        raise np.linalg.LinAlgError from error


def _independent(phases: Array, states: Array) -> Array:
    """The states at unit size. Those of equal θ are made orthogonal, so as to differ in polarization."""
    states = states / np.abs(states).max(axis=0)
    same = np.abs(phases[:, None] - phases) < _DEGENERATE * np.abs(phases)
    for group in np.unique(same[same.sum(axis=1) > 1], axis=0):
        states[:, group] = np.linalg.qr(states[:, group])[0]
    return states
