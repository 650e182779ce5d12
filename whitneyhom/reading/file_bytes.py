"""The bytes of a user's file, with a limit on their number and a remedy if the file is missing."""

import os
from pathlib import Path

from whitneyhom.errors import InputError
from whitneyhom.reading.examples import examples
from whitneyhom.reading.mistakes import closest, quoted


def read_limited(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except FileNotFoundError:
        # A result is named after its cell file, and is never what a name of another kind was meant to be.
        names = [name for name in neighbours(path) if name.endswith(".h5") == (path.suffix == ".h5")]
        completed = (name for name in (f"{path.name}.yaml", f"{path.name}.yml") if name in names)
        match = next(completed, None) or closest(path.name, names)
        remedy = f"did you mean {quoted(match)}?" if match else "check its name and its folder"
        if not match and path.name.removesuffix(".yaml") in examples():
            remedy = f"`whom init {path.stem}` writes the example of that name"
        raise InputError(f"there is no such file; {remedy}") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"it cannot be read ({cause}); give a readable file") from None
    if len(content) > limit:
        raise InputError(f"the file's size passes the limit of {limit // 10**6} MB; give a smaller one")
    return content


def neighbours(path: Path) -> list[str]:
    try:
        return os.listdir(path.parent)
    except (OSError, ValueError):
        return []
