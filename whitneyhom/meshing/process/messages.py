"""Pickled messages over a pipe. Arrays travel beside the pickle, so that they are not copied into it."""

import pickle
import struct
from typing import IO, Any

Message = list[Any]

_LENGTH = struct.Struct("<Q")


def encode(value: Any) -> Message:
    buffers: list[pickle.PickleBuffer] = []
    body = pickle.dumps(value, protocol=5, buffer_callback=buffers.append)
    return [body, *(buffer.raw() for buffer in buffers)]


def decode(message: Message) -> Any:
    return pickle.loads(message[0], buffers=message[1:])


def send(pipe: IO[bytes], message: Message) -> None:
    """Write to an unbuffered pipe."""
    lengths = b"".join(_LENGTH.pack(n) for n in (len(message), *map(len, message)))
    for part in (lengths, *message):
        rest = memoryview(part)
        while rest:
            rest = rest[pipe.write(rest) :]


def receive(pipe: IO[bytes]) -> Message:
    """Read from an unbuffered pipe. Raises EOFError when the other end is gone."""
    (count,) = _LENGTH.unpack(_read(pipe, _LENGTH.size))
    return [_read(pipe, length) for (length,) in _LENGTH.iter_unpack(_read(pipe, count * _LENGTH.size))]


def _read(pipe: Any, length: int) -> bytearray:
    data = bytearray(length)
    rest = memoryview(data)
    while rest:
        count = pipe.readinto(rest)
        if not count:
            raise EOFError
        rest = rest[count:]
    return data
