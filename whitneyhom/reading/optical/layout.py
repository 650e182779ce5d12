"""Telling a table's titles, headers and rows apart."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.mistakes import quoted
from whitneyhom.reading.numerals import typographic
from whitneyhom.reading.optical import cells
from whitneyhom.reading.optical.headers import AXES, Heading, bare_unit, read_heading, rejoin
from whitneyhom.reading.optical.scales import take_scale

# But #N/A is a cell, and so is a % in a row of units.
_COMMENT = re.compile(r"\s*(?!#(?:N/A|[A-Z/0]+[!?])[,;\s]|(?<=\s)%\s*$)(?:[#%!]+|//)")
_MOST_WORDS = 5  # of a name, as in `imaginary part of dielectric function`
_SAMPLE = re.compile(r"(?i)\W*(?:sample|specimen)\b")
# Words that, with a scale after them, say in a title what a heading should.
_SCALED = re.compile(
    r"(?<!\w)(?:k|(?i:eps\w*|ε\S?|tan ?(?:d|δ|delta)|loss\w*|tangent|values?|coefficients?))\W*"
    r"(?i:(?:values?|column|is|are|given|listed|were|multiplied|divided|scaled|by) )*"
)


class TableRow(NamedTuple):
    """`stretch` counts the lines of text above it."""

    line: int
    cells: list[str]
    stretch: int


@dataclass
class TableSection:
    """The rows under one header. `above` holds the cells of the last line of text, if that is no header."""

    columns: list[Heading]
    rows: list[TableRow] = field(default_factory=list)
    above: list[str] = field(default_factory=list)


def _splittings(line: str, separator: str) -> list[list[str]]:
    """The ways to cut a line into headings, the likeliest first."""
    found = []
    for mark in dict.fromkeys((separator, *cells.SEPARATORS)):
        pieces = cells.split(line, mark)[: limits.LINE_SCANNED]
        if mark == " " and '"' not in line.strip()[:1]:
            spaced = re.split(r"\s{2,}|\t", line.strip())[: limits.LINE_SCANNED]
            found += [spaced] * all(read_heading(each).role for each in spaced)
        found.append(rejoin(pieces, _MOST_WORDS if mark == " " else 1) if mark in ", " else pieces)
    return found


def _header(line: str, separator: str) -> list[Heading] | None:
    """The columns, if the line names an axis and a value."""
    for headings in _splittings(line, separator):
        columns = list(map(read_heading, headings))
        roles = {column.role for column in columns} - {""}
        if roles & set(AXES) and roles - set(AXES):
            return columns
    return None


def find_blocks(lines: list[str], is_named: bool) -> tuple[list[TableSection], list[str]]:
    """Also the lines of text above the data. With `is_named`, the cell file says what the columns are."""
    separator = cells.find_separator(lines)
    blocks, title, prose, stretch = [TableSection([])], [], 0, 0
    samples: dict[str, int] = {}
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
        is_data = any(numeric) if block.rows or block.columns and not is_named else sum(numeric) > 1
        is_all_numbers = all(is_number or not cell for is_number, cell in zip(numeric, row, strict=True))
        # `Sample 2` has a number, and is still no row.
        is_caption = not is_all_numbers and sum(numeric) < 2 and bool(_SAMPLE.match(line))
        if is_data and not (comment or is_caption) and (block.columns or is_named or is_all_numbers):
            block.rows.append(TableRow(line_number, row, stretch))
            continue
        if (prose := prose + len(line)) > limits.TABLE_PROSE:
            raise InputError(f"its titles pass the limit of {limits.TABLE_PROSE:,} characters; shorten them")
        if block.rows and not comment and re.match(r"[-+.]?[0-9]", row[0]):
            block.rows.append(TableRow(line_number, row, stretch))
            continue
        stretch += not (comment and all(numeric))
        if columns := _header(line, separator):
            blocks.append(TableSection(columns))
        elif not re.search(r"[^\W_]|[%‰]", line):
            continue
        elif not block.rows and (block.columns or block.above) and _is_units(row, separator):
            _add_units(block, rejoin(row) if len(row) > len(block.columns or block.above) else row, separator)
        else:
            if not is_named:
                _check_title(line_number, line, row)
            if _SAMPLE.match(line) and not (samples and block is blocks[0] and not block.rows):
                samples[" ".join(filter(None, row))] = line_number
            if not any(each.rows for each in blocks) and not line.lower().startswith("sep="):
                title.append(line.strip(' ,"') if separator in ", " else " ".join(filter(None, row)))
                block.above = [] if block.columns else _splittings(line, separator)[0]
    blocks = [block for block in blocks if block.rows]
    later = [
        line
        for line in samples.values()
        if blocks and blocks[0].rows[0].line < line < blocks[-1].rows[-1].line
    ]
    if later and len(samples) > 1:
        raise InputError(f"line {later[0]} starts another sample; keep one sample in a file")
    return blocks, title


def _is_scale(cell: str) -> bool:
    rest, scale = take_scale(typographic(cell))
    return bool(scale and (not rest.strip("()[] ") or bare_unit(rest)))


def _is_units(row: list[str], separator: str) -> bool:
    """Whether a line under a header goes on with it."""
    marks = [bool(bare_unit(cell) or _is_scale(cell) or cell.strip("()[]") == "A") for cell in row]
    is_bracketed = all(not cell or cell[0] + cell[-1] in ("()", "[]") for cell in row)
    return any(marks) or len(row) > 1 and (is_bracketed or separator != " " and not row[0])


def _add_units(block: TableSection, row: list[str], separator: str) -> None:
    names = [column.text for column in block.columns] or block.above
    if separator == " " and len(row) != len(names):
        # Blanks do not show which column a cell stands under. Only an axis can have a unit.
        units = [cell for cell in row if not re.fullmatch(r"[-()\[\]]*", cell)]
        axes = [i for i, name in enumerate(names) if read_heading(name).role in AXES] or [0]
        if len(units) > len(axes) or any(_is_scale(cell) for cell in units):
            raise InputError(
                f"it is not clear which column {quoted(units[-1])} belongs to; write it in the heading"
            )
        row = [dict(zip(axes, units, strict=False)).get(i, "") for i in range(len(names))]
    for i, cell in enumerate(row[: len(names)]):
        if cell and not (bare_unit(cell) and bare_unit(cell) == read_heading(names[i]).unit):
            names[i] += f" {cell}" if cell[0] in "([" else f" ({cell})"
    if block.columns:
        block.columns = list(map(read_heading, names))


def _check_title(line_number: int, line: str, row: list[str]) -> None:
    """A scale outside the header cannot be tied to its column."""
    text = typographic(line[: limits.LINE_SCANNED])
    rests = (text[match.end() :] for match in _SCALED.finditer(text))
    scales = (
        (rest, take_scale(f"k {rest}")[1]) for rest in rests if not re.match(r"[0-9.]+(?![0-9.e^])", rest)
    )
    is_scaled = any(scale and rest.startswith(scale.text.lstrip("*/ ")) for rest, scale in scales)
    is_scaled |= bool(re.search(r"(?i)(?:multiplied|divided|scaled) by [0-9]", text))
    if is_scaled or any(
        _is_scale(cell) and not cells.is_number(cell) for cell in row if not row[0] or len(row) == 1
    ):
        raise InputError(
            f"line {line_number}, {quoted(line.strip())}, seems to scale a column; write the factor in that "
            "column's heading, as in `k (1e-3)`, and delete the line, or name the columns so in `columns`"
        )
