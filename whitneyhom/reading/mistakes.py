"""Gathering every mistake of a file, each with the place where it stands."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from whitneyhom.errors import InputError
from whitneyhom.reading import limits

Place = tuple[str | int, ...]
T = TypeVar("T")
_LONGEST_QUOTE = 80  # characters, about one line
_NAMES_LISTED = 30
_ALIKE = 0.7  # difflib's ratio; it allows one slip in a word of four letters


@dataclass(frozen=True)
class Mistake:
    """`line` is given only where the place does not settle it."""

    place: Place
    message: str
    line: int | None = None


class Mistakes(InputError):
    """Mistakes below one value. With none, the value could not be checked because of a mistake elsewhere."""

    def __init__(self, found: Iterable[Mistake] = ()) -> None:
        self.found = list(found)
        super().__init__(self.found[0].message if self.found else "")


def causes(error: InputError) -> list[str]:
    return [each.message for each in error.found] if isinstance(error, Mistakes) else [str(error)]


def mistake_at(*place: str | int, message: str) -> Mistakes:
    return Mistakes([Mistake(place, message)])


class Collector:
    """Lets a check go on past a mistake."""

    def __init__(self) -> None:
        self.found: list[Mistake] = []
        self.failed = False

    def add(self, place: Place, error: InputError | str) -> None:
        self.failed = True
        below = error.found if isinstance(error, Mistakes) else [Mistake((), str(error))]
        self.found += [Mistake(place + each.place, each.message, each.line) for each in below]

    @contextmanager
    def at(self, *place: str | int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.add(place, error)

    @property
    def is_full(self) -> bool:
        return len(self.found) > limits.MISTAKES_LISTED

    def finish(self) -> None:
        if self.failed:
            raise Mistakes(self.found)


def read_each(values: Sequence[Any], read: Callable[[Any], T]) -> tuple[T, ...]:
    collector, results = Collector(), []
    for index, value in enumerate(values):
        try:
            results.append(read(value))
        except InputError as error:
            collector.add((index,), error)
            if collector.is_full:
                break
    collector.finish()
    return tuple(results)


def closest(word: str, choices: Iterable[str]) -> str | None:
    import difflib

    by_case = {choice.casefold(): choice for choice in choices}
    matches = difflib.get_close_matches(word.casefold()[:_LONGEST_QUOTE], by_case, n=1, cutoff=_ALIKE)
    return by_case[matches[0]] if matches else None


def either(choices: Iterable[str]) -> str:
    *others, last = choices
    return f"{', '.join(others)} or {last}" if others else last


def listing(names: Iterable[str]) -> str:
    names = list(names)
    return ", ".join(names[:_NAMES_LISTED]) + (
        f" and {len(names) - _NAMES_LISTED:,} more" if len(names) > _NAMES_LISTED else ""
    )


def printable(text: str) -> str:
    """Escapes what a terminal would obey rather than show."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def quoted(value: object) -> str:
    """A value as a message shows it."""
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "a mapping"
    if value is None:
        return "an empty value"
    text = str(value)
    return f"'{text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 3] + '...'}'"


def dotted(place: Place) -> str:
    return ".".join(map(str, place))


def report(name: str, found: Iterable[Mistake], origins: Mapping[Place, int | str]) -> InputError:
    """One line a mistake, in the file's order. An origin is a line number, or the option that set a value."""
    rows = []
    for mistake in found:
        place = mistake.place
        holders = (place[:length] for length in range(len(place), -1, -1))
        origin = mistake.line or next((origins[holder] for holder in holders if holder in origins), 1)
        where = f"{name}:{origin}" if isinstance(origin, int) else f"{name}: {origin}"
        subject = f"{dotted(place)}: " if place else ""
        rows.append((origin if isinstance(origin, int) else 0, f"{where}: {subject}{mistake.message}"))
    lines = list(dict.fromkeys(text for _, text in sorted(rows, key=lambda row: row[0])))
    if len(lines) > limits.MISTAKES_LISTED:
        lines[limits.MISTAKES_LISTED :] = [f"{name}: there are more mistakes; correct these first"]
    return InputError("\n".join(map(printable, lines)))
