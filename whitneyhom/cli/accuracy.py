"""The indicators of a result in words, those that a user acts on first."""

import math

from whitneyhom.cli.digits import table_lines

# The others that tell something of the cell. `projector` only counts the basis waves, and stays in the file.
_FURTHER = ("reciprocity", "in_basis", "averaging")


def _text(value: float) -> str:
    return "–" if math.isnan(value) else f"{value + 0:.2g}"


def accuracy_lines(indicators: dict[str, float]) -> list[str]:
    """`passivity` is 0 within the numerical error, as `significant_passivity` makes it."""
    numerical, model, passivity = (indicators[n] for n in ("discretization", "out_of_basis", "passivity"))
    rows = [
        (
            "numerical error",
            numerical,
            "of solving the cell, relative to ζ" if math.isfinite(numerical) else "unknown",
            "discretization",
        ),
        (
            "model error",
            model,
            "not tested" if math.isnan(model) else "of the Bloch waves' k, as ζ predicts it",
            "out_of_basis",
        ),
        (
            "passivity",
            passivity,
            "unknown"
            if math.isnan(passivity)
            else "ζ amplifies some fields"
            if passivity < 0
            else "ζ amplifies no field",
            "",
        ),
    ]
    lines = [
        (f"  {label}", _text(value), words + (name and f" ({name})")) for label, value, words, name in rows
    ]
    return [
        *table_lines(lines, left=3),
        "  also " + ", ".join(f"{n} {_text(indicators[n])}" for n in _FURTHER),
    ]
