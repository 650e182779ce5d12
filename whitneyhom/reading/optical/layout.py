"""Telling a table's titles, headers and rows apart."""

import re
from dataclasses import dataclass, field

from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.optical import cells
from whitneyhom.reading.optical.headers import AXES, Heading, bare_unit, read_heading, rejoin

_COMMENT = re.compile(r"\s*(?!#(?:N/A|[A-Z/0]+[!?])[,;\s])(?:[#%!]+|//)")  # but #N/A is a cell


@dataclass
class TableSection:
    """The rows under one header, each with its line number."""

    columns: list[Heading]
    rows: list[tuple[int, list[str]]] = field(default_factory=list)


def _header(line: str, separator: str) -> list[Heading] | None:
    """The columns, if the line names an axis and a value."""
    for mark in dict.fromkeys((separator, *cells.SEPARATORS)):
        headings = cells.split(line, mark)[: limits.LINE_SCANNED]
        if mark == " " and len(spaced := re.split(r"\s{2,}", line.strip())) >= len(rejoin(headings)) - 2 > 0:
            headings = spaced if all(read_heading(each).role for each in spaced) else headings
        columns = [read_heading(heading) for heading in (rejoin(headings) if mark in ", " else headings)]
        roles = {column.role for column in columns} - {""}
        if roles & set(AXES) and roles - set(AXES):
            return columns
    return None


def find_blocks(lines: list[str], named: list[Heading] | None) -> tuple[list[TableSection], list[str]]:
    """Also the lines of text above the data."""
    separator = cells.find_separator(lines)
    blocks, title, prose = [TableSection(named or [])], [], 0
    first_header = None
    for line_number, line in enumerate(lines, 1):
        comment = _COMMENT.match(line)
        line = line[comment.end() :] if comment else line.partition(" #")[0]
        row, block = cells.split(line, separator), blocks[-1]
        if not row:
            continue
        # Blank cells at the end tell a missing value from a row that has lost a column.
        if separator != " " and line.rstrip(" ").endswith(separator):
            row += [""] * (line.count(separator) + 1 - len(row))
        numeric = [cells.is_number(cell) for cell in row]
        is_data = any(numeric) if block.rows or block.columns and not named else sum(numeric) > 1
        is_all_numbers = all(is_number or not cell for is_number, cell in zip(numeric, row, strict=True))
        if is_data and not comment and (block.columns or is_all_numbers):
            block.rows.append((line_number, row))
            continue
        if (prose := prose + len(line)) > limits.TABLE_PROSE:
            raise InputError(f"its titles pass the limit of {limits.TABLE_PROSE:,} characters; shorten them")
        if columns := _header(line, separator):
            first_header = first_header or columns
            if named and columns != first_header and any(each.rows for each in blocks):
                raise InputError(
                    f"line {line_number} starts a second block, so `columns` cannot apply; remove it"
                )
            blocks.append(TableSection(_with_units(named, [c.unit for c in columns]) if named else columns))
        elif block.columns and not block.rows and any(map(bare_unit, row)):
            block.columns = _with_units(block.columns, list(map(bare_unit, row)))
        elif block.rows and not comment and re.match(r"[-+.]?[0-9]", row[0]):
            block.rows.append((line_number, row))
        elif not any(each.rows for each in blocks) and not line.lower().startswith("sep="):
            title.append(line.strip(' ,"') if separator in ", " else " ".join(filter(None, row)))
    return [block for block in blocks if block.rows], title


def _with_units(columns: list[Heading], found: list[str]) -> list[Heading]:
    padded = found + [""] * len(columns)
    return [column._replace(unit=column.unit or unit) for column, unit in zip(columns, padded, strict=False)]
