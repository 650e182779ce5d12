"""From the lines of a table to cells, and from cells to numbers, in any locale's way of writing them."""

import csv
import re

from whitneyhom.reading import limits
from whitneyhom.reading.numerals import as_number, plain

# In order of preference. A space stands for any run of blanks.
SEPARATORS = (";", "\t", "|", ",", " ")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})+(?:[{other}][0-9]*)?")
    for mark, other in (",.", ".,")
}


def split(line: str, separator: str) -> list[str]:
    if separator == " ":
        cells = re.findall(r'"[^"]*"|\S+', line)
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    cells = [_unquoted(cell.strip()) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _unquoted(cell: str) -> str:
    if match := re.fullmatch("""=?"(.*)"|'(.*)'|'([-0-9].*)""", cell) if cell[:1] in "=\"'" else None:
        return (match[1] or match[2] or match[3] or "").strip()
    return cell


def number(cell: str, decimal: str) -> float | complex | None:
    """The mark that is not `decimal` groups thousands where it can, and is a decimal mark elsewhere."""
    grouping = "," if decimal == "." else "."
    if grouping not in cell and (found := as_number(cell.replace(",", "."))) is not None:
        return found
    text = re.sub(r"(?<=[0-9])[ '’](?=[0-9]{3}(?![0-9]))", "", plain(cell))
    # A spreadsheet may write -1.5 as (1.5) or as 1.5-.
    text = re.sub(r"^\(([0-9.,]+)\)$|^([0-9.,]+)-$", r"-\1\2", text)
    if _GROUPED[grouping].fullmatch(text):
        text = text.replace(grouping, "")
    return as_number(text.replace(",", "."))


def is_number(cell: str) -> bool:
    return any(map(str.isdigit, cell[:4])) and any(number(cell, mark) is not None for mark in ".,")


def find_separator(lines: list[str]) -> str:
    """The one that makes the most rows of numbers."""
    sample = [line for line in lines if re.search("[0-9]", line)]
    sample = [line[: limits.LINE_SCANNED] for line in sample[:: len(sample) // limits.SCANNED + 1]]

    def score(separator: str) -> int:
        rows = [[is_number(cell) for cell in split(line, separator) if cell] for line in sample]
        return sum(1 + all(row) for row in rows if sum(row) >= 2)

    return max(SEPARATORS, key=score)


def decimal_marks(cells: list[str]) -> set[str]:
    """The marks in use as decimal marks. In 1,234.5 that is the last."""
    return {mark for cell in cells for mark in re.findall(r"([.,])[0-9]*(?![0-9.,])", cell)}
