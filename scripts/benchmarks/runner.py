"""Running the installed `whom` command on a cell."""

import sysconfig
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
import yaml

from benchmarks.cells import Cell
from benchmarks.process import Usage, measure
from whitneyhom.arrays import Array

WHOM = str(Path(sysconfig.get_path("scripts")) / "whom")
MOST_RUNS, REPEAT_SECONDS = 5, 15.0
_QUICK_POINTS, _QUICK_TOLERANCE = 2, {"square": 1e-3, "cubic": 0.3, "fcc": 0.3}


@dataclass(frozen=True)
class Run:
    """The least time and the most memory of the repeats, and the result file."""

    seconds: float
    memory: int
    path: Path

    @property
    def status(self) -> Array:
        with h5py.File(self.path) as file:
            return np.asarray(file["status"].asstr()[...]).ravel()


@dataclass(frozen=True)
class Runner:
    """folder: for all files. quick: few points, a loose tolerance and no repeats, so no measurement."""

    folder: Path
    quick: bool = False

    def repeated(self, attempt: Callable[[], Usage]) -> list[Usage]:
        """Repeat what is cheap."""
        usages = [attempt()]
        most = 1 if self.quick else min(MOST_RUNS, int(REPEAT_SECONDS / usages[0].seconds))
        return usages + [attempt() for _ in range(most - 1)]

    def whom(self, command: str, cell: Cell, *options: str, one_core: bool = False) -> Run:
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        (folder / "cell.yaml").write_text(yaml.safe_dump(_lightened(cell) if self.quick else cell))
        path = folder / "result.h5"

        def attempt() -> Usage:
            path.unlink(missing_ok=True)
            return measure([WHOM, command, "cell.yaml", "-o", path.name, *options], folder, one_core=one_core)

        usages = self.repeated(attempt)
        return Run(min(u.seconds for u in usages), max(u.memory for u in usages), path)


def _lightened(cell: Cell) -> Cell:
    if "layers" in cell:  # A stack has no mesh, and its benchmark takes fewer layers.
        return cell
    light = cell | {"tolerance": _QUICK_TOLERANCE[cell["lattice"]["type"]]}
    if isinstance(cell["frequency"], dict):
        light["frequency"] = cell["frequency"] | {"points": _QUICK_POINTS}
    return light
