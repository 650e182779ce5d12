"""Whether a rigid motion maps the solids of a crystal onto each other, decided from their shapes exactly."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Cylinder, Ellipsoid, Geometry, Helix, Lattice, Solid, Sphere, SplitRing
from whitneyhom.cell.minimal_surface import MinimalSurface
from whitneyhom.cell.polyhedron import Polyhedron
from whitneyhom.cell.uniformity import SAME_LENGTH, as_patterns, corners, varying, visible_parts

# Two sets of points are compared in the order of their projections on this direction, which no plane of a
# drawn shape is likely to be normal to. If one is, a symmetry may be missed, but none is ever made up.
_SORTING = np.array([0.8144, 0.4713, 0.3387])
# Phases and digests only pick the figures that are then compared exactly. They may differ by this much, which
# is far more than a difference of `SAME_LENGTH` causes.
_NEAR = 1e-6
_FEW = 16  # figures, which are quicker to compare all with all than to look up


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


def _figures(solid: Solid, lattice: Lattice) -> list[_Figure]:
    """A minimal surface has no single centre, and stands as the nodes of its skeleton with their bonds."""
    if not isinstance(shape := solid.shape, MinimalSurface):
        return [_figure(solid, lattice)]
    kind, turn = (shape.name, solid.region, False), np.transpose(solid.rotation)
    sizes, forms = np.array([shape.level, shape.is_sheet]), np.array([np.eye(3), np.zeros((3, 3))])
    return [
        _Figure(kind, sizes, node @ turn + solid.center, _in_order(bonds @ turn), forms, np.inf)
        for node, bonds in shape.skeleton()
    ]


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
        case Polyhedron():
            points = shape.landmarks()
            marks = list(points - (middle := points.mean(axis=0)))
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


def _models(figures: list[_Figure]) -> tuple[list[_Figure], Array]:
    """The figures that differ by more than their place, and the number (n,) of each figure's among them."""
    models: list[_Figure] = []
    known: dict[tuple[object, ...], int] = {}
    numbers = []
    for each in figures:
        key = each.kind, *((part.round(12) + 0.0).tobytes() for part in (each.sizes, each.marks, each.forms))
        if key not in known or not each.is_turned_into(models[known[key]], np.eye(3)):
            known[key] = len(models)
            models.append(each)
        numbers.append(known[key])
    return models, np.array(numbers, int)


def _digest(figure: _Figure, matrix: Array) -> float:
    """A number that a turned figure shares with each one that it is turned into, and with few others."""
    direction = _SORTING @ matrix
    forms = (figure.forms @ direction @ direction).sum()
    return float(np.abs(figure.sizes).sum() + forms + (figure.marks @ direction).max() + figure.kind[1])


class Arrangement:
    """The solids of a geometry, as motions r → matrix @ r + shift see them."""

    def __init__(self, geometry: Geometry) -> None:
        self._lattice = lattice = geometry.lattice
        self._figures = [each for solid in visible_parts(geometry) for each in _figures(solid, lattice)]
        self._centres = np.array([figure.centre for figure in self._figures]).reshape(-1, 3)
        self._across = np.array([figure.forms[0] for figure in self._figures]).reshape(-1, 3, 3)
        self._inverse = np.linalg.inv(lattice.matrix)
        steps = np.array(list(product((0, -1, 1), repeat=lattice.dimension)))
        self._steps = steps @ lattice.matrix[: lattice.dimension]
        # Reciprocal lattice vectors, one of each opposite pair.
        ahead = np.array([step for step in steps.tolist() if step > [0] * lattice.dimension])
        self._reciprocal = 2 * np.pi * ahead @ self._inverse.T[: lattice.dimension]
        self._phases = self._phases_after(np.eye(3))
        self._models, self._model_of = _models(self._figures)

    def nearest(self, vectors: Array) -> Array:
        """(..., 3): the images of vectors that lie in the cell."""
        return vectors - np.round(vectors @ self._inverse) @ self._lattice.matrix

    def _offsets(self, points: Array, targets: Array) -> Array:
        """(n, steps, 3): to points (n, 3) from the nearer images of these figures, across their lengths."""
        return (self.nearest(points - self._centres[targets])[:, None] + self._steps) @ self._across[targets]

    def _phases_after(self, matrix: Array) -> Array:
        """(n, reciprocal vectors G): exp(iG·r) at each turned centre, or 0 if the figure is endless along G.

        All the periodic images of a figure have the same phases, by which it can therefore be looked up.
        """
        turned = self._reciprocal @ matrix
        is_defined = np.abs(turned @ self._across - turned).max(axis=-1) < _NEAR
        return np.exp(1j * self._centres @ turned.T) * is_defined

    @cached_property
    def _index(self) -> tuple[Any, int]:
        """A search tree of the phases, and the most figures that one search can find."""
        from scipy.spatial import KDTree

        tree = KDTree(points := self._phases.view(float))
        return tree, int(tree.query_ball_point(points, 2 * _NEAR, p=np.inf, return_length=True).max())

    def _near(self, phases: Array) -> tuple[Array, Array]:
        """The numbers of the rows of `phases` (m, G), and of the figures that may have them, in pairs."""
        if len(self._figures) <= _FEW:
            rows, figures = np.indices((len(phases), len(self._figures))).reshape(2, -1)
            return rows, figures
        tree, most = self._index
        found = tree.query(phases.view(float), range(1, most + 1), p=np.inf, distance_upper_bound=_NEAR)[1]
        found.sort(axis=1)
        return np.nonzero(found < tree.n)[0], found[found < tree.n]

    def _alike(self, matrix: Array) -> Array | None:
        """(models, models): whether each is turned into each. It is None if one has no counterpart."""
        digests = np.array([_digest(model, np.eye(3)) for model in self._models])
        alike = np.zeros((len(digests),) * 2, bool)
        for row, model in zip(alike, self._models, strict=True):
            near = np.flatnonzero(np.abs(digests - _digest(model, matrix)) < _NEAR)
            row[near] = [model.is_turned_into(self._models[other], matrix) for other in near]
            if not row.any():
                return None
        return alike

    @cached_property
    def _overlapping(self) -> Array:
        """(2, m): the pairs of different materials whose order in the list may matter, the earlier first."""
        regions = np.array([figure.kind[1] for figure in self._figures])
        first, second = pairs = np.array(np.nonzero(np.triu(regions != regions[:, None])))
        gradients = self._inverse[:, : self._lattice.dimension]
        lengths = np.linalg.norm(gradients, axis=0)
        halves = np.array(
            [np.abs(f.marks @ gradients).max(axis=0) + f.margin * lengths for f in self._figures]
        )
        halves[np.abs(self._across @ gradients - gradients).max(axis=1) > SAME_LENGTH] = np.inf
        apart = np.abs(self.nearest(self._centres[first] - self._centres[second]) @ gradients)
        is_clear = (apart > np.maximum(halves[first] + halves[second] - SAME_LENGTH, SAME_LENGTH)).any(
            axis=-1
        )
        return pairs[:, ~is_clear]

    def shifts(self, matrix: Array) -> Iterator[Array]:
        """The shifts with which the motion is a symmetry, zero first, and perhaps some more than once."""
        if not self._figures:
            yield np.zeros(3)
            return
        if (alike := self._alike(matrix)) is None:
            return
        phases = self._phases_after(matrix)
        if self._maps(matrix, np.zeros(3), alike, phases):
            yield np.zeros(3)
        counts = (alike @ np.bincount(self._model_of))[self._model_of]
        order = np.lexsort((counts, -np.trace(self._across, axis1=1, axis2=2).round()))
        # A symmetry keeps the structure factors, which rules out most shifts at little cost.
        before, after = self._phases.sum(axis=0), phases.sum(axis=0)
        for shift in self._candidates(matrix, alike, order, np.zeros(3), np.eye(3)):
            change = np.abs(after * np.exp(1j * self._reciprocal @ shift) - before).max()
            is_possible = np.abs(shift).max() > SAME_LENGTH and change < _NEAR * len(phases)
            if is_possible and self._maps(matrix, shift, alike, phases):
                yield shift

    def _candidates(
        self, matrix: Array, alike: Array, order: Array, shift: Array, free: Array
    ) -> Iterator[Array]:
        """Each figure in turn, by the one that it goes to, fixes more of the shift; `free` is the rest."""
        order = order[np.abs(self._across[order] @ (matrix.T @ free)).max(axis=(1, 2)) > SAME_LENGTH]
        if not len(order):
            yield self.nearest(shift)
            return
        targets = np.flatnonzero(alike[self._model_of[order[0]], self._model_of])
        across = self._across[targets[0]]
        inverse = np.linalg.pinv(across @ free, rtol=SAME_LENGTH)
        misses = self._offsets(matrix @ self._centres[order[0]] + shift, targets).reshape(-1, 3)
        moves = -misses @ inverse.T
        moves = moves[np.abs(misses + moves @ across).max(axis=1) < SAME_LENGTH]
        for moved in _in_order(self.nearest(shift + moves)):
            yield from self._candidates(matrix, alike, order[1:], moved, free - inverse @ across @ free)

    def _maps(self, matrix: Array, shift: Array, alike: Array, phases: Array) -> bool:
        """Whether each figure goes to one that is like it. `phases` are those before the shift."""
        factors, count = np.exp(1j * self._reciprocal @ shift), len(phases)
        # Most motions fail on a sample of the figures.
        for step in dict.fromkeys((max(count // _FEW, 1), 1)):
            sources, targets = self._near(phases[::step] * factors)
            is_alike = alike[self._model_of[step * sources], self._model_of[targets]]
            sources, targets = step * sources[is_alike], targets[is_alike]
            misses = np.abs(self._offsets(self._centres[sources] @ matrix.T + shift, targets)).max(axis=-1)
            is_hit = misses.min(axis=1) < SAME_LENGTH
            sources_of: dict[int, int] = {}
            last = -1
            for source, target in zip(sources[is_hit].tolist(), targets[is_hit].tolist(), strict=True):
                if source != last and target not in sources_of:
                    last = sources_of[target] = source
            if len(sources_of) < len(phases[::step]):
                return False
        earlier, later = np.array(list(sources_of))[self._overlapping]
        return not (earlier > later).any()
