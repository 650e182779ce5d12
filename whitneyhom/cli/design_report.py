"""The designs as text: a few lines for each solution, or a table with a line for each row."""

import math
import re

from whitneyhom.cli.digits import table_lines
from whitneyhom.results.designs import Design, Designs
from whitneyhom.results.summary import MOST_WARNINGS

_MOST_DIGITS = 7
_SLOPE_DIGITS = 3  # Sensitivities are differences over steps above the solver's noise.


def _number(value: float, error: float = 0.0, digits: int = _MOST_DIGITS) -> str:
    """A value down to the first digit of its error, and one more."""
    if not math.isfinite(value):
        return "–"
    if value and 0 < error < math.inf:
        digits = min(digits, max(2, 2 + math.floor(math.log10(abs(value))) - math.floor(math.log10(error))))
    return f"{float(f'{value:.{digits}g}'):.{_MOST_DIGITS}g}"


def _range(ends: tuple[float, float], error: float) -> str:
    return " to ".join(_number(end, error, digits=5) for end in ends)


def _with_unit(text: str, unit: str) -> str:
    return f"{text} {unit}".strip()


def _slope_name(quantity: str, parameter: str) -> str:
    return f"d {quantity if re.fullmatch(r'[^ +*/-]+', quantity) else f'({quantity})'} / d {parameter}"


def _solution(design: Design, units: dict[str, str]) -> list[str]:
    lines = [
        f"  {name} = {_with_unit(f'{value:.12g}', units[name])}" for name, value in design.parameters.items()
    ]
    for quantity, value in design.reached.items():
        unit, error = units[quantity], design.errors[quantity]
        reached = _number(value, error) + (
            f" ± {error:.1g}" if error > 10**-_MOST_DIGITS * abs(value) else ""
        )
        target = _with_unit(_number(design.targets[quantity]), unit)
        lines.append(f"  {quantity} = {_with_unit(reached, unit)}, for a target of {target}")
        for name, slope in design.sensitivities[quantity].items():
            size = _with_unit(_number(slope, digits=_SLOPE_DIGITS), unit) + f" per {units[name]}" * bool(
                units[name]
            )
            lines.append(f"    {_slope_name(quantity, name)} = {size}")
        if design.spread:
            lines.append(f"    with the spread: {_with_unit(_range(design.spread[quantity], error), unit)}")
    return lines


def _table(designs: Designs) -> list[str]:
    first, units = designs[0], designs.units

    def heading(name: str, prefix: str = "") -> str:
        return f"{prefix}{name} ({units[name]})" if units[name] else prefix + name

    columns = {"row": [str(design.row) for design in designs]}
    columns |= {heading(q, "target "): [_number(d.targets[q]) for d in designs] for q in first.targets}
    columns |= {f"{heading(p)} ": [_number(d.parameters[p]) for d in designs] for p in first.parameters}
    for q in first.targets:
        columns[heading(q)] = [_number(d.reached[q], d.errors[q]) for d in designs]
        columns[f"error of {q}"] = [_number(d.errors[q], digits=1) for d in designs]
        for p in first.parameters:
            columns[_slope_name(q, p)] = [
                _number(d.sensitivities[q][p], digits=_SLOPE_DIGITS) for d in designs
            ]
        if first.spread:
            columns[f"{q} with the spread"] = [_range(d.spread[q], d.errors[q]) for d in designs]
    columns["status "] = [design.status for design in designs]
    lines = table_lines([list(map(str.strip, columns)), *zip(*columns.values(), strict=True)])
    if len(designs) > designs.rows:
        lines.insert(1 + designs.rows, "Further solutions:")
    return lines


def design_lines(designs: Designs) -> list[str]:
    if designs.rows > 1:
        return _table(designs)
    lines = []
    for number, design in enumerate(designs):
        title = (
            "Another solution" if number else "Nearest design" if design.status == "unreachable" else "Design"
        )
        status = f" ({design.status})" * (design.status not in ("ok", "unreachable"))
        lines += [*[""] * bool(number), f"{title}{status}:", *_solution(design, designs.units)]
    return lines


def design_warnings(designs: Designs) -> list[str]:
    """The notes of the search, each kind of warning of the solves once, and what is out of reach."""
    alike: dict[str, list[tuple[int, str]]] = {}
    for number, design in enumerate(designs):
        for note in design.notes:
            alike.setdefault(re.sub(r"[-+.,e0-9]*[0-9]", "#", note), []).append((number, note))
    lines = [f"note: {note}" for note in designs.notes]
    for (number, note), *others in list(alike.values())[:MOST_WARNINGS]:
        where = f"row {designs[number].row}" if designs.rows > 1 else f"solution {number + 1}"
        where += f" and {len(others):,} more" * bool(others)
        lines.append(f"warning: {where}: {note}" if len(designs) > 1 else f"warning: {note}")
    if missed := [design for design in designs if design.status == "unreachable"]:
        ranges = ", and ".join(
            f"{quantity} from {_with_unit(_range(ends, missed[0].errors[quantity]), designs.units[quantity])}"
            for quantity, ends in designs.reachable.items()
        )
        subject = "The target is" if len(designs.reachable) == 1 else "Together, the targets are"
        subject = f"{len(missed):,} of {designs.rows:,} rows are" if designs.rows > 1 else subject
        lines.append(f"{subject} out of reach. Within the bounds the search found {ranges}.")
    return lines
