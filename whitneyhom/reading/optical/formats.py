"""From a file's bytes to optical data, whichever form it has."""

import hashlib
import re
from dataclasses import replace
from functools import lru_cache

from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.encoding import decode, tidy
from whitneyhom.reading.optical.data import OpticalData
from whitneyhom.reading.optical.entry import read_entry
from whitneyhom.reading.optical.table import read_table


@lru_cache(maxsize=32)
def read_data(content: bytes, unit: str | None = None, columns: tuple[str, ...] | None = None) -> OpticalData:
    text = decode(content)
    if max(text.count("\n"), text.count("\r") // 2) > limits.TABLE_ROWS:
        raise InputError(f"its lines pass the limit of {limits.TABLE_ROWS:,}; thin the table out")
    text = tidy(text)
    if re.search(r"(?im)^[ -]{0,20}type ?: *['\"]?(tabulated|formula)", text[: limits.TABLE_PROSE]):
        if unit or columns:
            raise InputError("a refractiveindex.info YAML file is always in µm; remove `unit` and `columns`")
        data = read_entry(text)
    else:
        data = read_table(text, unit, columns)
    if data.span[0] > data.span[1]:
        raise InputError("its real and imaginary parts have no wavelength in common; use other data")
    return replace(data, digest=hashlib.sha256(content + repr((unit, columns)).encode()).hexdigest())
