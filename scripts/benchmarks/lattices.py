"""Benchmarks of cells on the cut grid."""

from collections.abc import Iterator

import numpy as np

from benchmarks.runner import Runner
from benchmarks.singles import cost
from benchmarks.table import Row, duration, size

CUBIC = {"type": "cubic", "a": 1}
GYROID = {"lattice": CUBIC, "inclusions": [{"shape": "gyroid", "fill": 0.5, "material": 2.8}]}
_TRIANGLES = (100_000, 400_000)


def gyroid(runner: Runner) -> Iterator[Row]:
    """A gyroid of resin, static and at one frequency."""
    static = runner.whom("run", GYROID | {"frequency": 0, "tolerance": 3e-3})
    yield cost("Gyroid, half filled, ε = 2.8, static, 3e-3", static)
    yield cost(
        "The same at f = 0.2, 1e-2", runner.whom("run", GYROID | {"frequency": 0.2, "tolerance": 1e-2})
    )


def _write_gyroid(path: str, triangles: int) -> None:
    """A binary STL file of one cell of the gyroid, with about this many triangles."""
    import trimesh

    from whitneyhom.cell.geometry import Lattice, Solid
    from whitneyhom.cell.minimal_surface import MinimalSurface
    from whitneyhom.cell.polyhedron import arrays_of
    from whitneyhom.cell.triangulation import images_body, parallelepiped

    solid, lattice = Solid(MinimalSurface("gyroid", 0, (1, 1, 1)), 1), Lattice(tuple(map(tuple, np.eye(3))))
    body = images_body(solid, lattice) ^ parallelepiped(np.eye(3), np.zeros(3))
    # The count goes as the inverse square of the edges' length, which a few trials therefore find.
    length = 0.01
    for _ in range(4):
        length *= (body.refine_to_length(length).num_tri() / triangles) ** 0.5
    trimesh.Trimesh(*arrays_of(body.refine_to_length(length)), process=False).export(path)


def stl(runner: Runner) -> Iterator[Row]:
    """The gyroid from STL files of two sizes."""
    runs = []
    for count in _TRIANGLES:
        _write_gyroid(path := str(runner.folder / "gyroid.stl"), count // (10 if runner.quick else 1))
        inclusion = {"shape": "file", "path": path, "material": 2.8}
        runs.append(runner.whom("run", {"lattice": CUBIC, "inclusions": [inclusion], "frequency": 0}))
    few, many = runs
    yield cost(f"The gyroid as an STL file of {_TRIANGLES[0]:,} triangles, static, 1e-2", few)
    ratios = f"{many.seconds / few.seconds:.1f} and {many.memory / few.memory:.1f} times"
    figure = f"{duration(many.seconds)}, {size(many.memory)}: {ratios}"
    yield Row(f"The same with {_TRIANGLES[1]:,}", figure, [many])
