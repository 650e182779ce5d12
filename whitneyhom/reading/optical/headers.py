"""What the heading of a table's column says."""

import re
from typing import NamedTuple

from whitneyhom.reading.numerals import plain

AXES = ("wavelength", "frequency")
_EPS = "(?:eps|epsilon|ε|e|permittivity|relativepermittivity|dielectricconstant|dielectricfunction)r?"
_INDEX = "(?:n|index|refractiveindex|indexofrefraction)"
_REAL, _IMAGINARY = "(?:re|real(?:part(?:of)?)?)", "(?:im|imag|imaginary(?:part(?:of)?)?)"
# Against a heading in lower case, with only its letters, digits and primes.
_ROLES = {
    "wavelength": "(?:vacuum|freespace)?(?:wavelengths?|wl|wvl|lambda|lam|λ)0?|wellenlänge|longueurd'onde",
    "frequency": "frequency|frequenz|fréquence|freq|f|(?:photon)?energy|wavenumber",
    "n": f"n?{_INDEX}(?:'|n|{_REAL})?|{_REAL}{_INDEX}|brechzahl",
    "k": f"k|κ|kappa|k?extinction(?:coeff?|coefficient)?k?|{_INDEX}(?:''|{_IMAGINARY})|{_IMAGINARY}{_INDEX}",
    "eps": f"{_EPS}(?:'r?|1|{_REAL})|{_REAL}{_EPS}|(?!e$){_EPS}|dk",
    "eps_imag": f"{_EPS}(?:''r?|2|i|{_IMAGINARY})|{_IMAGINARY}{_EPS}",
    "loss_tangent": "losstangent|tan(?:d|δ|delta)|df|dissipationfactor",
    "magnetic": f"(?:{_REAL}|{_IMAGINARY})?(?:mu|μ|permeability)r?(?:''?r?|[12i]|{_REAL}|{_IMAGINARY})?",
    "tensor": "(?:re|im)?(?:n|k|eps|epsilon|ε)[12]?(?:o|e|[xyz]{1,2}|(?:extra)?ordinary|perp|par)[12]?",
}
_LONGEST_UNIT, _LONGEST_HEADING = 40, 100  # characters; they bound the time that the patterns take
_UNIT = (
    r"[nuμmcp]?m|microns?|(?:nano|micro|milli)?met(?:er|re)s?|å|angstroms?|[kmgtp]?hz|[mk]?ev|"
    r"1/cm|cm\^?-1|rad/s"
)
_BARE_UNIT = re.compile(rf"(?:in )?[(\[]? ?({_UNIT}) ?[)\]]?", re.IGNORECASE)
_WITH_UNIT = re.compile(rf"(.*?)(?: in |[ _,/]|(?=[(\[]))[(\[]? ?({_UNIT}) ?[)\]]?", re.IGNORECASE)


class Heading(NamedTuple):
    """`role` is "" for a heading that is not understood, and `unit` is "" if the heading has none."""

    text: str
    role: str
    unit: str = ""


def bare_unit(text: str) -> str:
    match = _BARE_UNIT.fullmatch(plain(text[:_LONGEST_UNIT]))
    return match[1] if match else ""


def _role(name: str) -> str:
    name = re.sub('["”″]|′′', "''", name.lower().replace("ϵ", "ε"))
    name = re.sub("[’′]", "'", name)
    # With what is in brackets, as in Re(ε), and then without it, as in n (fitted).
    for text in (name, re.sub(r"[(\[].*[)\]]", "", name)):
        word = re.sub(r"[^\w']|_", "", text)
        if role := next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, word)), ""):
            return role
    return ""


def read_heading(heading: str) -> Heading:
    text = plain(heading[:_LONGEST_HEADING])
    if unit := bare_unit(text):
        return Heading(heading, "frequency" if re.search("(?i)hz|ev|1|rad", unit) else "wavelength", unit)
    if match := _WITH_UNIT.fullmatch(text):
        is_symbol = match[1].strip(" _,/").lower() in ("e", "ν", "hν", "hv", "omega", "ω")
        role = "frequency" if is_symbol else _role(match[1])
        return Heading(heading, role if role in AXES else "", match[2])
    role = _role(text)
    # Brackets after an axis hold its unit, even one that is not known.
    inside = re.search(r"[(\[](.+)[)\]]", text)
    return Heading(heading, role, inside[1].strip() if inside and role in AXES else "")


def rejoin(cells: list[str]) -> list[str]:
    """Puts together a heading and its unit, where the table's separator fell between them."""
    joined: list[str] = []
    for cell in cells:
        is_tail = bare_unit(cell) or cell == "in" or cell[:1] in ("(", "[")
        if joined and is_tail and not read_heading(joined[-1]).unit:
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined
