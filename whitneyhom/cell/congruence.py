"""Whether a rigid motion maps the solids of a crystal onto each other, decided from their shapes exactly."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Cylinder, Ellipsoid, Geometry, Helix, Lattice, Solid, Sphere, SplitRing
from whitneyhom.cell.uniformity import SAME_LENGTH, as_patterns, corners, varying, visible_parts

# Two sets of points are compared in the order of their projections on this direction, which no plane of a
# drawn shape is likely to be normal to. If one is, a symmetry may be missed, but none is ever made up.
_SORTING = np.array([0.8144, 0.4713, 0.3387])


@dataclass(frozen=True, eq=False)
class _Figure:
    """What fixes a solid: its `kind` and `sizes`, which no motion changes; its centre; `marks` (n, 3) about
    that centre; and `forms` (2, 3, 3), the projector of `varying` and an ellipsoid's quadratic form.

    It reaches at most `margin` beyond its marks.
    """

    kind: tuple[str, int, bool]
    sizes: Array
    centre: Array
    marks: Array
    forms: Array
    margin: float

    def is_turned_into(self, other: "_Figure", matrix: Array) -> bool:
        if self.kind != other.kind or self.marks.shape != other.marks.shape:
            return False
        if not (len(self.sizes) or self.marks.any() or self.forms[1].any() or self.kind[0] == "Pattern"):
            # Nothing is known of it, as of a STEP solid, which only the mesher can look into.
            return self is other and bool(np.allclose(matrix, np.eye(3)))
        handedness = np.sign(np.linalg.det(matrix)) if self.kind[0] == "Helix" else 1
        pairs = (
            (self.sizes * np.where(np.arange(len(self.sizes)) == 0, handedness, 1), other.sizes),
            (matrix @ self.forms @ matrix.T, other.forms),
            (_in_order(self.marks @ matrix.T), other.marks),
        )
        return all(np.abs(a - b).max(initial=0) < SAME_LENGTH for a, b in pairs)


def _in_order(points: Array) -> Array:
    """Sorted, and each once."""
    points = points[np.argsort(points @ _SORTING)]
    return points[np.abs(np.diff(points, axis=0, prepend=np.full((1, 3), np.inf))).max(axis=1) > SAME_LENGTH]


def _figure(solid: Solid, lattice: Lattice) -> _Figure:
    shape, rotation, across = solid.shape, np.array(solid.rotation), varying(solid, lattice)
    x, _, z = unit = np.eye(3)
    name, middle, form, marks, sizes = type(shape).__name__, np.zeros(3), 0 * unit, [0 * x], []
    match shape:
        case Sphere(radius):
            sizes = [radius]
        case Ellipsoid(semi_axes):
            form = np.diag(np.pad(semi_axes, (0, 3 - len(semi_axes))))
        case Cylinder(radius, axis, height):
            sizes, marks = (
                [radius],
                [side * np.array(axis) * ((height or 0) / 2 + radius) for side in (-1, 1)],
            )
        case SplitRing(outer, inner, gap, height):
            sizes = [outer, inner, gap]
            marks = [outer * x + side * z * ((height or 0) / 2 + outer) for side in (-1, 1)]
        case Helix(radius, wire, pitch, turns, right_handed):
            sizes = [pitch if right_handed else -pitch, radius, wire, turns or 0]
            marks = [radius * x + side * z * (turns or 1) * pitch / 2 for side in (-1, 1)]
    for pattern in as_patterns(solid, lattice.dimension):
        loops = [
            np.array(loop) if solid.is_sheet and name == "Box" else corners(loop)
            for loop in pattern.islands[0]
        ]
        # With the vertices, the middles of the edges tell how they are joined.
        flat = np.vstack([*loops, *((loop + np.roll(loop, 1, axis=0)) / 2 for loop in loops)]) @ unit[:2]
        top, middle = z * (pattern.height or 0) / 2, flat.mean(axis=0)
        name, marks = (
            "Pattern",
            [*(flat - middle + top), *(flat - middle - top), *(np.vstack(loops) @ unit[:2] - middle)],
        )
    placed = _in_order(np.array(marks) @ rotation.T @ across)
    margin = np.abs(sizes).sum() * (2 if name == "SplitRing" else 1) + form.max()
    return _Figure(
        kind=(name, solid.region, solid.is_sheet),
        sizes=np.array(sizes),
        centre=rotation @ middle + solid.center,
        marks=placed,
        forms=np.array([across, rotation @ form @ rotation.T]),
        margin=np.inf if name in ("Helix", "StepFile") else float(margin),
    )


class Arrangement:
    """The solids of a geometry, as motions r → matrix @ r + shift see them."""

    def __init__(self, geometry: Geometry) -> None:
        self._lattice = lattice = geometry.lattice
        self._figures = [_figure(solid, lattice) for solid in visible_parts(geometry)]
        self._centres = np.array([figure.centre for figure in self._figures]).reshape(-1, 3)
        self._across = np.array([figure.forms[0] for figure in self._figures]).reshape(-1, 3, 3)
        self._inverse = np.linalg.inv(lattice.matrix)
        steps = np.array(list(product((0, -1, 1), repeat=lattice.dimension)))
        self._steps = steps @ lattice.matrix[: lattice.dimension]

    def nearest(self, vectors: Array) -> Array:
        """(..., 3): the images of vectors that lie in the cell."""
        return vectors - np.round(vectors @ self._inverse) @ self._lattice.matrix

    def _offsets(self, points: Array, targets: Array) -> Array:
        """(n, steps, 3): to points (n, 3) from the nearer images of these figures, across their lengths."""
        return (self.nearest(points - self._centres[targets])[:, None] + self._steps) @ self._across[targets]

    @cached_property
    def _overlapping(self) -> Array:
        """(n, n): the pairs of different materials whose order in the list may matter."""
        gradients = self._inverse[:, : self._lattice.dimension]
        lengths = np.linalg.norm(gradients, axis=0)
        halves = np.array(
            [np.abs(f.marks @ gradients).max(axis=0) + f.margin * lengths for f in self._figures]
        )
        halves[np.abs(self._across @ gradients - gradients).max(axis=1) > SAME_LENGTH] = np.inf
        apart = np.abs(self.nearest(self._centres[:, None] - self._centres) @ gradients)
        is_clear = (apart > np.maximum(halves[:, None] + halves - SAME_LENGTH, SAME_LENGTH)).any(axis=-1)
        regions = np.array([figure.kind[1] for figure in self._figures])
        return (regions != regions[:, None]) & ~is_clear

    def shifts(self, matrix: Array) -> Iterator[Array]:
        """Those with which the motion is a symmetry, zero first, and perhaps some more than once."""
        figures = self._figures
        alike = [
            np.flatnonzero([each.is_turned_into(other, matrix) for other in figures]) for each in figures
        ]
        if not all(map(len, alike)):
            return
        if self._maps(matrix, np.zeros(3), alike):
            yield np.zeros(3)
        order = sorted(range(len(figures)), key=lambda i: (-np.trace(self._across[i]).round(), len(alike[i])))
        for shift in self._candidates(matrix, alike, order, np.zeros(3), np.eye(3)):
            if np.abs(shift).max() > SAME_LENGTH and self._maps(matrix, shift, alike):
                yield shift

    def _candidates(
        self, matrix: Array, alike: list[Array], order: list[int], shift: Array, free: Array
    ) -> Iterator[Array]:
        """Each figure in turn, by the one that it goes to, fixes more of the shift; `free` is the rest."""
        order = [i for i in order if np.abs(self._across[i] @ matrix.T @ free).max() > SAME_LENGTH]
        if not order:
            yield self.nearest(shift)
            return
        targets = alike[order[0]]
        across = self._across[targets[0]]
        inverse = np.linalg.pinv(across @ free, rtol=SAME_LENGTH)
        misses = self._offsets(matrix @ self._centres[order[0]] + shift, targets).reshape(-1, 3)
        moves = -misses @ inverse.T
        moves = moves[np.abs(misses + moves @ across).max(axis=1) < SAME_LENGTH]
        for moved in _in_order(self.nearest(shift + moves)):
            yield from self._candidates(matrix, alike, order[1:], moved, free - inverse @ across @ free)

    def _maps(self, matrix: Array, shift: Array, alike: list[Array]) -> bool:
        images = []
        for number, targets in enumerate(alike):
            misses = np.abs(self._offsets(matrix @ self._centres[number] + shift, targets)).max(axis=-1)
            if not (hits := [i for i in targets[misses.min(axis=1) < SAME_LENGTH] if i not in images]):
                return False
            images.append(hits[0])
        is_reordered = np.triu(np.greater.outer(images, images))
        return not (is_reordered.any() and (is_reordered & self._overlapping).any())
