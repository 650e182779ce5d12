"""Plane cuts through a cell, parallel to its faces."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.plots.core.request import PlotRequest
from whitneyhom.plots.core.style import length_label, length_unit
from whitneyhom.reading import units
from whitneyhom.reading.numerals import as_quantity


@dataclass(frozen=True, eq=False)
class Plane:
    """Where the lattice coordinate `normal` has the value `level`. `vectors` (3, 3) are rows, in a."""

    vectors: Array
    lattice_constant: float | None
    normal: int = 2
    level: float = 0.0

    @property
    def spanning(self) -> list[int]:
        return [axis for axis in range(3) if axis != self.normal]

    @property
    def _cartesian(self) -> list[int] | None:
        """The Cartesian axes that span it, if two do."""
        used = np.flatnonzero(np.abs(self.vectors[self.spanning]).max(axis=0) > 1e-12).tolist()
        return used if len(used) == 2 else None

    def project(self, points: Array) -> Array:
        """(..., 3) Cartesian, in a → (2, ...) on the page, in its unit."""
        first, second = self.vectors[self.spanning]
        frame = np.array([first, np.cross(np.cross(first, second), first)])
        frame = np.eye(3)[self._cartesian] if self._cartesian else frame
        frame /= np.linalg.norm(frame, axis=1, keepdims=True)
        return np.moveaxis(points @ frame.T, -1, 0) * length_unit(self.lattice_constant)[1]

    def points(self, first: Array, second: Array) -> Array:
        """(m, n, 3) Cartesian, for lattice coordinates (m,) and (n,) along the spanning vectors."""
        along = self.vectors[self.spanning]
        return (
            first[:, None, None] * along[0]
            + second[:, None] * along[1]
            + self.level * self.vectors[self.normal]
        )

    @property
    def title(self) -> str:
        unit, size = length_unit(self.lattice_constant)
        if not self._cartesian:
            return f"at {self.level:.3g} of lattice vector {self.normal + 1}"
        across = 3 - sum(self._cartesian)
        position = round(self.level * self.vectors[self.normal, across], 12) * size + 0.0
        return f"{'xyz'[across]} = {position:.3g}" + f" {unit}" * bool(position)

    def dress(self, axes: Axes) -> None:
        """Label the axes, and outline the cell."""
        slanted = [f"{way} vector {self.spanning[0] + 1}" for way in ("along", "across")]
        names = ["xyz"[axis] for axis in self._cartesian] if self._cartesian else slanted
        x, y = (length_label(name, length_unit(self.lattice_constant)[0]) for name in names)
        ends = np.array([-0.5, 0.5])
        corners = self.project(self.points(ends, ends))[:, [0, 0, 1, 1, 0], [0, 1, 1, 0, 0]]
        axes.plot(*corners, color="k", linewidth=0.8)
        axes.set(xlabel=x, ylabel=y, aspect="equal")
        axes.margins(0)

    def paint(self, axes: Axes, first: Array, second: Array, values: Array, **look: Any) -> Any:
        """`values` (m, n) lie on the nodes `first`, `second`, or between them if those are one longer."""
        shading = "gouraud" if len(first) == len(values) else "flat"
        x, y = self.project(self.points(first, second))
        return axes.pcolormesh(x, y, values, shading=shading, rasterized=True, **look)  # type: ignore[arg-type]


def cut_length(name: str, text: str, lattice_constant: float | None) -> float:
    """A position typed after --cut, in units of a. A bare one is in the unit of the picture's axes."""
    (unit, size), given = length_unit(lattice_constant), as_quantity(text)
    if name not in ("x", "y", "z") or given is None or (given.unit and unit == "a"):
        raise InputError(f"--cut {name}={text} names no plane; write x, y or z and a number, as in z=0.1")
    return (units.convert(given, unit) if given.unit else given.value) / size


def asked_planes(
    request: PlotRequest, vectors: Array, lattice_constant: float | None, dimension: int
) -> list[Plane]:
    """x, y and z stand for the lattice vectors; a position is the distance from the cell's centre."""
    if request.cut and dimension == 2:
        raise InputError("a 2D cell is drawn whole; leave out --cut")
    planes = []
    for name, text in request.cut.items():
        distance = cut_length(name, text, lattice_constant)
        normal = "xyz".index(name)
        spacing = 1 / np.linalg.norm(np.linalg.inv(vectors)[:, normal])
        if abs(distance) > spacing * (0.5 + 1e-9):
            unit, size = length_unit(lattice_constant)
            raise InputError(
                f"--cut {name}={text} misses the cell; keep within ±{spacing * size / 2:.6g} {unit}"
            )
        planes.append(Plane(vectors, lattice_constant, normal, float(np.clip(distance / spacing, -0.5, 0.5))))
    return planes


def one_plane(request: PlotRequest, default: Plane, dimension: int, nodes: list[Array]) -> tuple[Plane, int]:
    """The plane of a grid that is nearest to the one asked for, and its place along the normal."""
    if len(request.cut) > 1:
        raise InputError("this picture shows one plane; give --cut once")
    vectors, constant = default.vectors, default.lattice_constant
    (plane,) = asked_planes(request, vectors, constant, dimension) or [default]
    place = int(np.abs(nodes[plane.normal] - plane.level).round(12).argmin())
    return Plane(vectors, constant, plane.normal, float(nodes[plane.normal][place])), place
