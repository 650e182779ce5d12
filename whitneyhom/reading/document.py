"""YAML text as a tree of dicts, lists, strings and None, with the line of every entry.

Scalars stay text, so that the schema and not YAML decides what `1e-9`, `no` or `010` means. The tree is put
together from the parser's events: no object is built, and the limits hold before anything is expanded.
"""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

import yaml

from whitneyhom.reading import limits
from whitneyhom.reading.encoding import tidy
from whitneyhom.reading.mistakes import Mistake, Mistakes, Place, quoted
from whitneyhom.reading.numerals import DASHES

Position = tuple[int, int]  # a line and a column, counted from 0
SAFE_LOADER: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TAGS = {None, "!", *(f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "map", "seq"))}
_TOO_DEEP = f"values are nested beyond the limit of {limits.NESTING} levels; flatten them"
_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Document:
    """`mistakes` are those that did not stop the reading.

    aliases: the place of each alias, and that of its anchor.
    spans: where the text of each value starts and ends, in the lines that `prepared` gives.
    """

    tree: Any
    lines: dict[Place, int]
    mistakes: list[Mistake]
    aliases: dict[Place, Place]
    spans: dict[Place, tuple[Position, Position]]


def prepared(text: str) -> str:
    """The text as the YAML parser gets it. Lines keep their numbers."""
    return re.sub(f"(?m)^( *)[{DASHES}](?= )", r"\1-", tidy(text))


def fold(key: str) -> str:
    """A keyword in its one spelling: `Outer Radius` and `outer-radius` are `outer_radius`."""
    return re.sub(r"[\s-]+", "_", unicodedata.normalize("NFKC", key).strip().lower())


def read_document(text: str, place: Place = (), longest: int = limits.VALUE_CHARACTERS) -> Document:
    """Reads a whole file, or the value that belongs at `place`. Raises Mistakes if it is not YAML."""
    text = prepared(text)
    if match := _FORBIDDEN.search(text):
        message = f"the control character {ascii(match[0])} is not allowed; delete it"
        raise Mistakes([Mistake((), message, text.count("\n", 0, match.start()) + 1)])
    reader = _Reader(text, longest)
    try:
        return Document(reader.document(place), reader.lines, reader.mistakes, reader.aliases, reader.spans)
    except yaml.MarkedYAMLError as error:
        raise Mistakes([*reader.mistakes, _syntax_mistake(error, text.split("\n"))]) from None
    except UnicodeError:
        raise Mistakes([Mistake((), "a tag or an escape is not valid text; remove it")]) from None


def _syntax_mistake(error: yaml.MarkedYAMLError, lines: list[str]) -> Mistake:
    context, problem = error.context or "", error.problem or ""
    is_open = any(word in context for word in ("flow", "quoted", "simple key"))
    mark = (error.context_mark if is_open else None) or error.problem_mark
    index = min(mark.line if mark else 0, len(lines) - 1)
    stop = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    if "\t" in lines[stop] and ("tab" in problem or "cannot start" in problem):
        return Mistake((), "YAML does not allow a tab here; indent with spaces", stop + 1)
    if "nesting" in problem:
        return Mistake((), _TOO_DEEP, stop + 1)
    if lines[stop].startswith("```"):
        return Mistake((), "this is the fence of a Markdown code block; delete both of its lines", stop + 1)
    if "escape" in problem or "hexdecimal" in problem:
        remedy = "write a path with / or in single quotes"
    elif "flow" in context or "quoted" in context:
        remedy = "close every bracket and quote, and put a comma between entries"
    else:
        remedy = "check the indentation, and that this line and the one above read `key: value`"
    return Mistake((), f"this is not valid YAML ({problem}); {remedy}", index + 1)


class _Reader:
    def __init__(self, text: str, longest: int) -> None:
        self.longest = longest
        self.events: Any = yaml.parse(text, Loader=SAFE_LOADER)
        self.lines: dict[Place, int] = {}
        self.mistakes: list[Mistake] = []
        self.anchors: dict[str, tuple[Any, int, int, Place]] = {}
        self.aliases: dict[Place, Place] = {}
        self.spans: dict[Place, tuple[Position, Position]] = {}
        self.end: Position = (0, 0)  # of the last value read
        self.nodes = 0
        self.deepest = 0

    def document(self, place: Place) -> Any:
        tree = None
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                value = self.node(event, place)
                if tree is None:
                    tree = value
                elif value is not None:
                    self.note(event, (), "a second YAML document starts here; keep one cell in a file")
                    break
        return tree

    def note(self, event: Any, place: Place, message: str) -> None:
        self.mistakes.append(Mistake(place, message, event.start_mark.line + 1))

    def stop(self, event: Any, message: str) -> Mistakes:
        self.note(event, (), message)
        return Mistakes(self.mistakes)

    def count(self, event: Any, nodes: int, depth: int) -> None:
        self.nodes += nodes
        self.deepest = max(self.deepest, depth)
        if depth > limits.NESTING:
            raise self.stop(event, _TOO_DEEP)
        if self.nodes > limits.NODES:
            cause = f"with its aliases expanded the file passes the limit of {limits.NODES:,} entries"
            raise self.stop(event, f"{cause}; use {{from, to, points}} for long lists, and fewer aliases")

    def reach(self, event: Any) -> None:
        self.end = event.end_mark.line, event.end_mark.column

    def value(self, event: Any, place: Place) -> Any:
        """A node that is not a key."""
        value = self.node(event, place)
        self.spans[place] = (event.start_mark.line, event.start_mark.column), self.end
        return value

    def node(self, event: Any, place: Place) -> Any:
        self.reach(event)
        self.lines.setdefault(place, event.start_mark.line + 1)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                cause = f"the alias {quoted(event.anchor)} has no finished anchor above it"
                raise self.stop(event, f"{cause}; define the anchor first, outside itself")
            value, nodes, height, self.aliases[place] = self.anchors[event.anchor]
            self.count(event, nodes, len(place) + height)
            return value
        nodes, deepest, self.deepest = self.nodes, self.deepest, 0
        self.count(event, 1, len(place))
        if event.tag not in _TAGS:
            raise self.stop(event, f"the YAML tag {quoted(event.tag)} is not allowed; write a plain value")
        if isinstance(event, yaml.ScalarEvent):
            value = self.scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self.sequence(event, place)
        else:
            value = self.mapping(event, place)
        if event.anchor:
            self.anchors[event.anchor] = value, self.nodes - nodes, self.deepest - len(place), place
        self.deepest = max(deepest, self.deepest)
        return value

    def scalar(self, event: Any) -> str | None:
        if len(event.value) > self.longest:
            cause = f"a value passes the limit of {self.longest:,} characters"
            raise self.stop(event, f"{cause}; check that this is a cell file, with `key: value` lines")
        is_open = not event.style and event.value.count("(") > event.value.count(")")
        if is_open and "," not in event.value and re.search(r"\b(min|max) ?\(", event.value):
            cause = f"{quoted(event.value)} is cut short, since a comma ends a value within [ ] or {{ }}"
            raise self.stop(event, f"{cause}; close the expression's brackets, and put quotes around it")
        if not event.style and event.value.lower() in ("", "~", "null"):
            return None
        return str(event.value).strip().strip("“”„‘’")

    def sequence(self, start: Any, place: Place) -> list[Any]:
        items: list[Any] = []
        split, spaced = None, False
        previous: Any = None
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            items.append(self.value(event, (*place, len(items))))
            if start.flow_style and previous:
                if _halves(previous, event):
                    split = split or f"{previous.value},{event.value}"
                elif event.start_mark.index > previous.end_mark.index + 1:
                    spaced = True
            previous = event
        if start.flow_style:  # A block ends with its last entry, before any comments.
            self.reach(event)
        # [1,0] is a vector, but [0,1, 0,2] and a frequency of [0,25] are decimals.
        is_vector = len(items) == 3 and place[:1] != ("frequency",)
        if split and (spaced and not is_vector or place == ("frequency",) and split.startswith("0,")):
            self.note(start, place, _comma_message(split))
        return items

    def mapping(self, start: Any, place: Place) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        last, previous = "", None
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            line = event.start_mark.line + 1
            if not isinstance(event, yaml.ScalarEvent):
                raise self.stop(event, "a key must be a word; remove the brackets or the alias around it")
            key = self.node(event, place) or event.value
            if place not in (("materials",), ("parameters",), ("sweep",)):
                key = fold(key)
            if key not in entries:
                self.lines[*place, key] = line
            value = self.value(following := next(self.events), (*place, key))
            if value is None and previous and _halves(previous, event, glued=False):
                self.note(event, (*place, last), _comma_message(f"{previous.value},{event.value}"))
                entries[last] = f"{previous.value}.{event.value}"
            elif key == "<<":
                for source in value if isinstance(value, list) else [value]:
                    if not isinstance(source, dict):
                        raise self.stop(event, "`<<` merges mappings only; give it an alias of a mapping")
                    merged = source | merged
            elif key in entries:
                first = self.lines[*place, key]
                self.note(event, (*place, key), f"the key is given twice, first on line {first}; keep one")
            else:
                entries[key], last = value, key
            previous = following if last == key else None
        if start.flow_style:
            self.reach(event)
        return merged | entries


def _halves(left: Any, right: Any, glued: bool = True) -> bool:
    """Whether two scalars look like one number that was cut at a decimal comma."""
    if not (isinstance(left, yaml.ScalarEvent) and isinstance(right, yaml.ScalarEvent)):
        return False
    if not glued:
        return bool(re.search("[0-9]$", left.value) and re.match("[0-9]", right.value))
    touching = left.end_mark and right.start_mark and right.start_mark.index == left.end_mark.index + 1
    return bool(touching and re.fullmatch(r"[-+]?[0-9]+,[0-9][^.]*", f"{left.value},{right.value}"))


def _comma_message(number: str) -> str:
    return (
        f"{quoted(number)} seems to have a decimal comma, which YAML reads as two entries; write decimals "
        "with a point, and put a space after a comma that separates"
    )
