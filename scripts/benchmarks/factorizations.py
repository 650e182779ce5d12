"""The project's factorization beside the sparse solvers that have wheels, on the matrices of a 3D cell.

As a program it times one solver on the matrix in a folder, and prints the figures as JSON.
"""

import json
import sys
import time
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import yaml
from scipy.sparse import csr_array, load_npz, save_npz, triu
from scipy.sparse.linalg import splu

from benchmarks import cells
from benchmarks.process import measure
from benchmarks.runner import Runner
from benchmarks.table import Row, duration, error_text, size
from whitneyhom.arrays import Array
from whitneyhom.reading.load import parse_cell
from whitneyhom.waves.fem.engine import FemEngine
from whitneyhom.waves.fem.space.operator import WaveOperator, assemble, incidence
from whitneyhom.waves.sparse.dissection import dissect
from whitneyhom.waves.sparse.frontal import factorize

Solve = Callable[[Array], Array]
# As in a search for the waves of three directions.
_SOLVES, _COLUMNS = 6, 12


def _own(matrix: csr_array, folder: Path) -> Solve:
    return factorize(matrix, dissect(load_npz(folder / "incidence.npz"))).solve


def _pardiso(matrix: csr_array, folder: Path) -> Solve:
    from pypardiso import PyPardisoSolver

    solver, upper = PyPardisoSolver(mtype=-2), triu(matrix, format="csr")
    solver.factorize(upper)
    return lambda loads: solver.solve(upper, loads)


def _superlu(matrix: csr_array, folder: Path) -> Solve:
    options = {"SymmetricMode": True, "DiagPivotThresh": 1e-3}
    return splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", options=options).solve


# The module that each needs, and its distribution.
_SOLVERS = {
    "`whom`": (_own, "whitneyhom", "whitneyhom"),
    "PARDISO": (_pardiso, "pypardiso", "pypardiso"),
    "SuperLU": (_superlu, "scipy", "scipy"),
}


def _timed(name: str, folder: Path) -> list[float]:
    """CPU seconds to order and factorize, and to solve, and the relative residual."""
    begin, module, _ = _SOLVERS[name]
    __import__(module)
    matrix = csr_array(load_npz(folder / "matrix.npz"))
    loads = matrix @ np.random.default_rng(0).standard_normal((matrix.shape[0], _COLUMNS))
    start = time.process_time()
    solve = begin(matrix, folder)
    middle = time.process_time()
    solutions = [solve(loads.copy()) for _ in range(_SOLVES)]
    end = time.process_time()
    return [
        middle - start,
        end - middle,
        np.linalg.norm(matrix @ solutions[0] - loads) / np.linalg.norm(loads),
    ]


def _save_matrix(content: cells.Cell, folder: Path) -> csr_array:
    cell = parse_cell(yaml.safe_dump(content)).cell()
    (frequency,) = cell.frequencies
    mesh = next(FemEngine(cell).solvers(frequency, "3D")).mesh
    operator = WaveOperator(mesh, "3D", ())
    coefficients = operator.coefficients(cell.media(frequency), 2 * np.pi * frequency)
    matrix = assemble(operator.element_matrices(coefficients), operator.dofs, operator.unknowns)
    save_npz(folder / "matrix.npz", matrix, compressed=False)
    save_npz(folder / "incidence.npz", incidence(operator.dofs, operator.unknowns))
    return matrix


def factorizations(runner: Runner) -> Iterator[Row]:
    """The factorization, beside PARDISO and SuperLU."""
    for kind, content in (("real", cells.SPHERES), ("complex", cells.RESONANT_SPHERES)):
        matrix = _save_matrix(content | {"mesh": {"order": 1 if runner.quick else 3}}, runner.folder)
        for name, (_, module, distribution) in _SOLVERS.items():
            work = f"{name}, {kind} symmetric, {matrix.shape[0]:,} unknowns, one thread"
            if not find_spec(module):
                yield Row(work, f"skipped: needs `.venv/bin/python -m pip install {distribution}`")
            elif name == "PARDISO" and kind == "complex":
                yield Row(work, "skipped: pypardiso takes only real matrices")
            else:
                yield Row(work, _figure(name, runner.folder))


def _figure(name: str, folder: Path) -> str:
    command = [sys.executable, "-m", __name__, name, str(folder)]
    usage = measure(command, Path(__file__).parents[1], one_core=True)
    factorizing, solving, residual = json.loads(usage.output.splitlines()[-1])
    return (
        f"{duration(factorizing)} to order and factorize, {duration(solving)} for {_SOLVES} solves of "
        f"{_COLUMNS} loads, {size(usage.memory)}, residual {error_text(residual)}"
    )


if __name__ == "__main__":
    print(json.dumps(_timed(sys.argv[1], Path(sys.argv[2]))))
