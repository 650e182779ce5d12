"""Numbers as people type and paste them. Nothing is evaluated."""

import cmath
import re
import unicodedata
from typing import NamedTuple

from whitneyhom.errors import InputError
from whitneyhom.reading.mistakes import quoted

DASHES = "\u2212\u2010\u2011\u2012\u2013\u2014"
_ASCII = str.maketrans(dict.fromkeys(DASHES, "-") | {"×": "x", "·": "*", "⋅": "*"})
_DIGITS = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?"
_POWER = re.compile(r"(?<=[0-9.]) ?[x*] ?10\^(?:([-+]?[0-9]+)|[{(]([-+]?[0-9]+)[})])")
_QUANTITY = re.compile(rf"([-+]? ?{_DIGITS})\s*((?:[^\W\d_]|°|/[^\W\d_]|(?<=\s)1/[^\W\d_]).*)?")
_IMAGINARY = rf"(?:({_DIGITS}) ?\*? ?[ij]|[ij](?: ?\*? ?({_DIGITS}))?)"
_COMPLEX = re.compile(rf"(?:([-+]? ?{_DIGITS}) ?(?=[-+]))?([-+]?) ?{_IMAGINARY}", re.IGNORECASE)
_PLAIN_REAL = re.compile(r"-?[0-9]{1,30}(?:\.[0-9]*)?(?:[eE][-+]?[0-9]{1,2})?")
_REAL = re.compile(rf"[-+]? ?{_DIGITS}")


class Quantity(NamedTuple):
    """A number, and the unit as it was typed: "" if there was none."""

    value: float
    unit: str = ""

    def __str__(self) -> str:
        return f"{number_text(self.value)} {self.unit}".strip()


def typographic(text: str) -> str:
    """Typographic signs in ASCII, so 10⁻³ as 10^-3, and single blanks."""
    if not text.isascii():
        text = re.sub("[⁺⁻⁰¹²³⁴-⁹]+", r"^\g<0>", text)
        text = unicodedata.normalize("NFKC", text).translate(_ASCII)
    return " ".join(text.split())


def plain(text: str) -> str:
    """As `typographic`, and 1.2×10⁻³ as 1.2e-3."""
    text = typographic(text)
    return _POWER.sub(lambda match: f"e{match[1] or match[2]}", text) if "^" in text else text


def _float(digits: str) -> float:
    return float(digits.replace(" ", "").lower().replace("d", "e"))


def as_number(text: str) -> float | complex | None:
    """A float, or a complex number written with i or j. None if the text is neither, or not finite."""
    # Most text is a plain number, and a table may have a million of them.
    if _PLAIN_REAL.fullmatch(text):
        return float(text) + 0.0
    text = plain(text)
    if text.startswith("(") and re.search(r"[ijIJ].*\)$", text):
        text = text[1:-1].strip()
    number: float | complex
    if _REAL.fullmatch(text):
        number = _float(text) + 0.0
    elif match := _COMPLEX.fullmatch(text):
        number = complex(_float(match[1] or "0"), _float(match[2] + (match[3] or match[4] or "1")) + 0.0)
    else:
        return None
    return number if cmath.isfinite(number) else None


def as_quantity(text: str) -> Quantity | None:
    match = _QUANTITY.fullmatch(plain(text))
    if not match or (match[2] or "").lower() in ("i", "j") or not cmath.isfinite(_float(match[1])):
        return None
    return Quantity(_float(match[1]) + 0.0, match[2] or "")


def quantity(value: object) -> Quantity:
    if isinstance(value, str) and (found := as_quantity(value)):
        return found
    raise not_a_number(value)


def complex_number(value: object) -> complex:
    if isinstance(value, str) and (found := as_number(value)) is not None:
        return complex(found)
    raise not_a_number(value)


def real(value: object) -> float:
    number = complex_number(value)
    if number.imag:
        raise not_a_number(value)
    return number.real


def integer(value: object) -> int:
    number = real(value)
    if not number.is_integer():
        raise InputError(f"{quoted(value)} is not a whole number; round it")
    return int(number)


def not_a_number(value: object) -> InputError:
    """The refusal of a value where a number belongs, with the likeliest cause."""
    text = plain(value) if isinstance(value, str) else ""
    if value is None:
        cause = "the value is missing; give a number"
    elif re.search(r"[0-9]\.[0-9]*\s*[,; ]\s*[-+]?[0-9]|[0-9][,;] [0-9]", text):
        cause = f"{quoted(value)} is several numbers; a list goes in brackets, with commas, as in [0.1, 0.2]"
    elif re.search("[0-9],[0-9]", text):
        cause = (
            f"{quoted(value)} has a comma in a number; write decimals with a point, as in "
            f"{text.replace(',', '.')[:40]}, and thousands with no separator"
        )
    elif re.fullmatch(r"[-+]?\.?(inf|infinity|nan)", text, re.IGNORECASE) or _REAL.fullmatch(text):
        cause = f"{quoted(value)} is not finite; give a finite number"
    elif text and as_number(text) is not None:
        cause = f"{quoted(value)} is complex; give a real number"
    elif text.lstrip("-+").isidentifier():
        cause = f"{quoted(value)} is not a number or a parameter; give a number, or define it in `parameters`"
    elif text and as_quantity(text):
        cause = f"{quoted(value)} is not a plain number, and this key takes no unit; give the number alone"
    else:
        cause = f"{quoted(value)} is not a number; give one, as in 0.25 or 2.5e-1"
    return InputError(cause)


def number_text(number: float | complex) -> str:
    """The shortest text that reads back as the same number."""
    if number.imag:
        sign = "+" if number.imag > 0 else "-"
        return f"{number_text(number.real)}{sign}{number_text(abs(number.imag))}j"
    return repr(float(number.real)).removesuffix(".0")


def rounded(value: float) -> float:
    """Drops the rounding error of a change of units, so that 165 nm over 0.5 µm is exactly 0.33."""
    return float(f"{value:.15g}")
