"""Where the tables, STEP files and library entries that a cell names come from."""

import os
import unicodedata
from collections.abc import Mapping
from pathlib import Path

from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.file_bytes import neighbours, read_limited
from whitneyhom.reading.mistakes import quoted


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
            matches = [other for other in neighbours(path) if _caseless(other) == _caseless(path.name)]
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
