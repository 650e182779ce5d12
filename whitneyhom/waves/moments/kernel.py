"""The split of the Green's function into a static part, which is taken in real space, and the rest.

At large q the lines give G = α/2q for a TE current and βq/2 for a TM one. The kernel erfc(ER)/4πR has that
tail and a short range, so its matrices are computed once for all frequencies. What is left dies out with q,
and is summed over a few harmonics. A thin layer adds tails like exp(-qh), the images at heights h, whose
weights are fitted to the lines at each frequency.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement
from math import ceil, log, sqrt

import numpy as np
from scipy.special import erf, erfc

from whitneyhom.arrays import Array
from whitneyhom.errors import OutOfReach
from whitneyhom.waves.moments.board import Board
from whitneyhom.waves.moments.lines import Lines

# E times the width of the cell is at least the first, so that the kernel reaches only the next cell. Above
# the second, nothing more is gained.
_SHARPNESS = 4.0, 9.0
# A mesh of n steps has an error of about n⁻³. The harmonics suit this many more steps: in the bulk, where the
# mesh's error is extrapolated away and theirs is not, and in a slab.
_SPARE_STEPS = 10, 2
# Beyond this |q| in a square cell, images cost less than the harmonics that they save.
_IMAGES_FROM = 55.0
# More harmonics or images than these take longer than finite elements.
_MOST_HARMONICS, _MOST_IMAGES = 2500, 14
# Images whose heights grow by this factor fit any tail to about 1e-4.
_IMAGE_STEP = 1.6
# The |q| at which every layer is a half-space, and the one below which the kernel is taken to be constant.
_INFINITE, _ZERO = 1e9, 1e-4


@dataclass(frozen=True)
class Image:
    """A static kernel between two patterned planes, numbered from 0, with the sources at this height.

    Unless it `is_inductive`, only the charges have this image, and not the currents.
    """

    first: int
    second: int
    height: float
    is_inductive: bool = True


@dataclass(frozen=True, eq=False)
class Kernel:
    """sharpness: E. cut: the largest |G| that is summed. images: those of height 0 come first.

    nepers: what decays by so much is left out. dynamic: beyond this |q| a field is as good as static.
    """

    board: Board
    sharpness: float
    cut: float
    images: tuple[Image, ...]
    nepers: float
    dynamic: float

    @classmethod
    def of(cls, board: Board, steps: int, wave_number: float, is_open: bool, is_magnetic: bool) -> "Kernel":
        """The kernel for a mesh with `steps` across a trace. Its error is a tenth of that of a finer mesh.

        `wave_number` is the largest in any medium. If the board `is_open`, other media may touch its faces.
        `is_magnetic` says whether any layer is.
        """
        spare = _SPARE_STEPS[is_open]
        nepers, width = 3 * log(steps + spare), sqrt(board.area)
        ratio, gaps = 2 * sqrt(nepers + 3), _gaps(board, is_open)
        # The static tail is wrong by a share (k/q)², and the charge beyond q holds a share 1/q of the energy.
        dynamic = (steps + spare / 2) * (5 * wave_number**2 / width) ** (1 / 3)
        shift = max(np.pi / width, wave_number)
        cut = max(_SHARPNESS[0] * ratio / width + shift, dynamic + shift, 3 * wave_number)
        if wanted := [nepers / gap for gap in gaps.values()]:
            cut = max([cut, *(q for q in wanted if q <= _IMAGES_FROM / width)])
            if board.patterns and not is_open:
                levels = board.levels[list(board.patterns)]
                cut = max(cut, nepers / (board.period - np.ptp(levels)))
        if cut**2 * board.area / (4 * np.pi) > _MOST_HARMONICS:
            raise OutOfReach(
                "the cell is so wide, or its sheets are so close across its face, that it needs too many "
                "harmonics"
            )
        images = [Image(plane, plane, 0.0) for plane in range(len(board.patterns))]
        for (first, second), gap in gaps.items():
            if nepers / gap > cut:
                if (count := 2 + ceil(log(nepers / cut / gap, _IMAGE_STEP))) > _MOST_IMAGES:
                    raise OutOfReach(f"a layer beside a patterned sheet is too thin, about {gap:.0e} a")
                is_inductive = bool(first != second or is_open or is_magnetic or board.whole)
                images += [Image(first, second, gap * _IMAGE_STEP**i, is_inductive) for i in range(count)]
        return cls(
            board, min((cut - shift) / ratio, _SHARPNESS[1] / width), cut, tuple(images), nepers, dynamic
        )

    @cached_property
    def harmonics(self) -> "Harmonics":
        return Harmonics(self.board, self.cut)

    @cached_property
    def _fit(self) -> tuple[Array, Array]:
        """The |q| at which the lines are sampled, and the matrix (images, samples) that fits the tails."""
        heights, planes = np.array([image.height for image in self.images]), len(self.board.patterns)
        if len(heights) == planes:
            return np.zeros(0), np.zeros((planes, 0))
        q = np.geomspace(0.8 * self.cut, 12 / heights[planes:].min(), 3 * _MOST_IMAGES)
        fit, pairs = np.zeros((len(heights), len(q))), [(each.first, each.second) for each in self.images]
        for pair in set(pairs[planes:]):
            own = np.flatnonzero([each == pair for each in pairs] & (heights > 0))
            fit[own] = np.linalg.pinv(np.exp(-np.outer(q, heights[own])), rcond=1e-7)
        return q, fit

    def weights(self, lines: Lines) -> Array:
        """(batch, 2, images): α and β of each image."""
        (samples, fit), ones = self._fit, np.ones(len(lines))
        q = np.append(_INFINITE, samples)
        green = lines.green(np.outer(ones, q**2), ones)
        if len(samples):  # The mean leaves out what crosses the cell's face, and so has a Bloch factor.
            green = (green + lines.green(np.outer(ones, q**2), -ones)) / 2
        first, second = ([getattr(image, name) for image in self.images] for name in ("first", "second"))
        tails = green[..., first, second] * np.stack([2 * q, 2 / q], -1)[..., None]
        is_direct = np.array([not image.height for image in self.images])
        found = tails[:, 0] * is_direct + np.einsum("iq,bqpi->bpi", fit, tails[:, 1:] - tails[:, :1])
        found[:, 0] *= [image.is_inductive for image in self.images]
        return found

    def static(self, weights: Array, sizes: Array) -> Array:
        """(batch, harmonics, 2, planes, planes): the part of G that real space holds, at |q| = `sizes`."""
        planes, sharpness = len(self.board.patterns), self.sharpness
        found = np.zeros((*sizes.shape, 2, planes, planes), complex)
        q = np.where(np.abs(sizes) < _ZERO, _ZERO, np.where(sizes.real < 0, -sizes, sizes))
        scaled, transforms = q / (2 * sharpness), {}
        for height in {image.height for image in self.images}:
            if height:
                rise, shift = np.exp(-q * height), sharpness * height
                kept = erfc(shift - scaled) * rise - erfc(shift + scaled) / rise
                transforms[height] = kept / (4 * q)
            else:
                transforms[height] = erf(scaled) / (2 * q)
        for image, (alpha, beta) in zip(self.images, weights.T[..., None], strict=True):
            part = (
                np.stack([alpha + 0 * sizes, alpha + beta * sizes**2], -1)
                * transforms[image.height][..., None]
            )
            found[..., image.first, image.second] += part
            if image.first != image.second:
                found[..., image.second, image.first] += part
        return found

    def rest(self, lines: Lines, weights: Array, sizes: Array, factors: Array, apart: Array) -> Array:
        """G less its `static` part. Of the harmonics `apart`, a mask, G itself is left to the caller."""
        found = -self.static(weights, sizes)
        found[:, ~apart] += lines.green(sizes[:, ~apart] ** 2, factors)
        return found


class Harmonics:
    """The reciprocal vectors G up to a length. Reversed, they are -G.

    orders: the largest order along each lattice vector. kept: which of that rectangle's orders they are.
    indices, vectors: (harmonics, 2), their orders and Cartesian components. zero: the place of G = 0.
    """

    def __init__(self, board: Board, cut: float) -> None:
        first, second = (cut * np.linalg.norm(board.lattice, axis=1) / (2 * np.pi)).astype(int).tolist()
        self.orders, self._lattice = (first, second), board.lattice
        rectangle = np.indices((2 * first + 1, 2 * second + 1)).reshape(2, -1).T - self.orders
        self.kept = np.flatnonzero(np.linalg.norm(rectangle @ board.reciprocal, axis=1) <= cut)
        self.indices = rectangle[self.kept]
        self.vectors, self.zero = self.indices @ board.reciprocal, len(self.kept) // 2

    def __len__(self) -> int:
        return len(self.kept)

    def places(self, vectors: Array) -> Array:
        """(n,): the place of each reciprocal vector (n, 2), or -1 if it is too long."""
        indices = np.rint(vectors @ self._lattice.T / (2 * np.pi)).astype(int)
        return np.array([self._places.get(each, -1) for each in map(tuple, indices.tolist())])

    @cached_property
    def _places(self) -> dict[tuple[int, ...], int]:
        return {tuple(each): place for place, each in enumerate(self.indices.tolist())}


def _gaps(board: Board, is_open: bool) -> dict[tuple[int, int], float]:
    """For each pair of patterned planes, the shortest way from one to the other, or to a surface and back."""
    regions, levels, nodes = board.regions, board.levels, list(board.patterns)
    surfaces = [j for j in range(len(regions)) if regions[j] != regions[j - 1] or j in board.whole]
    gaps = {}
    for (first, low), (second, high) in combinations_with_replacement(enumerate(nodes), 2):
        others = np.abs(levels[[j for j in surfaces + [0] * is_open if j != low]] - levels[low])
        there = np.minimum(others, board.period - others).min(initial=board.period)
        gaps[first, second] = float(2 * there if low == high else levels[high] - levels[low])
    return gaps
