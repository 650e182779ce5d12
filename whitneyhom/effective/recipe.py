"""The recipe, in the five steps of I. Tsukerman, JOSA B 28, 577 (2011), "The Recipe".

A wave enters through its integrals: the circulations (waves, 2, 12) of e and h on the cell's edges, and the
fluxes (waves, 2, 6) of d and b through its faces. `vectors` (3, 3) has the lattice vectors as rows, and u is
a point in lattice coordinates. Time goes as exp(-iωt), so curl e = iωb and curl h = -iωd.
"""

from collections.abc import Callable, Sequence

import numpy as np

from whitneyhom.arrays import Array, pseudoinverse
from whitneyhom.whitney.forms import EDGE_AXIS, EDGE_START, FACE_AXIS, FACE_SIDE, curl
from whitneyhom.whitney.interpolants import coarse_db, coarse_eh, gram_matrix
from whitneyhom.whitney.quadrature import adaptive_average, graded_breaks

# Step 1. Choose the basis waves. An engine finds them, or the user supplies them; their scale is fixed here.


def unit_scale(vectors: Array, circulations: Array) -> Array:
    """(waves,): what brings each wave to unit cell-RMS (E, H), with its leading circulation positive."""
    flat = circulations.reshape(len(circulations), -1)
    is_large = np.abs(flat) >= np.abs(flat).max(axis=1, keepdims=True) / 2
    leading = flat[np.arange(len(flat)), is_large.argmax(axis=1)]
    squares = gram_matrix(vectors, circulations[:, None])[:, 0, 0].real
    return np.exp(-1j * np.angle(leading)) / np.sqrt(np.where(squares > 0, squares, 1))


# Step 2. Find each wave's circulations and fluxes, which are all that its interpolants depend on.


def face_fluxes(vectors: Array, circulations: Array, omega: float) -> Array:
    """The fluxes of any wave, from its circulations, by Stokes' theorem."""
    return _maxwell(curl(vectors, circulations), omega)


def bloch_integrals(
    vectors: Array, corner: Array, phases: Array, omega: float | Array
) -> tuple[Array, Array]:
    """All circulations and fluxes of Bloch waves, whose parallel edges and faces differ by Bloch factors λ.

    `corner` (waves, 2, 3) has the circulations on the edges that leave the low corner; `phases` is k·aᵢ.
    """
    circulations = corner[:, :, EDGE_AXIS] * np.exp(1j * phases @ EDGE_START.T)[:, None]
    steps = np.expm1(1j * phases)[:, None]  # λ - 1, without cancellation at low frequency
    j, k = [1, 2, 0], [2, 0, 1]
    rims = (steps[..., j] * corner[..., k] - steps[..., k] * corner[..., j]) * np.sign(np.linalg.det(vectors))
    low_faces = _maxwell(rims, omega)
    return circulations, low_faces[..., FACE_AXIS] * np.exp(1j * phases[:, None, FACE_AXIS] * FACE_SIDE)


def _maxwell(curls: Array, omega: float | Array) -> Array:
    """(d, b) = (i curl h, -i curl e)/ω."""
    return curls[:, ::-1] * np.array([[1j], [-1j]]) / np.reshape(omega, (-1, 1, 1))


# Step 3. Interpolate, and set the waves side by side as the columns of two matrices.


def coarse_fields(
    vectors: Array, circulations: Array, fluxes: Array, u: Array, components: list[int]
) -> tuple[Array, Array]:
    """Ψᴱᴴ and Ψᴰᴮ, (..., components, waves): E and H from edge functions, D and B from face functions."""
    eh, db = coarse_eh(vectors, circulations, u), coarse_db(vectors, fluxes, u)
    return eh[..., components, :], db[..., components, :]


# Step 4. Solve Ψᴰᴮ(r) = ζ(r) Ψᴱᴴ(r) at each point.


def pointwise_zeta(
    eh: Sequence[Array],
    db: Sequence[Array],
    weights: Sequence[float],
    full_rank: bool = False,
    norm: Array | None = None,
) -> tuple[Array, Array]:
    """ζ = (Σ w Ψᴰᴮ Ψᴱᴴ⁺)(Σ w Ψᴱᴴ Ψᴱᴴ⁺)⁺, summed over groups of waves; and the second sum, their span.

    With one group this is the paper's ζ = Ψᴰᴮ Ψᴱᴴ⁺. With a group for each direction it no longer depends on
    how the waves are scaled or mixed. `full_rank` promises an invertible span, which saves time.
    """
    response, span = balanced_sums(eh, db, weights, norm)
    if full_rank:
        return np.linalg.solve(span.mT, response.mT).mT, span
    return response @ pseudoinverse(span), span


def balanced_sums(
    eh: Sequence[Array], db: Sequence[Array], weights: Sequence[float], norm: Array | None = None
) -> tuple[Array, Array]:
    """Σ w Ψᴰᴮ Ψᴱᴴ⁺ and Σ w Ψᴱᴴ Ψᴱᴴ⁺. With `norm`, the size of a field F is |norm F|."""
    inverses = [weight * duals(group, norm) for group, weight in zip(eh, weights, strict=True)]
    response = sum(group @ inverse for group, inverse in zip(db, inverses, strict=True))
    span = sum(group @ inverse for group, inverse in zip(eh, inverses, strict=True))
    return np.asarray(response), np.asarray(span)


def duals(eh: Array, norm: Array | None) -> Array:
    """Ψᴱᴴ⁺, the least-squares inverse in that norm."""
    return pseudoinverse(eh) if norm is None else pseudoinverse(norm @ eh) @ norm


def leaks(span: Array) -> Array:
    """(..., components): how much of each unit field lies outside the span. Where 0, ζ has that column."""
    return np.linalg.norm(np.eye(span.shape[-1]) - span @ pseudoinverse(span), axis=-2)


# Step 5. Average ζ(r) over the cell.


def cell_average(
    zeta_on_grid: Callable[[list[Array]], Array], phases: Array, varies: Sequence[bool], tolerance: float
) -> tuple[Array, float, list[Array | None]]:
    """⟨ζ⟩, the quadrature's error, and its panels, which start out graded toward the poles of ζ(r)."""
    return adaptive_average(zeta_on_grid, pole_breaks(phases, varies), tolerance)


def poles(phases: Array) -> Array:
    """Where the interpolant (½ - u) + λ(½ + u) of a Bloch wave vanishes. For λ = 1 that is far away."""
    return 0.5j / np.tan(np.where(phases == 0, 1e-30, phases) / 2)


def pole_breaks(phases: Array, varies: Sequence[bool]) -> list[Array | None]:
    """Panels for each axis along which ζ(r) varies, for waves with k·aᵢ (waves, 3)."""
    return [
        graded_breaks(at) if used else None for at, used in zip(poles(phases).T.tolist(), varies, strict=True)
    ]
