"""The files of ellipsometers, rewritten as tables with a header. Each row stays on its line."""

import re

import numpy as np

from whitneyhom.errors import InputError
from whitneyhom.reading.mistakes import quoted
from whitneyhom.reading.numerals import as_number
from whitneyhom.reading.optical.headers import bare_unit

_WOOLLAM_COLUMNS = {"nk": "n\tk", "e1e2": "e1\te2"}
_WOOLLAM_MODELS = re.compile(r"(?i)cauchy|gen-?osc|osc|lorentz|sellmeier|ema|b-?spline|(?:uni|bi)axial")
_SOPRA_UNITS = {"1": "eV", "2": "um", "3": "1/cm", "4": "nm"}


def as_table(lines: list[str]) -> list[str]:
    """Any other file comes back as it is."""
    return _woollam(lines) or _woollam_export(lines) or _sopra_records(lines) or _sopra_grid(lines) or lines


def _woollam(lines: list[str]) -> list[str] | None:
    """A .mat file: a comment, the unit, and NK or E1E2."""
    comment, unit, form = (line.strip(' \t,;"') for line in [*lines[:3], "", ""][:3])
    if form.lower() in _WOOLLAM_COLUMNS:
        unit = "Å" if unit == "A" else unit
        if not bare_unit(unit):
            raise InputError(f"line 2: {quoted(unit)} is not a known unit; use nm, um, Angstroms, eV or 1/cm")
        return [f"# {comment}", "", f"{unit}\t{_WOOLLAM_COLUMNS[form.lower()]}", *lines[3:]]
    if _WOOLLAM_MODELS.fullmatch(unit) and re.match(r"[-+.0-9]", form):
        raise InputError(f"it is a Woollam {quoted(unit)} model, and no table; save it as tabulated n and k")
    return None


def _woollam_export(lines: list[str]) -> list[str] | None:
    """The headings may repeat the layer's name from the title, as in `e1 Gen-Osc`."""
    match = re.match(r'"?Opt\. Const\. of (.+) vs\. ', lines[0])
    if not match or len(lines) < 2:
        return None
    return [lines[0], re.sub(rf"(?<=\w),? {re.escape(match[1])}(?![^\s,;])", "", lines[1]), *lines[2:]]


def _sopra_records(lines: list[str]) -> list[str] | None:
    """A .MAT file, of records such as DATA1*row*nanometres*n*k*."""
    if not lines[0].strip().upper().startswith("VERSION*"):
        return None
    table, counts = ["nm\tn\tk"], []
    for number, line in enumerate(lines[1:], 2):
        key, *values = line.strip().removesuffix("*").split("*")
        key = key.upper()
        if key == "FORMAT" and values != ["1"]:
            raise InputError(f"line {number}: only FORMAT*1*, a table, is read; save it as tabulated n and k")
        if key not in ("", "FORMAT", "POINTS", "COMMENT", "EOF") and (key, len(values)) != ("DATA1", 4):
            raise InputError(f"line {number} is not DATA1*row*wavelength*n*k*; correct it")
        counts += values if key == "POINTS" else []
        table.append("\t".join(values[1:]) if key == "DATA1" else "")
    rows = sum(map(bool, table[1:]))
    if counts and as_number(counts[0]) != rows:
        raise InputError(
            f"it announces {quoted(counts[0])} points and has {rows}; use a whole copy of the file"
        )
    comments = [line.strip()[len("COMMENT*") :].strip("*") for line in lines if line.startswith("COMMENT*")]
    table[1] = table[1] or f"# {' '.join(comments)}"
    return table


def _sopra_grid(lines: list[str]) -> list[str] | None:
    """A .nk file: the unit's number, both ends and the number of equal steps, and then pairs of n and k.

    The numbers stand in rows, or all in one column. Text may follow the last pair.
    """
    filled = [(i, words) for i, line in enumerate(lines) if (words := line.replace(",", " ").split())]
    widths = [len(words) for _, words in filled[:6]]
    heading = 1 if widths[:2] in ([4, 2], [4, 1]) else 4 if widths[:4] == [1] * 4 and len(widths) > 4 else 0
    if not heading:
        return None
    top, (code, *numbers) = filled[0][0], [word for _, words in filled[:heading] for word in words]
    start, stop, steps = map(as_number, numbers)
    if code not in _SOPRA_UNITS or start is None or stop is None or steps is None:
        return None
    rows = [(i, words) for i, words in filled[heading:] if as_number(words[0]) is not None]
    if rows and len(rows[0][1]) == 1:
        rows = _paired(rows)
    elif widths[:2] == [4, 1]:
        return None
    if steps + 1 == len(rows) - 1 and any(as_number(word) is None for word in rows[-1][1][:2]):
        rows.pop()  # a closing line that begins with a number, as in `25 C, annealed`
    if steps + 1 != len(rows):
        raise InputError(
            f"line {filled[heading - 1][0] + 1} announces {numbers[2]} steps, which need one row more, and "
            f"there are {len(rows)} rows of n and k; use a whole copy of the file"
        )
    table = [""] * len(lines)
    table[top] = f"{_SOPRA_UNITS[code]}\tn\tk"
    for (i, words), node in zip(rows, np.linspace(start, stop, len(rows)).tolist(), strict=True):
        table[i] = "\t".join([repr(node), *words])
    return table


def _paired(rows: list[tuple[int, list[str]]]) -> list[tuple[int, list[str]]]:
    """Lines of one number, n and k by turns, as rows of both. Each keeps the line of its n."""
    numbers = [(i, words) for i, words in rows if len(words) == 1 or as_number(words[1]) is not None]
    if len(numbers) % 2:
        raise InputError(f"line {numbers[-1][0] + 1} has an n without its k; use a whole copy of the file")
    return [(i, n + k) for (i, n), (_, k) in zip(numbers[::2], numbers[1::2], strict=True)]
