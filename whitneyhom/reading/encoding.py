"""From the bytes that an editor or a spreadsheet saved to plain text."""

import codecs
import unicodedata

from whitneyhom.errors import InputError

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY = {
    b"PK\x03\x04": "a spreadsheet or a zip archive; save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Office document; save it as CSV or plain text",
    b"\x89HDF": "an HDF5 file; give the text file, and use `whom show` for results",
    b"\x1f\x8b": "compressed; unpack it",
    b"MATLAB 5.0 MAT": "a MATLAB file; save the table as CSV",
    b"MATLAB 7.3 MAT": "a MATLAB file; save the table as CSV",
    b"%PDF": "a PDF document; give a text file",
    b"{\\rtf": "rich text; save it as plain text",
}
_SPACES = "\u00a0\u2002\u2003\u2007\u2009\u200a\u202f\u3000"
_INVISIBLE = "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\u00ad\x1a\x0c"
_SNIFFED = 4096  # bytes; a few dozen lines tell the encoding
_PLAIN = str.maketrans(dict.fromkeys(_SPACES, " ") | dict.fromkeys(_INVISIBLE))


def decode(content: bytes) -> str:
    """UTF-8, -16 or -32 with or without a mark, else the Western Windows code page.

    Another code page differs from it only in names and comments: a character that is misread in a number or
    a unit makes that value unreadable, and so is refused.
    """
    for start, cause in _BINARY.items():
        if content.startswith(start):
            raise InputError(f"the file is {cause}")
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None) or _wide(content)
    try:
        text = content.decode(encoding or "utf-8").lstrip("\ufeff")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"the file is damaged {encoding.upper()} text; save it again as UTF-8") from None
        # Line by line, for files that were added to in a second editor.
        lines = content.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)
        text = "".join(map(_decode_line, lines))
    if "\0" in text.rstrip("\0"):
        raise InputError("the file is not text; save it as plain text in UTF-8")
    return text.rstrip("\0")


def _wide(content: bytes) -> str | None:
    """Mostly Latin text in UTF-16 has a zero in every other byte."""
    head = content[:_SNIFFED]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) <= len(head) // 4 or min(even, odd) > len(head) // 8:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _decode_line(line: bytes) -> str:
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")


def tidy(text: str) -> str:
    """One kind of line end and of space, and nothing invisible. Lines keep their numbers."""
    for line_end in ("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029"):
        text = text.replace(line_end, "\n")
    if text.isascii():
        return text.replace("\x1a", "")  # the end-of-file mark of DOS
    return unicodedata.normalize("NFC", text.translate(_PLAIN))
