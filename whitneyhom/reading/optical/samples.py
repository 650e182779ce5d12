"""Refusing a table that holds several samples, whose rows would be merged into one curve."""

import re
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from whitneyhom.errors import InputError
from whitneyhom.reading.mistakes import quoted
from whitneyhom.reading.optical.headers import AXES
from whitneyhom.reading.optical.layout import TableSection

_KEEP_ONE = "keep one sample in a file"
_NAMES_SAMPLES = re.compile(r"(?i)\W*(?:sample|specimen|material|probe|temp(?:erature)?\b|T ?[(\[]°?[KC])")
# Rows that were merely shuffled hardly ever fall into runs that are all this long.
_LONG_RUN = 4
_ROUNDING = 1e-9


class TablePoint(NamedTuple):
    """`node` is in µm, or in 1/µm if `by_frequency`. `stretch` counts the lines of text above it."""

    node: float
    value: complex
    by_frequency: bool
    line: int
    stretch: int


def check_sample_columns(block: TableSection) -> None:
    """A column that is not read may tell samples apart: by its name, or as a solver's swept variable does."""
    axis = next(i for i, column in enumerate(block.columns) if column.role in AXES)
    for i, column in enumerate(block.columns):
        if column.role or column.text.lower() == "skip":
            continue
        pairs = {(row[axis], row[i]) for _, row, _ in block.rows if len(row) > max(axis, i) and row[i]}
        places, names = ({pair[j] for pair in pairs} for j in (0, 1))
        if len(names) > 1 and (_NAMES_SAMPLES.match(column.text) or len(pairs) >= 2 * len(places) > 2):
            raise InputError(
                f"the column {quoted(column.text)} tells {len(names)} samples apart; {_KEEP_ONE}, or if "
                "it is one, mark that column `skip` in `columns`"
            )


def check_one_sample(role: str, points: list[TablePoint]) -> list[str]:
    """Returns remarks on how the rows were put together."""
    # A row that is repeated exactly says nothing new.
    distinct = list({point[:2]: point for point in reversed(points)}.values())[::-1]
    distinct.sort(key=lambda point: point.line)
    stretches = [list(group) for _, group in groupby(distinct, key=lambda point: point.stretch)]
    if lines := _overlap(stretches):
        raise InputError(
            f"the blocks at lines {lines[0]} and {lines[1]} both give {role} over one range, as several "
            f"samples would; {_KEEP_ONE}"
        )
    remarks = ["blocks of rows with text between them are joined"] * (len(stretches) > 1)
    for stretch in stretches:
        runs = _monotonic_runs(stretch)
        if lines := _overlap([run for run in runs if len(run) > 1]):
            merged = sorted(stretch, key=lambda point: point.node)
            is_rougher = _variation(merged) > sum(map(_variation, runs)) * (1 + _ROUNDING)
            if is_rougher or min(map(len, runs)) >= _LONG_RUN:
                raise InputError(
                    f"the rows from line {lines[1]} go over the range of those from line {lines[0]} again, "
                    f"as a second sample's would; {_KEEP_ONE}, or if it is one, sort its rows"
                )
            remarks.append("its rows are out of order, and are taken as one sample")
    return remarks


def _monotonic_runs(points: list[TablePoint]) -> list[list[TablePoint]]:
    runs, sense = [points[:1]], 0.0
    for last, point in pairwise(points):
        step = point.node - last.node
        if step * sense < 0:
            runs.append([point])
            sense = 0.0
        else:
            runs[-1].append(point)
            sense = sense or step
    return runs


def _overlap(groups: list[list[TablePoint]]) -> list[int]:
    """The first lines of two groups whose ranges share more than an end, if there are any."""
    spans = sorted((min(p.node for p in each), max(p.node for p in each), each[0].line) for each in groups)
    for first, second in pairwise(spans):
        if second[0] < first[1] or first[:2] == second[:2]:
            return sorted((first[2], second[2]))
    return []


def _variation(points: list[TablePoint]) -> float:
    return float(np.abs(np.diff([point.value for point in points])).sum())
