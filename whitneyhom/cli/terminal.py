"""Printing: plain text that any terminal can show, and a progress bar for those who watch."""

import codecs
import io
import re
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import click

BAR_DELAY_SECONDS = 1.0
_SPELLED = {
    **{"ε": "eps", "μ": "mu", "µ": "u", "ξ": "xi", "η": "eta", "ζ": "zeta", "λ": "lambda", "π": "pi"},
    **{"ω": "omega", "₀": "0", "×": "x", "·": ".", "°": " deg", "±": "+-", "−": "-", "–": "-", "…": "..."},
    **{"≤": "<=", "≥": ">=", "≈": "~", "½": "1/2", "²": "^2", "Δ": "d"},
}


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    letters = error.object[error.start : error.end]
    return "".join(_SPELLED.get(letter) or ascii(letter)[1:-1] for letter in letters), error.end


def prepare_streams() -> None:
    """Where the encoding has no Greek, as in a Windows pipe, spell the letters out."""
    codecs.register_error("spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spell")


def harmless(text: str) -> str:
    """A user's text with its control characters made visible, so that it cannot drive the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda match: ascii(match[0])[1:-1], text)


def say(text: str = "") -> None:
    click.echo(harmless(text))


def warn(text: str) -> None:
    click.echo(harmless(text), err=True)


class _Bar:
    """Appears only once the work has gone on for a moment, and leaves nothing behind."""

    def __init__(self, label: str) -> None:
        self._label, self._counts = label, (0, 0)
        self._ended = threading.Event()
        self._painter = threading.Thread(target=self._paint, daemon=True)

    def update(self, done: int, total: int) -> None:
        self._counts = done, total
        if self._painter.ident is None:
            self._painter.start()

    def _paint(self) -> None:
        if self._ended.wait(BAR_DELAY_SECONDS):
            return
        from rich import progress
        from rich.console import Console

        columns: list[Any] = [progress.TextColumn("{task.description}", markup=False), progress.BarColumn()]
        columns += [
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            progress.TimeRemainingColumn(),
        ]
        console = Console(stderr=True)
        with progress.Progress(
            *columns, console=console, transient=True, auto_refresh=False, redirect_stdout=False
        ) as bar:
            done, total = self._counts
            task = bar.add_task(self._label, completed=done, total=total)
            while not self._ended.wait(0.2):
                bar.update(task, completed=self._counts[0], total=self._counts[1], refresh=True)

    def close(self) -> None:
        self._ended.set()
        if self._painter.ident is not None:
            self._painter.join()


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None] | None]:
    """A function to call with (done, total), or None if standard error is not a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    bar = _Bar(harmless(label))
    try:
        yield bar.update
    finally:
        bar.close()
