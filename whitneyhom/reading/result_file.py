"""Opening an HDF5 file of `whom`, and refusing one that is foreign, damaged or of a later format.

`results` reads whole results through this, and `earlier` reads the ζ of one that a cell uses as a material.
"""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.version import __version__

FORMAT_VERSION = 1
PROGRAM = "whitneyhom"
# A file's name, or its content.
PathOrBytes = str | os.PathLike[str] | bytes


class _Unlocked(h5py.File):
    """Read through Python, since HDF5_USE_FILE_LOCKING overrides h5py's `locking=False`."""

    def __init__(self, path: PathOrBytes) -> None:
        self._stream = io.FileIO(path)
        super().__init__(self._stream, "r")

    def close(self) -> None:
        super().close()
        self._stream.close()


def _open(path: PathOrBytes) -> h5py.File:
    """HDF5 locks even a file that it reads, and gives up where the file system has no locks.

    Results are replaced whole, and never changed in place, so a reader needs none.
    """
    if isinstance(path, bytes):
        return h5py.File(io.BytesIO(path))
    try:
        return h5py.File(path, "r")
    except OSError as error:
        if "lock file" not in str(error) or isinstance(error, BlockingIOError):
            raise
    return _Unlocked(path)


def kind_of(path: PathOrBytes) -> str | None:
    """ "run", "slab" or "fields"; None for anything that is not a readable file of `whom`."""
    try:
        with _open(path) as file:
            return str(file.attrs["kind"]) if str(file.attrs["program"]) == PROGRAM else None
    except (OSError, KeyError, RuntimeError):
        return None


def _refusal(path: PathOrBytes, message: str) -> InputError:
    return InputError(message if isinstance(path, bytes) else f"{path}: {message}")


@contextmanager
def reading(path: PathOrBytes) -> Iterator[None]:
    """Turn whatever a damaged file raises into an InputError."""
    try:
        yield
    except InputError:
        raise
    except (OSError, LookupError, ValueError, TypeError, RuntimeError, AttributeError) as error:
        raise _refusal(path, f"this result is damaged ({error}). Run its cell again.") from None


def open_checked(path: PathOrBytes, kind: str | None = None) -> h5py.File:
    """Open a file of `whom` for reading, or say why it is not one, or not of this kind."""
    try:
        if not isinstance(path, bytes):
            Path(path).open("rb").close()
    except OSError as error:
        raise _refusal(path, f"cannot be read ({error.strerror}). Check the name.") from None
    found = kind_of(path)
    if found is None:
        raise _refusal(
            path,
            "this is not a result of whom, or it is damaged or open for writing. `whom run CELL` makes one.",
        )
    if kind not in (None, found):
        raise _refusal(path, f"this is a file of `whom {found}`, and one of `whom {kind}` is needed here.")
    with reading(path):
        file = _open(path)
        version = int(file.attrs["format_version"])
    if version > FORMAT_VERSION:
        file.close()
        raise _refusal(
            path,
            f"its format_version is {version}, and whom {__version__} reads up to {FORMAT_VERSION}. "
            "Install a later release.",
        )
    return file


@contextmanager
def open_file(path: PathOrBytes, kind: str | None = None) -> Iterator[h5py.File]:
    """`open_checked`, with any fault met while reading reported as damage."""
    with open_checked(path, kind) as file, reading(path):
        yield file


def read_array(dataset: h5py.Dataset, index: Any = ()) -> Array:
    """Numbers as they are; text as `str`."""
    return (dataset.asstr() if h5py.check_string_dtype(dataset.dtype) else dataset)[index]
