"""Settling what each column of a table is, from its header and from `columns` in the cell file."""

from whitneyhom.errors import InputError
from whitneyhom.reading import limits, units
from whitneyhom.reading.mistakes import quoted
from whitneyhom.reading.optical import cells
from whitneyhom.reading.optical.headers import AXES, Heading, read_heading
from whitneyhom.reading.optical.layout import TableSection

NAME_THEM = "name the columns in the cell file, as in {file: ..., columns: [wavelength, n, k], unit: nm}"
_UNSUPPORTED = {
    "magnetic": "a permeability, and a table gives one quantity; mark it `skip` in `columns`, and for a "
    "magnetic material read the table again under `mu`, calling these columns eps and eps_imag",
    "tensor": "part of an anisotropic material; read the table once for each principal value of `eps`, with "
    "`skip` for the others in `columns`",
}


def named_columns(columns: tuple[str, ...]) -> list[Heading]:
    named = [read_heading(name) for name in columns]
    is_known = all(column.role and not column.doubt or column.text.lower() == "skip" for column in named)
    if not (is_known and any(column.role in AXES for column in named)):
        raise InputError(
            "`columns` is not understood; list wavelength or frequency, and n, k, eps, eps_imag, "
            "loss_tangent or skip, in the table's order"
        )
    return named


def rename(blocks: list[TableSection], named: list[Heading]) -> list[str]:
    """Gives the blocks these columns, with the header's units and scales. Returns where the two disagree."""
    header = blocks[0].columns or list(map(read_heading, blocks[0].above))
    for block in blocks[1:]:
        if [column.text for column in block.columns] != [column.text for column in header]:
            raise InputError(
                f"line {block.rows[0].line} is in a second block, so `columns` cannot apply; remove it"
            )
    if len(header) != len(named):
        if any(column.scale for column in header) and not any(column.scale for column in named):
            raise InputError(
                f"the header has a scale, and {len(header)} headings for {len(named)} names in `columns`; "
                "list every column, or write the scale there, as in `k (1e-3)`"
            )
        header = blocks[0].columns
    columns, remarks = list(named), []
    for i, (name, heading) in enumerate(zip(named, header, strict=False)):
        if name.role:
            columns[i] = name._replace(unit=name.unit or heading.unit, scale=name.scale or heading.scale)
            if _contradicts(name, heading):
                remarks.append(
                    f"`columns` contradicts the header: {quoted(heading.text)} is read as {quoted(name.text)}"
                )
    for block in blocks:
        block.columns = columns
    return remarks


def _contradicts(name: Heading, heading: Heading) -> bool:
    if name.unit and heading.unit and units.measure(name.unit) != units.measure(heading.unit):
        return True
    if name.scale and heading.scale and name.scale.number != heading.scale.number:
        return True
    is_other = heading.role not in ("", "tensor", name.role)
    return is_other or bool(heading.doubt or heading.unit and name.role not in AXES)


def check_columns(block: TableSection) -> None:
    """Also sets aside, as not read, the columns whose headings are in doubt."""
    if not any(column.role in AXES for column in block.columns):
        raise InputError(f"no header above line {block.rows[0].line} says what the columns are; {NAME_THEM}")
    for column in block.columns:
        if column.role in _UNSUPPORTED:
            raise InputError(f"the column {quoted(column.text)} is {_UNSUPPORTED[column.role]}")
        if column.role in AXES and column.doubt:
            raise InputError(f"{not_understood(column)}; {NAME_THEM}")
    # Blanks may have cut the last heading short, as in `k in thousandths`.
    width = max(len(row.cells) for row in block.rows)
    if (rest := block.columns[width:]) and not any(column.role for column in rest):
        last = block.columns[width - 1]
        whole = read_heading(f"{last.text} ({' '.join(column.text for column in rest)})")
        if last.role not in ("", *AXES) and (whole.doubt or whole.scale != last.scale):
            block.columns = [*block.columns[: width - 1], whole]
    block.columns = [column._replace(role="") if column.doubt else column for column in block.columns]
    roles = [column.role for column in block.columns]
    for role in roles:
        if role not in ("", *AXES) and roles.count(role) > 1:
            raise InputError(f"several columns give {role}; mark all but one `skip` in `columns`")
    # Where blocks stand side by side, those after the first may end sooner.
    end = [*(i for i, role in enumerate(roles) if role in AXES), len(roles), len(roles)][1]
    end = len(roles) if set(roles[:end]) <= {"", *AXES} else end
    needed = max((i + 1 for i in range(end) if roles[i]), default=0)
    for line_number, row, _ in block.rows:
        if len(row) < needed:
            raise InputError(f"line {line_number} has {len(row)} of {needed} values; complete or delete it")
        if any(map(cells.is_number, row[len(roles) :])):
            raise InputError(
                f"line {line_number} has {len(row)} values under {len(roles)} headings; name every column, "
                "and with decimal commas separate the columns by semicolons"
            )


def unread_columns(block: TableSection) -> list[Heading]:
    """The columns of numbers that are not understood."""
    return [
        column
        for i, column in enumerate(block.columns)
        if not column.role
        and column.text.lower() != "skip"
        and any(i < len(row) and cells.is_number(row[i]) for _, row, _ in block.rows[: limits.SCANNED])
    ]


def not_understood(column: Heading) -> str:
    if column.doubt and read_heading(column.text).role:
        return f"{quoted(column.doubt)} in the heading {quoted(column.text)} may change its values"
    return f"the column {quoted(column.text)} is not understood, and may be the loss"
