"""A power of ten or a percent sign in a column's heading, and what it does to the values."""

import re
from typing import Literal, NamedTuple

from whitneyhom.errors import InputError
from whitneyhom.reading.mistakes import quoted

_SHARES = {"%": 1e-2, "percent": 1e-2, "‰": 1e-3, "permille": 1e-3, "permil": 1e-3, "ppm": 1e-6, "ppb": 1e-9}
_EXPONENT = r"[-+]?[0-9]{1,2}"
_SCALE = re.compile(
    r"(?:(?<![^\W\d_])(?P<times>x) ?|(?P<sign>[*/]) ?|\bin (?:units of )?|\bunits of |(?<![\w.^+-]))"
    # A superscript that was lost in copying leaves 10-4.
    rf"(?:(?:1 ?[x*] ?)?10(?:\^|\*\*|(?=-))(?P<power>{_EXPONENT}|[{{(]{_EXPONENT}[}})])"
    rf"|(?:1(?:\.0*)?e|e(?=[-+]))(?P<exponent>{_EXPONENT})|(?P<digits>10{{0,12}}|0[.,]0{{0,12}}1))(?![0-9.])"
    r"|(?:\bin )?(?<![0-9])(?<![0-9] )(?P<share>%|‰|(?<![^\W\d_])(?:per ?cent|per ?mil(?:le)?|pp[mb])\b)",
    re.IGNORECASE,
)
# These are never large, so that a table would not scale them down.
_SMALL = ("k", "loss_tangent")

# As in k (10⁻³), k (×10⁻³), k ×10⁻³, 1000 k and k/1000.
Form = Literal["unit", "bracket", "suffix", "prefix", "divisor"]


class ColumnScale(NamedTuple):
    """`text` is as it was typed."""

    text: str
    number: float
    form: Form

    def factor(self, role: str) -> float:
        """What the values are multiplied by. Raises InputError where authors use the form in both senses."""
        is_small = self.number < 1
        is_clear = {
            "unit": role != "n" and (is_small or role not in _SMALL),
            "bracket": is_small and role in (*_SMALL, "eps", "eps_imag"),
            "suffix": is_small and role in _SMALL,
            "prefix": not is_small,
            "divisor": False,
        }[self.form]
        if self.number != 1 and not is_clear:
            smaller = f"{min(self.number, 1 / self.number):.0e}".replace("e-0", "e-")
            example = {
                "wavelength": "wavelength (1e-6 m)",
                "frequency": "frequency (1e9 Hz)",
                "n": "n (1)",
            }.get(role, f"{role} ({smaller})")
            raise InputError(
                f"it is not clear whether the values of {role} are to be multiplied or divided by "
                f"{quoted(self.text)}; write the factor that multiplies them as a unit, as in `{example}`, "
                "in the header or in `columns`"
            )
        return 1 / self.number if self.form == "prefix" else self.number


def take_scale(text: str) -> tuple[str, ColumnScale | None]:
    """A heading without its first scale, and that scale."""
    for match in _SCALE.finditer(text):
        before, after = text[: match.start()].rstrip(), text[match.end() :].lstrip()
        operator = (match["times"] or match["sign"] or "").lower()
        is_last = not after or after[0] in ")]"
        number = _number(match)
        form: Form
        if not before and not is_last and not operator and not match["share"]:
            form, after = "prefix", after.lstrip("x* ")
            if after.startswith("/"):
                continue
        elif operator in ("x", "*"):
            is_bracketed = before.endswith(("(", "[", ","))
            form = "unit" if not is_last and number != 1 and after[0] not in "([" else "suffix"
            form = "bracket" if is_bracketed and is_last else form
        elif match["digits"] and number >= 1:
            # A plain 100 may as well be a crystal's face, and the 1 of 1/cm is no scale.
            if not (is_last and (operator or number == 1 and before.endswith(("(", "[")))):
                continue
            form = "divisor"
        else:
            form = "unit"
        return f"{before} {after}".strip(), ColumnScale(match[0].strip(), number, form)
    return text, None


def _number(match: re.Match[str]) -> float:
    if match["share"]:
        return _SHARES[match["share"].lower().replace(" ", "")]
    if match["digits"]:
        return float(match["digits"].replace(",", "."))
    return float(f"1e{(match['power'] or match['exponent']).strip('{()}')}")
