"""S-parameters from a user's Touchstone file of one or two ports.

scikit-rf reads the format. It takes numbers as a stream, wherever the lines end, and takes a falling
frequency for the start of noise data, so the rows are checked and sorted here first.
"""

import io
import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.encoding import decode, tidy
from whitneyhom.reading.file_bytes import read_limited
from whitneyhom.reading.mistakes import quoted
from whitneyhom.reading.numerals import as_number

_NOISE_COLUMNS = 5
_OPTIONS = re.compile(r"#(?:\s*\b(?:[kmg]?hz|[syzgh]|db|ma|ri|r\s+[-+.\de]+)\b)*\s*")
_EXAMPLE = "# GHz S RI R 50"


@dataclass(frozen=True, eq=False)
class Network:
    """hertz: (n,), rising. s: (n, ports, ports), NaN for a parameter that was not measured.

    impedances: (n, ports), the reference impedances that the file names, in Ω.
    """

    hertz: Array
    s: Array
    impedances: Array


def _ports(name: str, text: str) -> int:
    stated = re.search(r"(?im)^[ \t]*\[number of ports\]\s*(\d{1,9})", text)
    if not (match := stated or re.search(r"(?i)\.[syzgh](\d{1,9})p$", name)):
        raise InputError("its name does not say how many ports it has; end it with .s2p, or .s1p")
    return int(match[1])


def _option_line(line: str) -> str:
    """The options in the order in which scikit-rf expects them. The format allows any, and has defaults."""
    if not _OPTIONS.fullmatch(line := line.lower()):
        raise InputError(f"{quoted(line)} is not an option line; write it as in `{_EXAMPLE}`")
    kinds = {"[kmg]?hz": "ghz", "[syzgh]": "s", "db|ma|ri": "ma", r"r\s+\S+": "r 50"}
    found = {default: re.findall(rf"\b(?:{pattern})\b", line) for pattern, default in kinds.items()}
    if any(len(words) > 1 for words in found.values()):
        raise InputError(f"{quoted(line)} gives an option twice; write it as in `{_EXAMPLE}`")
    return "# " + " ".join(words[0] if words else default for default, words in found.items())


def _numbers(line: str) -> list[float]:
    """A comma is a decimal mark, as some instruments write it, if blanks or semicolons part the numbers."""
    words = line.replace(";", " ").split()
    if len(words) == 1 or any(word.endswith(",") for word in words):
        words = line.replace(",", " ").split()
    numbers = []
    for word in words:
        number = as_number(word if "." in word else word.replace(",", "."))
        if not isinstance(number, float):
            raise InputError(f"{quoted(word)} is not a finite number; correct it, or start a comment with !")
        numbers.append(number)
    return numbers


def _checked(text: str, ports: int) -> str:
    """The file with one whole row for each line of data, by rising frequency, and without noise data."""
    lines, rows = text.split("\n"), dict[int, list[float]]()
    is_half = re.search(r"(?i)\[matrix format\]\s*(lower|upper)", text)
    width = 1 + ports * (ports + 1 if is_half else 2 * ports)
    has_options, in_reference, row = False, False, list[float]()
    for place, whole in enumerate(lines):
        if not (line := whole.partition("!")[0].strip()):
            continue
        try:
            if line.startswith("["):
                in_reference = line.lower().startswith("[reference]")
                if line.lower().startswith(("[noise data]", "[end]")):
                    del lines[place:]
                    break
            elif line.startswith("#"):
                lines[place], has_options = "" if has_options else _option_line(line), True
            elif not has_options:
                raise InputError(
                    f"no option line such as `{_EXAMPLE}` comes before it, so the unit and the form of the "
                    "numbers are unknown; add one, and start comments with !"
                )
            elif not in_reference:
                numbers, lines[place] = _numbers(line), ""
                # A row may go on in the next line, which then has whole pairs and no frequency.
                if 0 < len(row) < width and len(numbers) % 2 == 0:
                    row += numbers
                else:
                    rows[place] = row = numbers
        except InputError as error:
            raise InputError(f"line {place + 1}: {error}") from None
    places = list(rows)
    while ports == 2 and len(places) > 1 and len(rows[places[-1]]) == _NOISE_COLUMNS:
        places.pop()
    if not places or len(places) > limits.TABLE_ROWS:
        raise InputError(f"it has {len(places):,} rows of data; give from 1 to {limits.TABLE_ROWS:,}")
    # Noise data start at or below the last frequency; otherwise that row was cut short.
    if len(places) < len(rows) and rows[(first := list(rows)[len(places)])][0] > rows[places[-1]][0]:
        places.append(first)
    for place in places:
        if len(rows[place]) != width:
            raise InputError(
                f"line {place + 1} has {len(rows[place])} numbers, and a row of {ports} "
                f"port{'s' * (ports > 1)} has {width}; mend it, or give the file the suffix of its ports"
            )
    for place, numbers in zip(places, sorted((rows[p] for p in places), key=lambda r: r[0]), strict=True):
        lines[place] = " ".join(map(repr, numbers))
    return "\n".join(lines)


def _parsed(text: str, ports: int) -> Network:
    # `skrf.Network` would first try the file as a pickle, which runs the code in it.
    from skrf.io.touchstone import Touchstone

    stream = io.StringIO(text)
    stream.name = f"network.s{ports}p"
    try:
        with warnings.catch_warnings(action="ignore"):
            file = Touchstone(stream)
            hertz, first = np.unique(file.f, return_index=True)
            s, impedances = file.s[first], np.asarray(file.z0)[first]
    except (ValueError, IndexError, KeyError, TypeError) as error:
        raise InputError(f"it is not valid Touchstone ({quoted(str(error))}); export it again") from None
    if hertz[0] < 0 or not (np.abs(s) < limits.HUGE).all():
        raise InputError("it has a negative frequency, or a value beyond all measure; check its option line")
    # An instrument that drives only port 1 writes zeros for S12 and S22.
    if ports == 2 and not s[..., 1].any():
        s[..., 1] = np.nan
    return Network(hertz, s, impedances)


def read_network(path: str, ports: int, reason: str) -> Network:
    """The file must have this many ports, for the `reason` given. A repeated frequency counts once."""
    try:
        text = tidy(decode(read_limited(Path(path).expanduser(), limits.DATA_BYTES)))
        if (found := _ports(path, text)) != ports:
            raise InputError(f"it has {found} port{'s' * (found != 1)}, and {reason}; give a .s{ports}p file")
        return _parsed(_checked(text, ports), ports)
    except InputError as error:
        raise InputError(f"{path}: {error}.") from None
