"""The YAML form of a refractiveindex.info entry."""

import html
import re
from typing import Any

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.document import read_document
from whitneyhom.reading.mistakes import Mistakes, quoted
from whitneyhom.reading.numerals import real
from whitneyhom.reading.optical.data import Curve, OpticalData
from whitneyhom.reading.optical.formulas import MOST_COEFFICIENTS, Formula


def plain_text(markup: str) -> str:
    """Without HTML, but with the addresses of its links."""
    links = re.sub(r'<a href="([^"<>]{1,500})"[^<>]*>(.{0,1000}?)</a>', r"\2 \1", markup, flags=re.DOTALL)
    text = re.sub(r"</?\w{1,6}(?: [^<>]*)?/?>", "", links.replace("<br>", " "))
    return " ".join(html.unescape(text).split())


def _numbers(text: Any, what: str) -> list[float]:
    if not isinstance(text, str):
        raise InputError(
            f"`{what}` is missing, or is not numbers separated by spaces; download the entry again"
        )
    try:
        return [real(word) for word in text.split()]
    except InputError as error:
        raise InputError(f"in `{what}`, {error}") from None


def _rows(text: Any, width: int) -> Array:
    lines = [line for line in text.splitlines() if line.strip()] if isinstance(text, str) else [text]
    rows = [_numbers(line, "data") for line in lines or [None]]
    for row, line in zip(rows, lines, strict=True):
        if len(row) != width or not 0 < row[0] < limits.HUGE or max(map(abs, row)) > limits.HUGE:
            cause = f"the row {quoted(line.strip())} is not a positive wavelength and {width - 1} values"
            raise InputError(f"{cause}; correct it")
    return np.array(rows)


def _formula(number: int, block: dict[str, Any]) -> Formula:
    span = _numbers(block.get("wavelength_range", block.get("range")), "wavelength_range")
    coefficients = _numbers(block.get("coefficients"), "coefficients")
    if len(span) != 2 or min(span) <= 0 or not 0 < len(coefficients) <= MOST_COEFFICIENTS[number]:
        raise InputError(
            f"the range or the coefficients do not fit formula {number}; download the entry again"
        )
    return Formula(number, tuple(coefficients), (min(span), max(span)))


def _parts(block: Any) -> list[tuple[str, Curve | Formula]]:
    kind = " ".join(str(block.get("type")).lower().split()) if isinstance(block, dict) else "none"
    if match := re.fullmatch("formula ([1-9])", kind):
        return [("n", _formula(int(match[1]), block))]
    if match := re.fullmatch("tabulated (nk|n|k)", kind):
        rows = _rows(block.get("data"), 1 + len(match[1]))
        return [(name, Curve.through(rows[:, 0], rows[:, 1 + i])) for i, name in enumerate(match[1])]
    raise InputError(
        f"data of type {quoted(kind)} are not a linear refractive index; use an entry of n and k"
    )


def read_entry(text: str) -> OpticalData:
    try:
        document = read_document(text, longest=limits.DATA_BYTES)
        if document.mistakes:
            raise Mistakes(document.mistakes)
    except Mistakes as error:
        raise InputError(f"line {error.found[-1].line}: {error.found[-1].message}") from None
    blocks = document.tree.get("data") if isinstance(document.tree, dict) else None
    if not isinstance(blocks, list) or len(blocks) > 2:
        raise InputError("`DATA` is not a list of one or two blocks; download the entry again")
    parts: dict[str, Curve | Formula] = {}
    for name, part in (each for block in blocks for each in _parts(block)):
        if parts.setdefault(name, part) is not part:
            raise InputError(f"it gives {name} twice, in two blocks; use a copy with only one of them")
    if "n" not in parts:
        raise InputError("it gives no n, and ε needs both n and k; use other data")
    k, reference = parts.get("k"), document.tree.get("references")
    return OpticalData(
        parts["n"],
        k if isinstance(k, Curve) else None,
        is_index=True,
        reference=plain_text(reference[: limits.TABLE_LINE]) if isinstance(reference, str) else "",
    )
