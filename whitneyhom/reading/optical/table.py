"""A table of n and k, or of ε, as instruments, spreadsheets and refractiveindex.info write it."""

import numpy as np

from whitneyhom.errors import InputError
from whitneyhom.reading import limits, units
from whitneyhom.reading.mistakes import Collector, quoted
from whitneyhom.reading.numerals import Quantity
from whitneyhom.reading.optical import cells
from whitneyhom.reading.optical.data import Curve, OpticalData
from whitneyhom.reading.optical.headers import AXES, Heading, read_heading
from whitneyhom.reading.optical.layout import TableSection, find_blocks

_NAME_THEM = "name the columns in the cell file, as in {file: ..., columns: [wavelength, n, k], unit: nm}"
_Points = list[tuple[float, complex, bool]]  # node, value, and whether the node is a frequency
_FORMS = (("n", "k"), ("eps", "eps_imag"), ("eps", "loss_tangent"))
_UNSUPPORTED = {
    "magnetic": "a permeability, and magnetic materials are not supported; remove it",
    "tensor": "part of a tensor, and anisotropic materials are not supported; keep one n and one k",
}


def _axis_scale(column: Heading, unit: str | None) -> tuple[float, bool]:
    """What takes the column to µm or, if it is by frequency, to 1/µm."""
    if unit and column.unit and units.measure(unit) != units.measure(column.unit):
        raise InputError(f"the header gives the unit {quoted(column.unit)}, and `unit` another; correct one")
    # The downloads of refractiveindex.info write `wl` for µm.
    chosen = column.unit or unit or ("um" if column.text.lower() == "wl" else "")
    if not chosen:
        raise InputError(
            f"the column {quoted(column.text)} has no unit; write it in the header, as in "
            "`wavelength (nm)`, or in the cell file, as in {file: ..., unit: nm}"
        )
    if column.role == "wavelength":
        return units.in_si(Quantity(1e6, chosen), "length"), False
    return units.in_si(Quantity(1e-6, chosen), "frequency") / units.SPEED_OF_LIGHT, True


def _check_columns(block: TableSection) -> None:
    if not block.columns:
        raise InputError(f"no header above line {block.rows[0][0]} says what the columns are; {_NAME_THEM}")
    roles = [column.role for column in block.columns]
    for column in block.columns:
        if column.role in _UNSUPPORTED:
            raise InputError(f"the column {quoted(column.text)} is {_UNSUPPORTED[column.role]}")
        if column.role not in ("", *AXES) and roles.count(column.role) > 1:
            raise InputError(f"several columns give {column.role}; mark all but one `skip` in `columns`")
    # Where blocks stand side by side, those after the first may end sooner.
    end = [*(i for i, role in enumerate(roles) if role in AXES), len(roles), len(roles)][1]
    end = len(roles) if set(roles[:end]) <= {"", *AXES} else end
    needed = max((i + 1 for i in range(end) if roles[i]), default=0)
    for line_number, row in block.rows:
        if len(row) < needed:
            raise InputError(f"line {line_number} has {len(row)} of {needed} values; complete or delete it")
        if any(map(cells.is_number, row[len(roles) :])):
            raise InputError(
                f"line {line_number} has {len(row)} values under {len(roles)} headings; name every column, "
                "and with decimal commas separate the columns by semicolons"
            )


def _unread(block: TableSection) -> list[str]:
    """The headings of the columns of numbers that are not understood."""
    return [
        column.text
        for i, column in enumerate(block.columns)
        if not column.role
        and column.text.lower() != "skip"
        and any(i < len(row) and cells.is_number(row[i]) for _, row in block.rows[: limits.SCANNED])
    ]


def _points(block: TableSection, index: int, unit: str | None, collector: Collector) -> _Points:
    """A column against the nearest axis on the left. A blank is no point."""
    axes = [i for i, column in enumerate(block.columns) if column.role in AXES]
    axis = max((i for i in axes if i < index), default=axes[0])
    scale, by_frequency = _axis_scale(block.columns[axis], unit)
    valued = [i for i, column in enumerate(block.columns) if column.role not in ("", *AXES)]
    marks = cells.decimal_marks([row[i] for _, row in block.rows for i in valued if i < len(row)])
    if len(marks) > 1:
        raise InputError("some values have a decimal point and some a decimal comma; use one of the two")
    decimal = marks.pop() if marks else "."
    points, role = [], block.columns[axis].role
    for line, row in block.rows:
        place, cell = (row[i] if i < len(row) else "" for i in (axis, index))
        if not cell or collector.is_full:
            continue
        node, value = cells.number(place, decimal), cells.number(cell, decimal)
        if node is None or node.imag or not 0 <= node.real < limits.HUGE or not (node or by_frequency):
            collector.add((), f"line {line}: {quoted(place)} is not a {role}; correct the row")
        elif value is None or max(abs(value.real), abs(value.imag)) > limits.HUGE:
            remedy = "correct it, or leave it blank"
            collector.add((), f"line {line}: {quoted(cell)} is not a usable number; {remedy}")
        else:
            points.append((node.real * scale, complex(value), by_frequency))
    return points


def read_table(text: str, unit: str | None = None, columns: tuple[str, ...] | None = None) -> OpticalData:
    lines = text.split("\n")
    if max(map(len, lines)) > limits.TABLE_LINE:
        raise InputError(f"a line passes the limit of {limits.TABLE_LINE:,} characters; give one row a line")
    blocks, title = find_blocks(lines, _named(columns) if columns else None)
    if not blocks:
        raise InputError(
            "it holds no rows of numbers; give a table such as `wavelength (nm),n,k` with its rows"
        )
    collector = Collector()
    points: dict[str, _Points] = {}
    for block in blocks:
        _check_columns(block)
        for index, column in enumerate(block.columns):
            if column.role not in ("", *AXES):
                points.setdefault(column.role, []).extend(_points(block, index, unit, collector))
    collector.finish()
    if blank := [role for role, found in points.items() if not found]:
        raise InputError(f"the column of {blank[0]} is empty; fill it in, or remove its heading")
    unread = list(dict.fromkeys(heading for block in blocks for heading in _unread(block)))
    return _assemble(points, unread, " ".join(title)[: limits.VALUE_CHARACTERS])


def _named(columns: tuple[str, ...]) -> list[Heading]:
    named = [read_heading(name) for name in columns]
    roles = {column.role for column in named}
    if not roles & set(AXES) or any(not column.role and column.text.lower() != "skip" for column in named):
        raise InputError(
            "`columns` is not understood; list wavelength or frequency, and n, k, eps, eps_imag, "
            "loss_tangent or skip, in the table's order"
        )
    return named


def _curves(points: _Points) -> tuple[Curve, Curve]:
    """The real and the imaginary part."""
    nodes, values, by_frequency = map(np.array, zip(*points, strict=True))
    if len(set(by_frequency.tolist())) > 1:
        raise InputError("one quantity is given against both wavelength and frequency; use one of the two")
    flag = bool(by_frequency[0])
    return Curve.through(nodes, values.real, flag), Curve.through(nodes, values.imag, flag)


def _assemble(points: dict[str, _Points], unread: list[str], title: str) -> OpticalData:
    forms = [(lead, loss) for lead, loss in _FORMS if lead in points and loss in points]
    lead, loss = forms[0] if forms else ("n" if "n" in points else "eps", "")
    if lead not in points or not loss and len(points) > 1:
        given = " and ".join(points) or "no values"
        raise InputError(f"it gives {given}, from which ε does not follow; give n and k, or eps and eps_imag")
    if unread and not loss:
        raise InputError(
            f"the column {quoted(unread[0])} is not understood, and may be the loss; "
            f"{_NAME_THEM}, with `skip` for others"
        )
    real, imaginary = _curves(points[lead])
    if loss:
        if imaginary.values.any() or any(value.imag for _, value, _ in points[loss]):
            raise InputError(f"it has complex numbers beside a column of {loss}; give the loss once")
        imaginary = _curves(points[loss])[0]
    if loss == "loss_tangent":
        if not np.array_equal(real.nodes, imaginary.nodes):
            raise InputError("the loss tangent and ε are given on different rows; fill in both on each")
        eps = real.values
        imaginary = Curve(real.nodes, eps * imaginary.values, eps * imaginary.spread, real.by_frequency)
    unused = [*(role for role in points if role not in (lead, loss)), *unread]
    remarks = [f"the column {quoted(heading)} is not used" for heading in unused]
    if not loss and not imaginary.values.any():
        remarks.append("it has no column of loss, and is taken as lossless")
    elif loss and len(points[lead]) != len(points[loss]):
        remarks.append("its two parts are given on different rows, and each is interpolated by itself")
    is_lossy = loss or imaginary.values.any()
    return OpticalData(real, imaginary if is_lossy else None, lead == "n", title, tuple(remarks))
