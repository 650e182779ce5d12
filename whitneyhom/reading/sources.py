"""Where the tables, STEP files and library entries that a cell names come from."""

import os
import unicodedata
from collections.abc import Mapping
from pathlib import Path

from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.examples import examples
from whitneyhom.reading.mistakes import closest, quoted


def read_limited(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except FileNotFoundError:
        # A result is named after its cell file, and is never what a name of another kind was meant to be.
        names = [name for name in _neighbours(path) if name.endswith(".h5") == (path.suffix == ".h5")]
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


def _neighbours(path: Path) -> list[str]:
    try:
        return os.listdir(path.parent)
    except (OSError, ValueError):
        return []


def _caseless(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


class Sources:
    """Reads from a folder, or else only from `stored`. `used` gathers what was read, for storing."""

    def __init__(self, folder: Path | None = None, stored: Mapping[str, bytes] | None = None) -> None:
        self.folder = folder
        self.stored = stored or {}
        self.used: dict[str, bytes] = {}

    def file(self, name: str, limit: int) -> bytes:
        if name not in self.used:
            try:
                content = self._read(name, limit)
            except InputError as error:
                raise InputError(f"{quoted(name)}: {error}") from None
            if len(content) + sum(map(len, self.used.values())) > limits.TOTAL_BYTES:
                raise InputError(f"the files pass the limit of {limits.TOTAL_BYTES // 10**6} MB; use fewer")
            self.used[name] = content
        return self.used[name]

    def _read(self, name: str, limit: int) -> bytes:
        if name in self.stored:
            return self.stored[name]
        if self.folder is None:
            raise InputError("it is not among the files stored with this input; run the cell file itself")
        path = self.folder / os.path.expanduser(name.replace("\\", "/").replace("\0", "?"))
        if not os.path.exists(path):
            # Windows and macOS would find it in any letter case.
            matches = [other for other in _neighbours(path) if _caseless(other) == _caseless(path.name)]
            path = path.with_name(matches[0]) if len(matches) == 1 else path
        if os.path.exists(path) and not os.path.isfile(path):
            raise InputError("it is a folder or a device; give a file, relative to the cell file")
        return read_limited(path, limit)

    def library(self, entry: str) -> bytes:
        key = f"library:{entry}"
        if key in self.stored:
            self.used[key] = self.stored[key]
        elif key not in self.used:
            from whitneyhom.reading.optical.library import find

            self.used[key] = find(entry).path.read_bytes()
        return self.used[key]
