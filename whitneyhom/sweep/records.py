"""One finished point as bytes, in which form it travels from a worker and rests in the journal."""

import json
import struct
import zlib
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from whitneyhom.results.columns import Columns
from whitneyhom.results.files import storable
from whitneyhom.results.table import Schema

# The checksum of all that follows it, the point's place, whether it failed, and the length of the body.
HEAD = struct.Struct("<IQ?I")


def place_of(record: bytes) -> int:
    return int(HEAD.unpack_from(record)[1])


def is_intact(record: bytes) -> bool:
    return bool(HEAD.unpack_from(record)[0] == zlib.crc32(memoryview(record)[4:]))


class Codec:
    """A record is HEAD, the numbers in a layout of fixed size, and then the texts as JSON."""

    def __init__(self, schema: Schema) -> None:
        blanks = {name: schema.blanks(name) for name in schema.stored}
        self._texts = {name: blank for name, blank in blanks.items() if blank.dtype == object}
        numbers = {name: blank for name, blank in blanks.items() if name not in self._texts}
        self._dtype = np.dtype([(name, a.dtype.newbyteorder("<"), a.shape) for name, a in numbers.items()])
        self._blank = np.array(tuple(numbers.values()), self._dtype)

    def pack(self, place: int, values: Mapping[str, Any]) -> bytes:
        """What is missing or None is blank, and so is the end of a first axis that is short, as of waves."""
        numbers, texts = self._blank.copy(), {name: blank.copy() for name, blank in self._texts.items()}
        for name, value in values.items():
            if value is not None:
                target = texts[name] if name in texts else numbers[name]
                target[slice(len(value)) if target.ndim and not isinstance(value, str) else ...] = value
        lists = [[text and storable(text) for text in array.ravel().tolist()] for array in texts.values()]
        body = numbers.tobytes() + json.dumps(lists).encode()
        checked = HEAD.pack(0, place, "failed" in texts["status"], len(body))[4:] + body
        return struct.pack("<I", zlib.crc32(checked)) + checked

    def unpack(self, records: Sequence[bytes], names: Collection[str]) -> Columns:
        split = HEAD.size + self._dtype.itemsize
        numbers = np.frombuffer(b"".join(record[HEAD.size : split] for record in records), self._dtype)
        lists = json.loads(b"[" + b",".join(record[split:] for record in records) + b"]")
        texts = {
            name: np.array(column, object).reshape(len(records), *blank.shape)
            for (name, blank), column in zip(self._texts.items(), zip(*lists, strict=True), strict=True)
        }
        return {name: texts[name] if name in texts else numbers[name] for name in names}
