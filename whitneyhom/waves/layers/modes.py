"""The Bloch waves of a stack along one lattice direction, before any are chosen."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.waves.layers.slices import Slices, to_legendre

# The eigenproblem is shifted to this multiple of ω, off the real and imaginary axes of lossless waves.
_SHIFT = 0.37 + 0.61j
# A wave whose highest polynomial holds more than this share of it is an artefact of the collocation.
_UNRESOLVED = 0.02
# Values of θ that agree to this share are one value.
_DEGENERATE = 1e-9
# Bloch factors beyond exp(±this) would overflow when they are squared.
_MOST_NEPERS = 300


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
    equations, n = slices.equations(np.zeros(3), points), slices.tangential.shape[1]
    stride = (len(equations) - n) // len(slices.zeta)
    starts = range(0, len(equations), stride)
    blocks = [equations[start : start + stride, start : start + stride + n] for start in starts]
    onward = [np.vstack([np.eye(n), -np.linalg.solve(b[:, n:], b[:, :n])]) for b in blocks]
    back = [np.vstack([-np.linalg.solve(b[:, :-n], b[:, -n:]), np.eye(n)]) for b in blocks]
    forth = reduce(np.matmul, [step[-n:] for step in onward[::-1]])
    returning = reduce(np.matmul, [step[:n] for step in back])
    if slices.is_opaque or not np.abs(forth).max() < np.exp(_MOST_NEPERS):
        return Modes(np.zeros(0), np.zeros((equations.shape[1], 0)), np.zeros((0, 3)))

    (factors, vectors), (inverses, last) = np.linalg.eig(forth), np.linalg.eig(returning)
    # Waves that neither grow nor decay much are all taken from the first matrix.
    growing = np.abs(factors) > max(np.exp(-1), np.sqrt(np.finfo(float).eps) * np.abs(factors).max() / 1e3)
    decaying = np.argsort(-np.abs(inverses))[: n - np.count_nonzero(growing)]
    phases = np.concatenate([-1j * np.log(factors[growing]), 1j * np.log(inverses[decaying])])
    states = np.zeros((equations.shape[1], n), complex)
    first, second = np.split(states, [np.count_nonzero(growing)], axis=1)
    first[:n], second[-n:] = vectors[:, growing], last[:, decaying]
    for start, step in zip(starts, onward, strict=True):
        first[start : start + len(step)] = step @ first[start : start + n]
    for start, step in zip(starts[::-1], back[::-1], strict=True):
        second[start : start + len(step)] = step @ second[start + len(step) - n : start + len(step)]
    return Modes(phases, _independent(phases, states), np.zeros((n, 3)))


def modes_along(slices: Slices, gradient: Array, points: int) -> Modes:
    """The waves with k = θ `gradient`, off the normal. Their f is periodic, and θ is an eigenvalue."""
    from scipy.linalg import eig

    shift, n = _SHIFT * slices.omega / np.linalg.norm(gradient), slices.tangential.shape[1]
    shifted = slices.equations(shift * gradient, points)
    slope = (slices.equations(np.zeros(3), points) - shifted) / shift
    for matrix in (shifted, slope):
        matrix[:, :n] += matrix[:, -n:]
    coupled = np.flatnonzero(slope[:, :-n].any(axis=0))
    response = np.linalg.solve(shifted[:, :-n], slope[:, coupled])
    values, vectors = eig(response[coupled], check_finite=False)
    phases, states = shift + 1 / values, response @ vectors
    states = np.vstack([states, states[:n]])
    terms = np.abs(np.einsum("mp,spcw->smcw", to_legendre(points), slices.nodal(states)))
    is_true = terms[:, -1].max(axis=(0, 1)) < _UNRESOLVED * terms.max(axis=(0, 1, 2))
    is_true &= np.abs(phases.imag) < _MOST_NEPERS
    phases = phases[is_true]
    return Modes(phases, _independent(phases, states[:, is_true]), np.outer(phases, gradient))


def _independent(phases: Array, states: Array) -> Array:
    """The states at unit size. Those of equal θ are made orthogonal, so as to differ in polarization."""
    states = states / np.abs(states).max(axis=0)
    same = np.abs(phases[:, None] - phases) < _DEGENERATE * np.abs(phases)
    for group in np.unique(same[same.sum(axis=1) > 1], axis=0):
        states[:, group] = np.linalg.qr(states[:, group])[0]
    return states
