"""Benchmarks of `whom design`, with the number of cells that it solves."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import yaml

from benchmarks.cells import Cell
from benchmarks.process import measure
from benchmarks.runner import WHOM, Runner
from benchmarks.table import Row, duration

RODS: Cell = {
    "parameters": {"r": 0.2},
    "lattice": {"type": "square", "a": 1},
    "inclusions": [{"shape": "cylinder", "radius": "r", "material": 9.61}],
    "frequency": 0.1,
}
_OXIDE = {"thickness": "(1 - duty) * pitch / 2", "material": 2.085}
GRATING: Cell = {
    "parameters": {"pitch": "220 nm", "duty": 0.5},
    "layers": [_OXIDE, {"thickness": "duty * pitch", "material": 12.11}, _OXIDE],
    "wavelength": "1550 nm",
}
_STRUTS = [["endless" if axis == along else 0.6 for axis in range(3)] for along in range(3)]
CUBE_ON_STRUTS: Cell = {
    "unit": "mm",
    "parameters": {"b": 2},
    "lattice": {"type": "cubic", "a": 3},
    "inclusions": [{"shape": "box", "size": size, "material": 2.7} for size in ("b", *_STRUTS)],
    "frequency": "20 GHz",
}
_LOOP = {"points": [[-2, -2], [2, -2], [2, 2], [-2, 2]], "closed": True, "width": 0.4, "height": 0}
# Its band holds one peak of Im ε_yy. A wider one holds three of a similar height.
ELC: Cell = {
    "unit": "mm",
    "parameters": {"plate": 1.8},
    "lattice": {"type": "cubic", "a": 5},
    "materials": {"board": {"eps": 3.55, "loss_tangent": 0.0027}, "copper": {"sheet_resistance": 0.026}},
    "inclusions": [
        {
            "shape": "box",
            "size": ["endless", "endless", 0.508],
            "center": [0, 0, -0.254],
            "material": "board",
        },
        {"shape": "trace", **_LOOP, "material": "copper"},
        {"shape": "box", "size": [0.4, 4, 0], "material": "copper"},
        {"shape": "box", "size": ["plate", 1.1, 0], "material": "copper"},
        {"shape": "box", "size": ["plate", 0.3, 0], "material": "aperture"},
    ],
    "frequency": {"from": "9.6 GHz", "to": "10.4 GHz", "points": 17},
}


def _designed(runner: Runner, work: str, cell: Cell, vary: str, target: str) -> Row:
    """A target that is out of reach ends the command with status 1, and so fails the benchmark."""
    folder = Path(tempfile.mkdtemp(dir=runner.folder))
    (folder / "cell.yaml").write_text(yaml.safe_dump(cell | ({"tolerance": 0.1} if runner.quick else {})))
    command = [WHOM, "design", "cell.yaml", "--vary", vary, "--target", target, "--json"]
    usages = runner.repeated(lambda: measure(command, folder))
    found = json.loads(usages[0].output)
    miss = max(
        abs(d["reached"][name] / value - 1) for d in found["designs"] for name, value in d["targets"].items()
    )
    flagged = sum(design["status"] != "ok" for design in found["designs"])
    figure = f"{duration(min(u.seconds for u in usages))}, {found['solves']} solves, met to {miss:.1g}"
    return Row(work, figure + f"; {flagged} flagged" * bool(flagged))


def plane_designs(runner: Runner) -> Iterator[Row]:
    """A radius, and a duty cycle, for one index."""
    yield _designed(
        runner, "The radius of rods, ε = 9.61, for n = 1.3, 1e-6", RODS, "r=0.05:0.45", "n_xy=1.3"
    )
    work = "The duty cycle of a silicon grating for n = 2.6, 1e-6"
    yield _designed(runner, work, GRATING, "duty=0.1:0.55", "n_xz=2.6")


def lens_table(runner: Runner) -> Iterator[Row]:
    """A look-up table of a cube on struts."""
    work, rows = "20 indices of a cube on struts, ε = 2.7, 20 GHz, 1e-2", 2 if runner.quick else 20
    yield _designed(runner, work, CUBE_ON_STRUTS, "b=0.7:2.8", f"n_xy=1.08:1.46:{rows}")


def tuned_resonator(runner: Runner) -> Iterator[Row]:
    """A printed resonator tuned to a frequency."""
    work = "The ELC's plates for a resonance at 10 GHz, 17 frequencies, 1e-2"
    yield _designed(runner, work, ELC, "plate=1.5:1.8", "resonance(eps_yy)=10GHz")
