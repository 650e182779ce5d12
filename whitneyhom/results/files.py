"""Creating an HDF5 file of `whom` safely, and what all hold: root attributes, scales and the stored input."""

import io
import json
import re
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from whitneyhom.errors import InputError
from whitneyhom.reading.result_file import FORMAT_VERSION, PROGRAM, kind_of, read_array
from whitneyhom.results.atomic import PathName, check_writable, replacing
from whitneyhom.results.stored import StoredInput
from whitneyhom.results.table import Kind
from whitneyhom.version import __version__

CONVENTIONS = (
    "Time factor exp(-i omega t), so loss is Im epsilon > 0. (D, B) = zeta (E, H) with "
    "zeta = [[epsilon, xi], [eta, mu]], dimensionless: in SI it maps (E, Z0 H) to (D/epsilon0, c B). "
    "The last two axes of a matrix are row, then column, in C order. Lengths are in units of a, the first "
    "lattice vector's length; frequency is a/lambda0 unless its units say otherwise; k is in units of "
    "2 pi/a, folded into the first zone. The cell is centred on the origin. NaN is undetermined."
)
TEXT = h5py.string_dtype()
# netCDF's mark for an axis that has a length but no values.
BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."


def check_destination(path: PathName) -> Path:
    """Raise InputError unless `path` is writable, and free or an earlier result. Return its real path."""
    target = check_writable(path)
    if target.exists() and kind_of(target) is None:
        raise InputError(
            f"{path}: this file exists and is not a result of whom (or is damaged, or open for writing), "
            "so it will not be replaced. Choose another name with -o, or remove it."
        )
    return target


class _Sink(io.FileIO):
    """Keeps a failed write from the HDF5 library, which cannot close a file after one, and may crash.

    It also crashes on reading back anything but what it wrote, so from then on that is kept in memory.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(path, "w+")
        self.error: OSError | None = None
        self._unwritten: list[tuple[int, bytes]] = []

    def check(self) -> None:
        if self.error:
            raise self.error

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while rest and not self.error:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        if rest:
            self._unwritten.append((self.tell(), bytes(rest)))
        return len(whole)

    def readinto(self, buffer: Any) -> int:
        start, target = self.tell(), memoryview(buffer).cast("B")
        count = super().readinto(target) or 0
        target[count:] = bytes(len(target) - count)
        for offset, data in self._unwritten:
            low, high = max(start, offset), min(start + len(target), offset + len(data))
            if low < high:
                target[low - start : high - start] = data[low - offset : high - offset]
        return len(target)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return 0


@contextmanager
def _interrupts_deferred() -> Iterator[None]:
    """An exception from a signal handler would surface inside the HDF5 library, through `_Sink`."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, frame: caught.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
        if callable(signal.getsignal(number))
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])


@contextmanager
def create_file(
    path: PathName, kind: Kind, scratch: Path | None = None
) -> Iterator[tuple[h5py.File, Callable[[], None]]]:
    """A new file with its root attributes, which replaces `path` only once it is complete.

    With it comes a function to call now and then, which raises the error of any write that has failed.
    """
    check_destination(path)
    with replacing(path, scratch) as scratch, _interrupts_deferred(), _Sink(scratch) as sink:
        try:
            with h5py.File(sink, "w") as file:
                file.attrs.update(format_version=FORMAT_VERSION, kind=kind, program=PROGRAM)
                file.attrs.update(version=__version__, conventions=CONVENTIONS)
                yield file, sink.check
        finally:
            sink.check()


def storable(text: str) -> str:
    """HDF5 text has no NUL, and no stray bytes from a file name."""
    return text.encode(errors="backslashreplace").decode().replace("\0", "\\0")


def link_name(name: str) -> str:
    """A user's name as one HDF5 link: `/`, `%`, control characters and a leading dot become %XX."""
    return re.sub(r"[/%\x00-\x1f\x7f]|^\.", lambda match: f"%{ord(match[0]):02X}", storable(name))


def create_array(
    group: h5py.Group, name: str, dtype: Any, scales: Sequence[h5py.Dataset], **attributes: Any
) -> h5py.Dataset:
    """An empty dataset with one axis for each scale. The type `object` is text."""
    text = np.dtype(dtype).kind in "OU"
    dataset = group.create_dataset(name, tuple(len(scale) for scale in scales), TEXT if text else dtype)
    for axis, scale in enumerate(scales):
        dataset.dims[axis].attach_scale(scale)
    dataset.attrs.update(attributes)
    return dataset


def write_array(
    group: h5py.Group, name: str, values: Any, scales: Sequence[h5py.Dataset] = (), **attributes: Any
) -> h5py.Dataset:
    array = np.asarray(values, object if isinstance(values, str) else None)
    if array.dtype.kind in "OU":
        array = np.array([storable(str(text)) for text in array.flat], object).reshape(array.shape)
    if scales:
        dataset = create_array(group, name, array.dtype, scales, **attributes)
        dataset[...] = array
    else:
        dataset = group.create_dataset(name, data=array, dtype=TEXT if array.dtype == object else None)
        dataset.attrs.update(attributes)
    return dataset


def write_scale(group: h5py.Group, name: str, values: Any, **attributes: Any) -> h5py.Dataset:
    """The values along one axis, numbers or text."""
    scale = write_array(group, name, values, **attributes)
    scale.make_scale(name.rpartition("/")[2])
    return scale


def write_input(file: h5py.File, stored: StoredInput) -> None:
    group = file.create_group("input")
    for name in ("name", "text", "resolved"):
        write_array(group, name, getattr(stored, name))
    write_array(group, "references", "\n".join(" ".join(line.split()) for line in stored.references))
    parameters = {p: [v.real, v.imag] if isinstance(v, complex) else v for p, v in stored.parameters.items()}
    write_array(group, "overrides", json.dumps(stored.overrides))
    write_array(group, "parameters", json.dumps(parameters))
    write_array(group, "parameter_units", json.dumps(stored.parameter_units))
    files = group.create_group("files")
    for number, (name, content) in enumerate(stored.files.items()):
        scale = files.create_dataset(f"byte_{number}", (len(content),), np.float32)
        scale.make_scale(f"{BARE_DIMENSION}{len(content):10d}")
        write_array(files, f"file_{number}", np.frombuffer(content, np.uint8), [scale], path=storable(name))


def read_input(file: h5py.File) -> StoredInput:
    group = file["input"]
    text = {name: str(read_array(item)) for name, item in group.items() if name != "files"}
    parameters = json.loads(text["parameters"])
    return StoredInput(
        name=text["name"],
        text=text["text"],
        resolved=text["resolved"],
        overrides=json.loads(text["overrides"]),
        parameters={p: complex(*v) if isinstance(v, list) else v for p, v in parameters.items()},
        parameter_units=json.loads(text["parameter_units"]),
        files={f.attrs["path"]: f[()].tobytes() for n, f in group["files"].items() if n.startswith("file_")},
        references=tuple(text["references"].splitlines()),
    )
