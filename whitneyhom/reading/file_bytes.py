"""The bytes of a user's file, with a limit on their number and a remedy if the file is missing."""

import gzip
import io
import os
import zlib
from pathlib import Path

from whitneyhom.errors import InputError
from whitneyhom.reading.examples import examples
from whitneyhom.reading.mistakes import closest, quoted

_GZIP = b"\x1f\x8b"  # how such a file begins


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


def unpacked(content: bytes, limit: int) -> bytes:
    """The bytes within a gzipped file, of which at most `limit` are unpacked. Other files stay the same."""
    if not content.startswith(_GZIP):
        return content
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
            inner = file.read(limit + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError("the gzipped file is damaged or cut short; pack or copy it again") from None
    if len(inner) > limit:
        raise InputError(f"unpacked, it passes the limit of {limit // 10**6} MB; give a smaller one")
    return inner


def neighbours(path: Path) -> list[str]:
    try:
        return os.listdir(path.parent)
    except (OSError, ValueError):
        return []
