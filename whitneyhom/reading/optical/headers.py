"""What the heading of a table's column says. All of its text is accounted for."""

import re
from typing import NamedTuple

from whitneyhom.reading.numerals import typographic
from whitneyhom.reading.optical.scales import ColumnScale, take_scale

AXES = ("wavelength", "frequency")
_EPS = "(?:eps|epsilon|ε|e|(?:relative)?permittivity|dielectricconstant|dielectricfunction)r?"
_INDEX = "(?:n|index|refractiveindex|indexofrefraction)"
_REAL, _IMAGINARY = "(?:re|real(?:part(?:of)?)?)", "(?:im|imag|imaginary(?:part(?:of)?)?)"
_TANGENT = "(?:dielectric)?losstan(?:gent)?|(?:eps)?tang?(?:d|δ|delta)|df|dissipationfactor"
_MU = "(?:mue?|μ|(?:relative)?permeability)r?"
# Against a heading in lower case, with only its letters, digits and primes.
_ROLES = {
    "wavelength": "(?:vacuum|freespace)?(?:wavelengths?|wl|wvl|lambda|lam|λ)0?|wellenlänge|longueurd'onde",
    "frequency": "frequency|frequenz|fréquence|freq|f|(?:photon)?energy|wavenumber",
    "n": f"n?{_INDEX}(?:'|n|{_REAL})?|{_REAL}{_INDEX}|brechzahl",
    "k": f"k|κ|kappa|k?extinction(?:coeff?|coefficient)?k?|{_INDEX}(?:''|{_IMAGINARY})|{_IMAGINARY}{_INDEX}",
    "eps": f"{_EPS}(?:'r?|1|{_REAL})|{_REAL}{_EPS}|(?!e$){_EPS}|dk",
    "eps_imag": f"{_EPS}(?:''r?|2|i|{_IMAGINARY})|{_IMAGINARY}{_EPS}",
    "loss_tangent": _TANGENT,
    "magnetic": f"(?:{_REAL}|{_IMAGINARY})?{_MU}(?:''?r?|[12i]|{_REAL}|{_IMAGINARY}|tangd)?"
    "|magneticlosstan(?:gent)?",
    "tensor": "(?:re|im)?(?:n|k|eps|epsilon|ε)(?:[12]|''?)?"
    "(?:o|e|[xyz]{1,2}|(?:extra)?ordinary|perp|par)[12]?",
}
_ANY_ROLE = re.compile("|".join(f"(?P<{role}>{pattern})" for role, pattern in _ROLES.items()))
# The second word says which part of the first is meant, as in `Permittivity (ε'')`.
_PARTS = {("n", "k"), ("eps", "eps_imag"), ("eps", "loss_tangent")}
_LONGEST_UNIT, _LONGEST_HEADING = 40, 200  # characters; they bound the time that the patterns take
_UNIT = (
    r"[nuμmcp]?m|microns?|(?:nano|micro|milli)?met(?:er|re)s?|å|[aå]ng(?:str(?:o|ö|oe)ms?)?|[kmgtp]?hz|"
    r"[mk]?ev|1/cm|cm\^?-1|rad/s"
)
_BARE_UNIT = re.compile(rf"(?:in )?[(\[]? ?({_UNIT}) ?[)\]]?", re.IGNORECASE)
_ENDS_IN_UNIT = re.compile(rf"(.*?)(?: in | ?[ _,/] ?)({_UNIT}|(?-i:A))", re.IGNORECASE)
# What follows a name: brackets, CST's /real, and what HFSS puts after a dash.
_TAIL = re.compile(r"(.+?) ?(?:[(\[]([^()\[\]]*)[)\]]|/ ?(real|imag)|(?<=\]) - (.*))", re.IGNORECASE)
_ARGUMENT = re.compile(r"\((?:λ|ω|w|f|omega|lambda)\)")
_ORIGIN = r"fit(?:ted)?|meas(?:ured)?|exp(?:eriment(?:al)?)?|theory|model|data(?: list)?|mean|average"
_SAYS_NOTHING = re.compile(
    rf"(?:{_ORIGIN}|-*|(?:unit|dimension)less|no units?|rel(?:ative)?)\.?", re.IGNORECASE
)
# The state of a sample, as in 300 K, 5% Mg, run 3 or w='1mm', or a source's year.
_CONDITION = re.compile(
    r"\$?\w+ ?= ?'?[-+]?[\w.]+'?(?: ?°?[KC]\b)?|[0-9][0-9.]* ?(?:°?[KC]\b|°|[nuμm]m\b|(?:wt|at|mol)?% (?=\w))"
    r"|(?i:sample|film|run|batch|wafer|no\.?) ?#?[0-9]+|(?<=[a-z.,] )(?:19|20)[0-9]{2}\b"
)
_CHANGES_VALUES = re.compile(
    r"(?:log|lg|ln|db|np|neper|abs|mag|mod|norm|arb|au|a\.u|per|pro|pct|milli|micro|nano|kilo|mega|tenth|"
    r"hundredth|thousand|million|times|scale|multipl|divid|factor|unit|square|sqrt|root|inver|recipro|neg|"
    r"minus|plus|offset|delta|δ|diff|change|err|std|sd|stdev|dev|sigma|σ|uncert|min|max|group|phase|arg|"
    r"air|angular|rad|pseudo|im|imag|imaginary|re|real|loss|(?:extra)?ordinary|perp|par|[exyz]|si|cgs)"
    r"(?:[0-9]*|s|d|e|ed|ied|se|cal|ths|dths|nitude|ulus|olute|ali[sz]ed|itrary|ative|ated|erence|ors?|"
    r"iation|ainty|imum|mille|zent|allel|endicular)\.?",
    re.IGNORECASE,
)


class Heading(NamedTuple):
    """`role` is "" for a name that is not known, and `unit` is "" if the heading has none.

    label: words that name a sample or its state.
    doubt: text that is not understood, and may change the values.
    """

    text: str
    role: str
    unit: str = ""
    scale: ColumnScale | None = None
    label: str = ""
    doubt: str = ""


def bare_unit(text: str) -> str:
    match = _BARE_UNIT.fullmatch(typographic(text[:_LONGEST_UNIT]))
    return match[1] if match else ""


def _role(name: str) -> str:
    name = re.sub('["”″]|′′', "''", name.lower().replace("ϵ", "ε"))
    name = re.sub("[’′]", "'", name)
    # Only what cannot be arithmetic is dropped, so that -k, 1/n and ε^2 stay unknown. ε* is the complex ε.
    word = re.sub(r"(?<=[^\W\d])-(?=[^\W\d])|\^(?=\{?')|\*$|[\s_.,:$\\{}()\[\]]", "", name)
    match = _ANY_ROLE.fullmatch(word)
    return match.lastgroup or "" if match else ""


def _is_label(text: str) -> bool:
    words = re.split(r"[ ,:&]+|(?<=\w)-(?=[^\W\d])", _CONDITION.sub(" ", text))
    # Si and Au, as written, are elements.
    return all(
        word in ("", "Si", "Au")
        or re.fullmatch(r"[^\W\d][\w.]*", word)
        and not _CHANGES_VALUES.fullmatch(word)
        for word in words
    )


def _name_and_tails(text: str) -> tuple[str, list[str]]:
    """As much of the text as makes a known name, and what follows that."""
    tails: list[str] = []
    while not _role(text):
        match = _TAIL.fullmatch(text) or re.fullmatch(rf"(.+?)[ _,]+({_ORIGIN})\.?", text, re.IGNORECASE)
        if not (match := match or _ENDS_IN_UNIT.fullmatch(text)):
            break
        text = match[1]
        if tail := match[match.lastindex or 0].strip(" ,"):
            tails.insert(0, tail)
    return text, tails


def read_heading(heading: str) -> Heading:
    if len(heading) > _LONGEST_HEADING:
        return Heading(heading, "")
    text, scale = take_scale(_ARGUMENT.sub("", typographic(heading)))
    if unit := bare_unit(text):
        return Heading(
            heading, "frequency" if re.search("(?i)hz|ev|1|rad", unit) else "wavelength", unit, scale
        )
    name, tails = _name_and_tails(text)
    role, unit, labels, doubts = _role(name), next(filter(None, map(bare_unit, tails)), ""), [], []
    if unit and name.lower() in ("e", "ν", "hν", "hv", "omega", "ω"):
        role = "frequency"
        if name.lower() in ("omega", "ω") and unit.lower().endswith("hz"):
            doubts.append(name)  # it may be 2π times the frequency
    for tail in tails:
        own_part = f"{_REAL}|{_IMAGINARY}" if role in ("k", "eps_imag") else _REAL
        if _SAYS_NOTHING.fullmatch(tail) or re.fullmatch(own_part, tail.lower().replace(" ", "")):
            continue
        if role in AXES and bare_unit(tail) == unit:
            unit = unit or tail  # brackets after an axis hold its unit, even one that is not known
        elif (part := _role(name + tail) or _role(tail)) and (
            part in (role, "magnetic", "tensor") or (role, part) in _PARTS
        ):
            role = part
        elif role in AXES and _SAYS_NOTHING.fullmatch(tail.replace("vacuum", "")):
            continue
        elif part or bare_unit(tail) or not _is_label(tail):
            doubts.append(tail)
        else:
            labels.append(tail)
    return Heading(
        heading, role, unit if role in (*AXES, "") else "", scale, ", ".join(labels), ", ".join(doubts)
    )


def rejoin(cells: list[str], most_words: int = 1) -> list[str]:
    """Puts together the pieces of a heading, where the table's separator fell between them."""
    joined: list[str] = []
    rest = list(cells)
    while rest:
        # The longest run of words that is a name, as in `tan delta`.
        count = next((n for n in range(most_words, 1, -1) if _is_phrase(rest[:n])), 1)
        cell, rest = " ".join(rest[:count]), rest[count:]
        if joined and _continues(joined[-1], cell):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def _is_phrase(words: list[str]) -> bool:
    """Not if its first and last words each name a column, as in `n e1`."""
    return bool(_role(" ".join(words))) and not (_role(words[0]) and _role(words[-1]))


def _continues(start: str, cell: str) -> bool:
    if len(re.findall(r"[(\[]", start)) > len(re.findall(r"[)\]]", start)):
        return True
    if bare_unit(cell) or cell == "A":
        role = read_heading(f"{start} {cell}").role
        return not read_heading(start).unit and (role == "wavelength" if cell == "A" else bool(role))
    rest, scale = take_scale(typographic(cell))
    return cell in ("in", "x", "×", "*") or cell[:1] in ("(", "[", "/") or bool(scale and not rest)
