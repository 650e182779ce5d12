"""Arithmetic as a tree, for a cell file's parameters and for expressions of a result's quantities.

The text is parsed here, and never handed to Python. What a name, a unit or a function means is the caller's
to say. From the loosest binding to the tightest, the grammar is:

    sum      = product {("+" | "-") product}
    product  = signed {("*" | "/") signed}
    signed   = ("+" | "-") signed | power
    power    = operand ["^" signed]
    operand  = number [unit] | (name | name "(" sum {"," sum} ")" | "(" sum ")") ["@" number [unit]]
"""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.mistakes import quoted
from whitneyhom.reading.numerals import typographic

LONGEST = 200  # numbers, names and signs in one expression; it bounds the depth of the tree
NAME = r"[^\W\d]\w*"
# The units that hold a sign of arithmetic are listed, so that `220 nm/m` stays a division by a parameter m.
_UNIT = rf"(?:\w?S/[cm]?m|\w?A/m|(?<= )1/c?m|cm\^-1|(?:\w?[Oo]hms?|\w?Ω)/sq|°|{NAME})(?!\w)"
_TOKEN = re.compile(
    rf" ?(?:(?P<digits>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)(?P<imaginary>[ij](?!\w))?"
    rf"(?: ?(?P<unit>{_UNIT}))?|(?P<name>{NAME})|(?P<sign>\*\*|[-+*/^(),@]))"
)
_OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
}


@dataclass(frozen=True)
class Number:
    """`value` is a float, or is imaginary as in `0.3j`. `unit` is as it was typed, or "" for none."""

    value: float | complex
    unit: str = ""


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Call:
    function: str
    arguments: tuple[Node, ...]


@dataclass(frozen=True)
class At:
    """A quantity at one frequency or wavelength: `eps_xx@10GHz`."""

    operand: Node
    where: Number


@dataclass(frozen=True)
class Negation:
    operand: Node


@dataclass(frozen=True)
class Operation:
    """`sign` is one of + - * / ^."""

    sign: str
    left: Node
    right: Node


Leaf = Number | Name | Call | At
Node = Leaf | Negation | Operation


@lru_cache(maxsize=4096)  # each cell of a sweep reads the same expressions
def parse(text: str) -> Node:
    """The tree of an expression. Raises InputError if the text is none, or is past the limits of size."""
    return _Parser(text).whole()


def walk(tree: Node) -> Iterator[Node]:
    """Every node of a tree, each before its operands, from left to right."""
    yield tree
    match tree:
        case Operation(_, left, right):
            yield from walk(left)
            yield from walk(right)
        case Negation(operand) | At(operand, _):
            yield from walk(operand)
        case Call(_, arguments):
            for argument in arguments:
                yield from walk(argument)


def names_in(tree: Node) -> tuple[str, ...]:
    """The names that a tree uses, each once. Those of functions are not among them."""
    return tuple(dict.fromkeys(node.name for node in walk(tree) if isinstance(node, Name)))


def evaluate(tree: Node, leaf: Callable[[Leaf], Any], functions: Mapping[str, Callable[..., Any]]) -> Any:
    """The value of a tree, by the arithmetic of whatever `leaf` returns: numbers, arrays or quantities.

    A function in `functions` is called with the values of its arguments. `leaf` gives the value of every
    Number, Name and At, and of every other Call, whose arguments it receives as trees.
    """
    match tree:
        case Operation(sign, left, right):
            return _OPERATORS[sign](evaluate(left, leaf, functions), evaluate(right, leaf, functions))
        case Negation(operand):
            return -evaluate(operand, leaf, functions)
        case Call(function, arguments) if function in functions:
            return functions[function](*(evaluate(each, leaf, functions) for each in arguments))
    return leaf(tree)


class _Parser:
    """Recursive descent, with one method for each rule of the grammar."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = self.split(typographic(text.replace("×", "*")))
        self.position = self.depth = 0

    def refusal(self, cause: str) -> InputError:
        return InputError(f"{quoted(self.text)} is not an expression: {cause}")

    def split(self, text: str) -> list[Number | Name | str]:
        tokens: list[Number | Name | str] = []
        start = 0
        while start < len(text):
            if len(tokens) == LONGEST:
                raise InputError(
                    f"the expression passes the limit of {LONGEST} numbers, names and signs; shorten it"
                )
            if not (match := _TOKEN.match(text, start)):
                sign = quoted(text[start:].lstrip()[0])
                raise self.refusal(
                    f"{sign} has no meaning in one; use numbers, names, + - * / ^ and brackets"
                )
            if digits := match["digits"]:
                if math.isinf(value := float(digits)):
                    raise self.refusal(f"{quoted(digits)} is not finite; give a finite number")
                tokens.append(Number(complex(0, value) if match["imaginary"] else value, match["unit"] or ""))
            else:
                tokens.append(Name(match["name"]) if match["name"] else match["sign"].replace("**", "^"))
            start = match.end()
        return tokens

    def peek(self) -> Number | Name | str:
        return self.tokens[self.position] if self.position < len(self.tokens) else ""

    def take(self, *signs: str) -> str:
        """The next token if it is one of these signs, and otherwise ""."""
        token = self.peek()
        if not (isinstance(token, str) and token in signs):
            return ""
        self.position += 1
        return token

    def unexpected(self) -> InputError:
        """The refusal of what follows a complete operand."""
        token = self.peek()
        if token == "":
            return self.refusal("a bracket is left open; close it")
        if token == ")":
            return self.refusal("a bracket is closed that was not opened; remove it")
        if token == ",":
            return self.refusal("a comma stands outside a function; write decimals with a point")
        if token == "@":
            return self.refusal("@ follows no quantity; write it as in eps_xx@10GHz")
        return self.refusal(
            "a sign is missing between two terms; write a product with *, and a unit right after its number"
        )

    def whole(self) -> Node:
        tree = self.sum()
        if self.position < len(self.tokens):
            raise self.unexpected()
        return tree

    def sum(self) -> Node:
        tree = self.product()
        while sign := self.take("+", "-"):
            tree = Operation(sign, tree, self.product())
        return tree

    def product(self) -> Node:
        tree = self.signed()
        while sign := self.take("*", "/"):
            tree = Operation(sign, tree, self.signed())
        return tree

    def signed(self) -> Node:
        self.depth += 1
        if self.depth > limits.NESTING:
            raise InputError(
                f"the expression is nested beyond the limit of {limits.NESTING} levels; flatten it"
            )
        sign = self.take("+", "-")
        tree = self.signed() if sign else self.power()
        self.depth -= 1
        return Negation(tree) if sign == "-" else tree

    def power(self) -> Node:
        is_literal = isinstance(self.peek(), Number)
        base = self.operand()
        if not self.take("^"):
            return base
        if is_literal and isinstance(base, Number) and base.unit:  # 4 nm^2 is an area of 4, not of 16
            return Operation("*", Number(base.value), Operation("^", Number(1.0, base.unit), self.signed()))
        return Operation("^", base, self.signed())

    def operand(self) -> Node:
        token = self.peek()
        self.position += 1
        if isinstance(token, Number):
            return token
        tree: Node
        if isinstance(token, Name):
            tree = Call(token.name, self.arguments()) if self.take("(") else token
        elif token == "(":
            tree = self.sum()
            if not self.take(")"):
                raise self.unexpected()
        else:
            place = f"before {token}" if token else "at its end"
            raise self.refusal(f"a number or a name is missing {place}; add one, or remove the sign")
        if not self.take("@"):
            return tree
        if not isinstance(where := self.peek(), Number) or where.value.imag:
            raise self.refusal("@ needs a frequency or a wavelength after it, as in eps_xx@10GHz")
        self.position += 1
        return At(tree, where)

    def arguments(self) -> tuple[Node, ...]:
        found = [self.sum()]
        while self.take(","):
            found.append(self.sum())
        if not self.take(")"):
            raise self.unexpected()
        return tuple(found)
