"""A cell file's text with some values changed, and its comments and layout kept."""

import re
from collections.abc import Iterator
from typing import Any

from whitneyhom.errors import InputError
from whitneyhom.reading.document import Document, Position, prepared, read_document
from whitneyhom.reading.mistakes import Place
from whitneyhom.reading.writing import flow_text, typed

_LINE_END = re.compile("(\r\r\n|\r\n|[\r\n\x85\u2028\u2029])")
_Edit = tuple[Position, Position, str]


def _edits(document: Document, old: Any, new: Any, place: Place) -> Iterator[_Edit]:
    """The smallest values that hold all differences between two trees, each with its new text."""
    if old == new:
        return
    parts: list[str] | range = []
    if isinstance(old, dict) and isinstance(new, dict) and old.keys() == new.keys():
        parts = list(old)
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        parts = range(len(old))
    # A part that comes from an alias or a merge has no text of its own here.
    if parts and all((*place, part) in document.spans for part in parts if old[part] != new[part]):
        for part in parts:
            yield from _edits(document, old[part], new[part], (*place, part))
    else:
        yield (*document.spans[place], flow_text(new))


def _edited(text: str, document: Document, tree: dict[str, Any]) -> str:
    pieces, old = _LINE_END.split(text), document.tree
    lines, ends = pieces[::2], [*pieces[1::2], ""]
    as_parsed, newline = prepared(text).split("\n"), ends[0] or "\n"
    edits = [edit for key in old if key in tree for edit in _edits(document, old[key], tree[key], (key,))]
    edits += [((document.lines[key,] - 1, 0), document.spans[key,][1], "") for key in old if key not in tree]
    for (first, start), (last, stop), value in sorted(edits, reverse=True):
        before, after = as_parsed[first][:start], as_parsed[last][stop:]
        anchor = re.match(r"(&\S+\s*)?", as_parsed[first][start:] if value else "")
        if (
            value and not before.strip()
        ):  # A block list may stand as far left as its key, and a value may not.
            before += "  "
        elif before.endswith(":"):
            before += " "
        as_parsed[first] = lines[first] = f"{before}{anchor[0] if anchor else ''}{value}{after}"
        as_parsed[first + 1 : last + 1], lines[first + 1 : last + 1], ends[first:last] = [], [], []
        if not lines[first].strip():
            lines[first] = ends[first] = ""
    text = "".join(line + end for line, end in zip(lines, ends, strict=True))
    if added := [key for key in tree if key not in old]:
        indent = re.match(" *", prepared(text).split("\n")[read_document(text).lines[()] - 1])
        ending = re.search(r"(?m)^(\.\.\.|---)\s*\Z|\Z", text)
        body, rest = text[: ending.start() if ending else None], ending[0] if ending else ""
        more = "".join(
            f"{indent[0] if indent else ''}{key}: {flow_text(tree[key])}{newline}" for key in added
        )
        text = body + newline * (not _LINE_END.match(body[-1:])) + more + rest
    return text


def rewritten(text: str, tree: dict[str, Any]) -> str | None:
    """The text of a cell file, edited so that it holds `tree`. None if no edit in place gives that.

    The outcome is read again and compared, since an alias would follow a change of its anchor.
    """
    document = read_document(text)
    try:
        edited = _edited(text, document, tree)
        again = read_document(edited)
    except (InputError, KeyError):  # A top-level key that comes from a merge has no text of its own.
        return None
    return edited if not again.mistakes and typed(again.tree) == typed(tree) else None
