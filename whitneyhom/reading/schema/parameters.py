"""The `parameters` key, and the expressions that may stand wherever a number does.

Expressions are replaced by their values before the other keys are read, so no reader of a key knows of them.
"""

import re
from collections.abc import Collection, Iterable
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from typing import Any

from whitneyhom.errors import InputError
from whitneyhom.reading import limits, units
from whitneyhom.reading.expressions import NAME, Call, Node, Number, names_in, parse, walk
from whitneyhom.reading.mistakes import Collector, Mistake, Mistakes, Place, closest, quoted
from whitneyhom.reading.numerals import as_number, as_quantity, typographic
from whitneyhom.reading.schema.core.arithmetic import FUNCTIONS, Amount, amount_of, kind_and_size
from whitneyhom.reading.schema.core.constants import OHMS, SIEMENS, split_unit, unit_size
from whitneyhom.reading.schema.core.section import Read
from whitneyhom.reading.schema.core.values import KEYWORD_KEYS, NAME_KEYS, NUMBER

_MOST_NAMES = 1_000
_TEXT_KEYS = {*NAME_KEYS, *KEYWORD_KEYS, "unit", "columns", "polarization", "memory", "gain"}
# These take the words x, y and z; the second two take a list of them. Numbers stand one list deeper.
_AXIS_KEYS, _AXES_KEYS = ("axis", "direction"), ("directions", "probes")
_MATERIAL_KEYS = ("host", "material", "front", "back")
_RESERVED = {*FUNCTIONS, "pi", "endless", "inf", "infinite", "infinity", "nan", "null"}
_RESERVED |= {"vacuum", "air", "pec", "aperture"}
_ARITHMETIC = re.compile(r"[\w)°.] ?[-+*/^×]|\(")
_WORD = re.compile(rf"(?<![\w.]){NAME}")

PARAMETERS = Read(
    lambda value, context: value,
    "names, with a number or an [expression](design.md#parameters) each",
    {"type": ["object", "null"], "additionalProperties": NUMBER},
)


def is_material(place: Place) -> bool:
    return bool(place) and (place[-1] in _MATERIAL_KEYS or place[:-1] == ("materials",))


def _takes_numbers(place: Place) -> bool:
    """Whether a number could stand at this place, to judge by its key."""
    depth = next((n for n, part in enumerate(reversed(place)) if isinstance(part, str)), 0)
    key = place[-1 - depth]
    if place[: len(place) - 1 - depth] in (("materials",), ("parameters",)):  # The key is a user's name.
        return True
    return key not in _TEXT_KEYS and depth >= (key in _AXIS_KEYS) + 2 * (key in _AXES_KEYS)


@lru_cache(maxsize=limits.NODES)  # each cell of a sweep asks for the same texts
def _literal(text: str) -> tuple[complex, str] | None:
    """The number and the unit of a text that is no more than that, in any spelling that the keys take."""
    found = split_unit(text)
    # Only an impedance or a conductance is complex with a unit. `2*inner` and `2 in` are not 2i times any.
    if found and isinstance(found[0], complex) and found[1] and not unit_size(found[1], OHMS | SIEMENS):
        found = as_quantity(text)
    if not found:
        return None
    if re.search(r"[-+*/^(]", found[1]):
        try:
            if not (units.measure(found[1]) or re.fullmatch(r"\w?A ?/ ?m", found[1])):
                return None
        except InputError:
            pass  # It is a unit, such as rad/s, which the key's reader refuses with its reason.
    return found


class Parameters:
    """The values of a tree's `parameters`. Raises Mistakes, placed in that tree, if any has none.

    `reserved` are the file's top-level keys. `used` gathers the parameters that the substituted values name.
    """

    def __init__(self, tree: dict[str, Any], reserved: Collection[str] = ()) -> None:
        materials, given = tree.get("materials"), tree.get("parameters") or {}
        self._materials = {name.casefold() for name in materials} if isinstance(materials, dict) else set()
        self._bare_length = tree["unit"] if isinstance(tree.get("unit"), str) else ""
        self._names = set(given) if isinstance(given, dict) else set()
        self._needs: dict[str, tuple[str, ...]] = {}
        self.values: dict[str, Amount] = {}
        self.used: set[str] = set()
        self.notes: list[str] = []
        self.expressions: dict[Place, str] = {}
        if given:
            collector = Collector()
            with collector.at("parameters"):
                self._define(given, reserved)
            collector.finish()

    def _define(self, given: Any, reserved: Collection[str]) -> None:
        if not isinstance(given, dict):
            raise InputError(f"expected names with a value each, not {quoted(given)}; write {{w: 0.2}}")
        if len(given) > _MOST_NAMES:
            raise InputError(f"{len(given):,} names pass the limit of {_MOST_NAMES:,}; give fewer")
        collector, trees = Collector(), {}
        for name, text in given.items():
            with collector.at(name):
                self._check_name(name, reserved)
                trees[name] = self._definition(text)
        self._needs = {name: names_in(tree) for name, tree in trees.items()}
        try:
            order = [name for name in TopologicalSorter(self._needs).static_order() if name in trees]
        except CycleError as error:
            order, cycle = [], error.args[1][::-1]
            cause = f"it is defined by itself, through {quoted(' → '.join(cycle))}"
            collector.add((cycle[0],), f"{cause}; give one of these a number")
        for name in order:
            with collector.at(name):
                self.values[name] = self._amount(trees[name])
        collector.finish()

    def _check_name(self, name: str, reserved: Collection[str]) -> None:
        if not re.fullmatch(NAME, name) or typographic(name) != name:
            raise InputError("a name is letters, digits and _, and starts with a letter; choose another")
        for meaning, is_taken in {
            "a material's": name.casefold() in self._materials,
            "a top-level key": name.casefold() in reserved,
            "a word of the cell file": name.casefold() in _RESERVED or as_number(name) is not None,
        }.items():
            if is_taken:
                raise InputError(f"this name is {meaning} too; choose another")

    def _definition(self, text: Any) -> Node:
        if not isinstance(text, str):
            remedy = "put its values under `sweep`" if text else "give one, as in 220 nm"
            raise InputError(f"a parameter is one number or expression, not {quoted(text)}; {remedy}")
        found = self._literal(text)
        return Number(*found) if found else parse(text)

    def _literal(self, text: str) -> tuple[complex, str] | None:
        """`2/m` is a wavenumber and `2*iS` a conductance, unless m or iS is a parameter."""
        found = _literal(text)
        is_open = found and found[1] and (found[1].startswith(("/", "1/")) or isinstance(found[0], complex))
        return None if is_open and self._mentions(text) else found

    def _mentions(self, text: str) -> bool:
        return any(word in self._names or word == "pi" for word in _WORD.findall(typographic(text)))

    def _value(self, name: str) -> Amount:
        if name in self.values:
            return self.values[name]
        if name in self._names:
            raise Mistakes  # The mistake in its definition is reported.
        if match := closest(name, sorted(self._names)):
            raise InputError(f"no parameter is named {quoted(name)}; did you mean {quoted(match)}?")
        raise InputError(f"no parameter is named {quoted(name)}; define it, as in `parameters: {{w: 0.2}}`")

    def _amount(self, tree: Node) -> Amount:
        for node in walk(tree):
            if isinstance(node, Call) and node.function in ("sin", "cos", "tan") and "pi" in names_in(node):
                angle = amount_of(node.arguments[0], self._value, self._bare_length)
                if not angle.powers:
                    self.notes.append(
                        f"The angle in {node.function}(...) has pi in it, and is read as degrees all the "
                        "same; for radians, multiply it by 1 rad."
                    )
        return amount_of(tree, self._value, self._bare_length)

    def amount(self, text: str) -> Amount:
        """The value of a number with any unit, or of an expression."""
        return self._amount(self._definition(text))

    def behind(self, names: Iterable[str]) -> set[str]:
        """These parameters, and all from which they are computed."""
        found, waiting = set(), list(names)
        while waiting:
            if (name := waiting.pop()) in self._names and name not in found:
                found.add(name)
                waiting += self._needs[name]
        return found

    def _is_expression(self, text: str, place: Place) -> bool:
        """Any other text is left to its key, which may take it as a word or refuse it in its own terms."""
        if self._literal(text) or text.casefold() in self._materials:
            return False
        if self._mentions(text):
            return True
        if re.search("[0-9],[0-9]", text) and "(" not in text:
            return False
        if is_material(place) and not re.match(rf"[-+(.0-9]|({'|'.join(FUNCTIONS)})\(", text):
            return False
        return bool(_ARITHMETIC.search(typographic(text)))

    def substituted(self, value: Any, place: Place = ()) -> Any:
        """What stands at `place` in the file, with each expression replaced by its value. Raises Mistakes."""
        collector = Collector()

        def visit(node: Any, at: Place) -> Any:
            if at in (("parameters",), ("sweep",)) or collector.is_full:
                return node
            if isinstance(node, dict):
                return {key: visit(entry, (*at, key)) for key, entry in node.items()}
            if isinstance(node, list):
                return [visit(entry, (*at, number)) for number, entry in enumerate(node)]
            if node is not None and self._is_expression(node, at) and _takes_numbers(at):
                with collector.at(*at[len(place) :]):
                    return self._text(node, at)
            return node

        result = visit(value, place)
        collector.finish()
        return result

    def _text(self, expression: str, place: Place) -> str:
        amount = self._amount(tree := parse(expression))
        if not amount.is_plain:
            raise InputError(
                f"{quoted(expression)} is {amount}, and no key takes that unit; check its dimensions"
            )
        self.used.update(names_in(tree))
        self.expressions[place] = expression
        return str(amount)

    def traced(self, mistake: Mistake) -> Mistake:
        """A mistake in a substituted value, with the expression that gave it."""
        if (text := self.expressions.get(mistake.place)) and not mistake.message.startswith("unknown key"):
            return Mistake(mistake.place, f"as the value of {quoted(text)}, {mistake.message}", mistake.line)
        return mistake

    @classmethod
    def as_far_as_valid(cls, tree: dict[str, Any]) -> "Parameters":
        """Those of a tree whose mistakes are reported elsewhere, or may yet be overridden."""
        try:
            return cls(tree)
        except Mistakes:
            return cls({})

    def with_own_unit(self, place: Place, text: Any) -> Any:
        """A new value for a parameter. A bare number takes the unit that the file gives that parameter."""
        own = self.values.get(str(place[1])) if place[0] == "parameters" and len(place) == 2 else None
        if not (own and own.powers and own.is_plain and isinstance(text, str)) or as_number(text) is None:
            return text
        kind = kind_and_size(own.unit)
        if kind[0] == "length" and self._bare_length and kind_and_size(self._bare_length) != kind:
            raise InputError(
                f"{quoted(text)} could be in {own.unit}, as this parameter is, or in the file's "
                f"{self._bare_length}; write its unit"
            )
        return f"{text} {own.unit}"
