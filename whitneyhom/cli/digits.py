"""What the reports share: tables of text, and numbers with only the digits that their error supports."""

from collections.abc import Sequence

from whitneyhom.results.quantities.digits import decimals_for, error_text, measured_text, number_text

__all__ = ["decimals_for", "error_text", "measured_text", "number_text", "table_lines"]


def table_lines(rows: Sequence[Sequence[str]], left: int = 0) -> list[str]:
    """Columns aligned to the right, but for the first `left`."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(t.ljust(widths[n]) if n < left else t.rjust(widths[n]) for n, t in enumerate(row)).rstrip()
        for row in rows
    ]
