"""The rows of the Markdown table."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from benchmarks.runner import Run

HEADING = "| Benchmark | Work | Figure |\n|---|---|---|"


@dataclass(frozen=True)
class Row:
    """runs: those behind the figure. note: goes under the table."""

    work: str
    figure: str
    runs: Sequence[Run] = ()
    note: str = ""

    def markdown(self, name: str) -> str:
        """A time means little where the tolerance was not reached, so such points are counted beside it."""
        flags = [run.status == "unconverged" for run in self.runs]
        count = sum(map(np.count_nonzero, flags))
        caveat = f"; {count:,} of {sum(map(len, flags)):,} points unconverged" if count else ""
        cells = f"`{name}`", self.work, self.figure + caveat
        return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def duration(seconds: float) -> str:
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.{2 if seconds < 10 else 1}f} s"


def size(memory: float) -> str:
    return f"{memory / 1e6:.0f} MB" if memory < 1e9 else f"{memory / 1e9:.3g} GB"


def error_text(error: float) -> str:
    return f"{error:.1e}".replace("e-0", "e-")
