"""The writer and the reader of any result file, a block of points at a time."""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Self

import h5py

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.reading.result_file import open_checked, read_array, reading
from whitneyhom.results import files
from whitneyhom.results.atomic import PathName
from whitneyhom.results.columns import Columns
from whitneyhom.results.layout import Layout, Span
from whitneyhom.results.layout_file import write_layout
from whitneyhom.results.table import Kind, Schema, Source, scan

Describer = Callable[[h5py.File], tuple[Layout, Schema]]


def write_table(path: PathName, source: Source, scratch: Path | None = None) -> None:
    schema = source.schema
    with files.create_file(path, schema.kind, scratch) as (file, check_written):
        file.attrs.update(schema.attributes)
        files.write_input(file, source.input)
        leading, coordinates = write_layout(file, source.layout) if schema.swept else ([], "")
        for name, scale in schema.scales.items():
            files.write_scale(file, name, scale.array(), **{"units": scale.units} if scale.units else {})
        datasets = {}
        for v in (variable for variable in schema.variables if variable.in_file):
            attributes = {**v.attributes, **({"coordinates": coordinates} if v.located else {})}
            scales = [*leading, *(file[name] for name in v.scales)]
            datasets[v.name] = files.create_array(file, v.name, v.dtype, scales, **attributes)
        for block, found in scan(source, datasets):
            index, shape = (block.index, block.shape) if schema.swept else ((), ())
            for name, values in found.items():
                datasets[name][index] = values.reshape(shape + values.shape[1:])
            check_written()


class TableFile:
    """An open result file, as a `Source`. Use it in a `with` statement."""

    def __init__(self, path: PathName, kind: Kind | None, describers: Mapping[str, Describer]) -> None:
        self.path = path
        self._file = file = open_checked(path, kind)
        try:
            with reading(path):
                if (found := str(file.attrs["kind"])) not in describers:
                    raise InputError(f"{path}: this is a file of `whom {found}`. Install a later release.")
                self.layout, self.schema = describers[found](file)
                self.input = files.read_input(file)
                stored = self.schema.stored
                self._held = {name for name in stored if name in file or not stored[name].optional}
                leading = self.layout.shape if self.schema.swept else ()
                for name in self._held:
                    if file[name].shape != leading + self.schema.shape(stored[name].scales):
                        raise ValueError(f"{name} does not match its axes")
        except BaseException:
            file.close()
            raise

    def _read(self, block: Span, name: str) -> Array:
        if name not in self._held:
            return self.schema.blanks(name, block.size)
        if not self.schema.swept:
            return read_array(self._file[name])[None]
        return block.flat(read_array(self._file[name], block.index))

    def read(self, block: Span, names: Collection[str]) -> Columns:
        with reading(self.path):
            return {name: self._read(block, name) for name in names}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()
