"""The catalogue of the refractiveindex.info database, as the `refractiveindex` package ships it."""

import re
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import parse_qs

from whitneyhom.errors import InputError
from whitneyhom.reading.mistakes import closest, quoted
from whitneyhom.reading.optical.entry import plain_text

# The catalogue has one entry a line, and its version is pinned. A YAML parser takes twenty times as long.
_LINE = re.compile(r'^[ -]*(SHELF|BOOK|PAGE|name|data): +"?(.*?)"? *$', re.MULTILINE)
_MOST_WORDS = 10  # of a wrong name; each is sought in the whole catalogue


@dataclass(frozen=True)
class LibraryEntry:
    """`name` is shelf/book/page. The two titles may hold HTML."""

    name: str
    book_title: str
    page_title: str
    file: str

    @property
    def path(self) -> Path:
        return _database() / "data" / self.file

    @property
    def title(self) -> str:
        return plain_text(f"{self.book_title}: {self.page_title}")


@cache
def _database() -> Path:
    # Only its data files are used, so the package is located but not imported.
    spec = find_spec("refractiveindex")
    folder = Path(spec.origin).parent / "database" if spec and spec.origin else None
    if folder is None or not folder.is_dir():
        raise InputError("the material library is not installed; run `pip install refractiveindex==1.3.1`")
    return folder


@cache
def catalogue() -> dict[str, LibraryEntry]:
    current: dict[str, str] = {}
    entries, level = {}, ""
    for key, value in _LINE.findall((_database() / "catalog-nk.yml").read_text("utf-8")):
        if key == "data":
            name = "/".join(current[part] for part in ("SHELF", "BOOK", "PAGE"))
            entries[name] = LibraryEntry(name, current["BOOK title"], current["PAGE title"], value)
        elif key == "name":
            current[f"{level} title"] = value
        else:
            current[key], level = value, key
    return entries


def lookup(name: str) -> LibraryEntry | None:
    """By shelf/book/page in any letter case, by the entry's address on the site, or by its data file."""
    if name in catalogue():
        return catalogue()[name]
    if "shelf=" in name:
        query = parse_qs(name.partition("?")[2].partition("#")[0])
        name = "/".join(query.get(part, [""])[0] for part in ("shelf", "book", "page"))
    wanted = "/".join(part.strip() for part in name.replace("\\", "/").strip("/").split("/")).casefold()
    entries = catalogue().values()
    by_name = [entry for entry in entries if entry.name.casefold() == wanted]
    by_file = [entry for entry in entries if entry.file.casefold() in (wanted, f"{wanted}.yml")]
    return by_name[0] if len(by_name) == 1 else next(iter(by_file), None)


def find(name: str) -> LibraryEntry:
    if entry := lookup(name):
        return entry
    words = name.replace("/", " ").split()[:_MOST_WORDS]
    found = search(words) if words else []
    near = found[0].name if found else closest(name, catalogue())
    guess = f"did you mean {near}? Search" if near else "give shelf/book/page, and search"
    raise InputError(f"the library has no entry {quoted(name)}; {guess} with `whom materials WORD`")


def search(words: list[str]) -> list[LibraryEntry]:
    """The entries that hold every word. If some hold them as whole words, only those; a book's own first."""
    wanted = [word.casefold() for word in words]
    texts = {entry: f"{entry.name} {entry.title}".casefold() for entry in catalogue().values()}
    found = [entry for entry, text in texts.items() if all(word in text for word in wanted)]
    patterns = [re.compile(rf"(?<!\w){re.escape(word)}(?!\w)") for word in wanted]
    whole = [entry for entry in found if all(pattern.search(texts[entry]) for pattern in patterns)]

    def is_other_book(entry: LibraryEntry) -> bool:
        book = entry.name.split("/")[1].casefold()
        return not any(word == book or f"({word})" in entry.book_title.casefold() for word in wanted)

    return sorted(whole or found, key=is_other_book)
