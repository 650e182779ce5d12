"""The indicators of a result in words, those that a user acts on first."""

import math

from whitneyhom.cli.digits import table_lines

# These describe the fit, and are large even where ζ is exact. `projector` only counts the basis waves.
_OF_THE_FIT = {
    "in_basis": ("pointwise misfit", "of ζ(r) to the basis waves; it grows with frequency even in vacuum"),
    "averaging": ("spread of ζ(r)", "about its average ζ; likewise no error of ζ"),
}
_UNCOVERED = (
    "  The model error leaves out surfaces, oblique incidence and further waves; `whom fit` tests those."
)
# Below this a departure from reciprocity is rounding, whatever the numerical error.
_ROUNDING = 1e-9


def _text(value: float) -> str:
    if math.isnan(value):
        return "–"
    return f"{value:,.0f}" if 99 < abs(value) < 1e6 else f"{value + 0:.2g}"


def accuracy_lines(indicators: dict[str, float], in_full: bool = False) -> list[str]:
    """`passivity` is 0 within the numerical error, as `significant_passivity` makes it.

    `reciprocity` is left out where it is within that error, and the indicators of the fit, unless `in_full`.
    """
    numerical, model, passivity = (indicators[n] for n in ("discretization", "out_of_basis", "passivity"))
    solving = "of solving the cell, relative to ζ" if math.isfinite(numerical) else "unknown"
    predicting = "not tested" if math.isnan(model) else "of the Bloch waves' k, as ζ predicts it"
    gain = "ζ amplifies some fields" if passivity < 0 else "ζ amplifies no field"
    rows = [
        ("numerical error", numerical, f"{solving} (discretization)"),
        ("model error", model, f"{predicting} (out_of_basis)"),
        ("passivity", passivity, "unknown" if math.isnan(passivity) else gain),
    ]
    if in_full or indicators["reciprocity"] > max(numerical, _ROUNDING):
        rows.append(("reciprocity", indicators["reciprocity"], "by this share, ζ departs from reciprocity"))
    for name, (label, words) in _OF_THE_FIT.items() if in_full else ():
        rows.append((label, indicators[name], f"{words} ({name})"))
    return [*table_lines([(f"  {label}", _text(v), words) for label, v, words in rows], left=3), _UNCOVERED]
