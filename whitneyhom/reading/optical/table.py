"""A table of n and k, or of ε, as instruments, spreadsheets and refractiveindex.info write it."""

from dataclasses import replace

import numpy as np

from whitneyhom.errors import InputError
from whitneyhom.reading import limits, units
from whitneyhom.reading.mistakes import Collector, quoted
from whitneyhom.reading.numerals import Quantity
from whitneyhom.reading.optical import cells
from whitneyhom.reading.optical.columns import (
    NAME_THEM,
    check_columns,
    named_columns,
    not_understood,
    rename,
    unread_columns,
)
from whitneyhom.reading.optical.data import Curve, OpticalData
from whitneyhom.reading.optical.headers import AXES, Heading
from whitneyhom.reading.optical.instruments import as_table
from whitneyhom.reading.optical.layout import TableSection, find_blocks
from whitneyhom.reading.optical.samples import TablePoint, check_one_sample, check_sample_columns

_Points = list[TablePoint]
_FORMS = (("n", "k"), ("eps", "eps_imag"), ("eps", "loss_tangent"))


def _factor(column: Heading) -> float:
    return column.scale.factor(column.role) if column.scale else 1.0


def _axis_unit(column: Heading, unit: str | None) -> str:
    if unit and column.unit and units.measure(unit) != units.measure(column.unit):
        raise InputError(f"the header gives the unit {quoted(column.unit)}, and `unit` another; correct one")
    # The downloads of refractiveindex.info write `wl` for µm.
    chosen = column.unit or unit or ("um" if column.text.lower() == "wl" else "")
    if not chosen:
        raise InputError(
            f"the column {quoted(column.text)} has no unit; write it in the header, as in "
            "`wavelength (nm)`, or in the cell file, as in {file: ..., unit: nm}"
        )
    return chosen


def _axis_scale(column: Heading, unit: str | None) -> tuple[float, bool]:
    """What takes the column to µm or, if it is by frequency, to 1/µm."""
    factor, unit = _factor(column), _axis_unit(column, unit)
    if column.role == "wavelength":
        return units.in_si(Quantity(1e6 * factor, unit), "length"), False
    return units.in_si(Quantity(1e-6 * factor, unit), "frequency") / units.SPEED_OF_LIGHT, True


def _points(block: TableSection, index: int, unit: str | None, collector: Collector) -> _Points:
    """A column against the nearest axis on the left. A blank is no point."""
    axes = [i for i, column in enumerate(block.columns) if column.role in AXES]
    axis = max((i for i in axes if i < index), default=axes[0])
    scale, by_frequency = _axis_scale(block.columns[axis], unit)
    valued = [i for i, column in enumerate(block.columns) if column.role not in ("", *AXES)]
    marks = cells.decimal_marks([row[i] for _, row, _ in block.rows for i in valued if i < len(row)])
    if len(marks) > 1:
        raise InputError("some values have a decimal point and some a decimal comma; use one of the two")
    decimal = marks.pop() if marks else "."
    points, role, factor = [], block.columns[axis].role, _factor(block.columns[index])
    for line, row, stretch in block.rows:
        place, cell = (row[i] if i < len(row) else "" for i in (axis, index))
        if not cell or collector.is_full:
            continue
        node, value = cells.number(place, decimal), cells.number(cell, decimal)
        if node is None or node.imag or not 0 <= node.real < limits.HUGE or not (node or by_frequency):
            collector.add((), f"line {line}: {quoted(place)} is not a {role}; correct the row")
        elif value is None or factor * max(abs(value.real), abs(value.imag)) > limits.HUGE:
            remedy = "correct it, or leave it blank"
            collector.add((), f"line {line}: {quoted(cell)} is not a usable number; {remedy}")
        else:
            points.append(TablePoint(node.real * scale, complex(value) * factor, by_frequency, line, stretch))
    return points


def read_table(text: str, unit: str | None = None, columns: tuple[str, ...] | None = None) -> OpticalData:
    lines = text.split("\n")
    if max(map(len, lines)) > limits.TABLE_LINE:
        raise InputError(f"a line passes the limit of {limits.TABLE_LINE:,} characters; give one row a line")
    named = named_columns(columns) if columns else None
    blocks, title = find_blocks(as_table(lines), bool(named))
    if not blocks:
        raise InputError(
            "it holds no rows of numbers; give a table such as `wavelength (nm),n,k` with its rows"
        )
    remarks = rename(blocks, named) if named else []
    collector = Collector()
    points: dict[str, _Points] = {}
    for block in blocks:
        check_columns(block)
        check_sample_columns(block)
        for index, column in enumerate(block.columns):
            if column.role not in ("", *AXES):
                points.setdefault(column.role, []).extend(_points(block, index, unit, collector))
            if column.role and column.label:
                remarks.append(
                    f"{quoted(column.label)} in the header is taken as a label, which changes no value"
                )
    collector.finish()
    if blank := [role for role, found in points.items() if not found]:
        raise InputError(f"the column of {blank[0]} is empty; fill it in, or remove its heading")
    data = _assemble(points, [column for block in blocks for column in unread_columns(block)])
    remarks += [remark for role, found in points.items() for remark in check_one_sample(role, found)]
    axis = next(column for column in blocks[0].columns if column.role in AXES)
    return replace(
        data,
        unit=units.spelling(_axis_unit(axis, unit)),
        reference=" ".join(title)[: limits.VALUE_CHARACTERS].strip(),
        remarks=tuple(dict.fromkeys([*data.remarks, *remarks])),
    )


def _curves(points: _Points) -> tuple[Curve, Curve]:
    """The real and the imaginary part."""
    nodes, values, by_frequency, _, _ = map(np.array, zip(*points, strict=True))
    if len(set(by_frequency.tolist())) > 1:
        raise InputError("one quantity is given against both wavelength and frequency; use one of the two")
    flag = bool(by_frequency[0])
    return Curve.through(nodes, values.real, flag), Curve.through(nodes, values.imag, flag)


def _assemble(points: dict[str, _Points], unread: list[Heading]) -> OpticalData:
    forms = [(lead, loss) for lead, loss in _FORMS if lead in points and loss in points]
    lead, loss = forms[0] if forms else ("n" if "n" in points else "eps", "")
    if unread and not loss and (lead in points or unread[0].doubt):
        raise InputError(f"{not_understood(unread[0])}; {NAME_THEM}, with `skip` for others")
    if lead not in points or not loss and len(points) > 1:
        given = " and ".join(points) or "no values"
        raise InputError(f"it gives {given}, from which ε does not follow; give n and k, or eps and eps_imag")
    real, imaginary = _curves(points[lead])
    if loss:
        if imaginary.values.any() or any(point.value.imag for point in points[loss]):
            raise InputError(f"it has complex numbers beside a column of {loss}; give the loss once")
        imaginary = _curves(points[loss])[0]
    if loss == "loss_tangent":
        if not np.array_equal(real.nodes, imaginary.nodes):
            raise InputError("the loss tangent and ε are given on different rows; fill in both on each")
        eps = real.values
        imaginary = Curve(real.nodes, eps * imaginary.values, eps * imaginary.spread, real.by_frequency)
    unused = [*(role for role in points if role not in (lead, loss)), *(column.text for column in unread)]
    remarks = [f"the column {quoted(heading)} is not used" for heading in unused]
    if not loss and not imaginary.values.any():
        remarks.append("it has no column of loss, and is taken as lossless")
    elif loss and len(points[lead]) != len(points[loss]):
        remarks.append("its two parts are given on different rows, and each is interpolated by itself")
    is_lossy = loss or imaginary.values.any()
    return OpticalData(real, imaginary if is_lossy else None, lead == "n", remarks=tuple(remarks))
