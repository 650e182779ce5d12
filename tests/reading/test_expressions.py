"""The parser and the arithmetic of units, against Python's own arithmetic on seeded random expressions."""

import math
import random

import pytest

from whitneyhom.errors import InputError
from whitneyhom.reading.expressions import At, Call, Name, Number, Operation, names_in, parse
from whitneyhom.reading.schema.core.arithmetic import Amount, amount_of

NAMES = {"w": 0.7, "inner": 1.3, "e1": 2.5, "θ": 0.4}
IN_PYTHON = NAMES | {"pi": math.pi, "sqrt": math.sqrt, "abs": abs, "min": min, "max": max}
IN_PYTHON |= {name: lambda x, name=name: getattr(math, name)(math.radians(x)) for name in ("sin", "cos")}


def value(text):
    return amount_of(parse(text), lambda name: Amount(NAMES[name]))


def random_text(draw, depth):
    """Brackets come at random, so that the precedence of the signs decides the value."""
    kind, blank = draw.randrange(7) if depth else 0, draw.choice(["", " "])
    if kind == 0:
        return draw.choice([*NAMES, "pi", "2.", ".5", "3e-1", f"{draw.uniform(0.1, 3):.3f}"])
    first = random_text(draw, depth - 1)
    if kind == 1:
        return draw.choice(["-{}", "+{}", "({})", "sqrt(abs({}))", "sin({})", "cos({})"]).format(first)
    second = random_text(draw, depth - 1)
    if kind == 2:
        return f"{draw.choice(['min', 'max'])}({first},{blank}{second})"
    return f"{first}{blank}{draw.choice('+-*/^')}{blank}{second}"


def test_random_expressions_have_pythons_value():
    draw, compared = random.Random(1), 0
    for _ in range(1500):
        text = random_text(draw, 4)
        try:
            expected = eval(text.replace("^", "**"), {"__builtins__": {}}, IN_PYTHON)
            found = value(text).value
        except (ArithmeticError, TypeError, InputError):
            continue
        assert found == pytest.approx(expected, rel=1e-6, abs=1e-9), text
        compared += 1
    assert compared > 1300


def test_random_text_gives_a_value_or_a_refusal():
    draw, outcomes = random.Random(2), set()
    pieces = [
        *"+-*/^(),@.'\"[]_ ",
        "**",
        "w",
        "2",
        "0",
        "1e308",
        "3j",
        " nm",
        "GHz",
        "°",
        "min(",
        "tan(",
        "×",
    ]
    for _ in range(5000):
        text = "".join(draw.choices(pieces, k=draw.randint(1, 7)))
        try:
            found = amount_of(parse(text), lambda name: Amount(0.7))
            outcomes.add(math.isfinite(abs(found.value)))
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


def test_a_length_does_not_depend_on_the_units_of_its_terms():
    draw, metres = random.Random(3), {"nm": 1e-9, "um": 1e-6, "mm": 1e-3, "mil": 2.54e-5, "in": 0.0254}
    for _ in range(200):
        a, b, c = lengths = [draw.uniform(1e-4, 1e-3) for _ in range(3)]
        units = draw.choices(list(metres), k=3)
        typed = [f"({length / metres[unit]!r} {unit})" for length, unit in zip(lengths, units, strict=True)]
        found = value("sqrt({0}^2 + {1} * {2}) - min({1}, {2}) * {0} / {2}".format(*typed))
        assert found.value * metres[found.unit] == pytest.approx(math.sqrt(a**2 + b * c) - min(b, c) * a / c)


@pytest.mark.parametrize(
    "text, expected",
    [
        ("220 nm / 2", "110 nm"),
        ("1 um / 250 nm", "4"),
        ("sqrt(4 nm^2)", "2 nm"),
        ("2 GHz + 500 MHz", "2.5 GHz"),
        ("2 * 5.8e7 S/m", "116000000 S/m"),
        ("1 kohm/sq - 100 ohm", "0.9 kohm/sq"),
        ("90 - 30°", "60 deg"),
        ("cos(90)", "0"),
        ("tan(45 deg)", "1"),
        ("sin(pi / 6 * 1 rad)", "0.5"),
        ("(3 + 0.5j)^2", "8.75+3j"),
        ("2 × 3²", "18"),
        ("0.1 + 0.2", "0.3"),
    ],
)
def test_units_and_spellings(text, expected):
    assert str(value(text)) == expected


@pytest.mark.parametrize(
    "text, words",
    [
        ("1 nm + 1 GHz", "different dimensions"),
        ("max(1 nm, 2)", "different dimensions"),
        ("2^(1 nm)", "exponent"),
        ("sin(1 nm)", "not an angle"),
        ("sqrt(-1)", "no real root"),
        ("tan(90)", "divides by 0"),
        ("9^9^9", "too large"),
        ("1e200 * 1e200", "too large"),
        ("exp(1)", "no function 'exp'"),
        ("sqrt(1,5)", "one value"),
        ("2 w + 1", "product with"),
        ("2 (w)", "sign is missing"),
        ("(w + 1", "left open"),
        ("w +", "missing at its end"),
        ("w.real", "no meaning"),
        ("w@3", "no meaning"),
        ("+".join(["1"] * 101), "limit of 200"),
        ("(" * 20 + "1" + ")" * 20, "limit of 20 levels"),
    ],
)
def test_refusals(text, words):
    with pytest.raises(InputError, match=words):
        value(text)


def test_a_quantity_at_a_frequency():
    tree = parse("imag(eps_xx@10GHz) - resonance(mu_zz)")
    at = At(Name("eps_xx"), Number(10, "GHz"))
    assert tree == Operation("-", Call("imag", (at,)), Call("resonance", (Name("mu_zz"),)))
    assert names_in(tree) == ("eps_xx", "mu_zz")
