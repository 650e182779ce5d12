"""What the files of runs and of slabs share: the swept axes, the frequencies and the cells."""

import json

import h5py
import numpy as np

from whitneyhom.reading.result_file import read_array
from whitneyhom.results import files
from whitneyhom.results.layout import SPECTRAL_NAMES, Layout, SweptAxis, shared_row


def write_layout(file: h5py.File, layout: Layout) -> tuple[list[h5py.Dataset], str]:
    """Returns the scales of the leading axes, and the names of the other coordinates along them."""
    file.attrs.update(dimension=layout.dimension, spectral_unit=layout.spectral_unit)
    leading, coordinates = _write_axes(file, layout)
    cells = leading[:-1]
    vectors = files.write_scale(file, "cell/vector", np.arange(3))
    components = files.write_scale(file, "cell/component", [*"xyz"])
    files.write_array(file, "cell/vectors", layout.vectors, [*cells, vectors, components], units="a")
    files.write_array(file, "cell/lattice_constant", layout.lattice_constant, cells, units="m")
    files.write_array(file, "cell/tolerance", layout.tolerance, cells)
    return leading, coordinates


def _write_axes(file: h5py.File, layout: Layout) -> tuple[list[h5py.Dataset], str]:
    scales = [
        files.write_scale(
            file, files.link_name(axis.path), axis.array(), path=files.storable(axis.path), units=axis.unit
        )
        for axis in layout.axes
    ]
    file.attrs["swept"] = json.dumps([files.link_name(axis.path) for axis in layout.axes])
    values, units = layout.frequency_scale()
    scales.append(files.write_scale(file, "frequency", values, units=units))
    files.write_array(file, "normalized_frequency", layout.frequencies, scales, units="a/lambda0")
    names = ["normalized_frequency"]
    for unit, name in SPECTRAL_NAMES.items() if layout.has_units else ():
        values = shared_row(layout.physical(unit))
        files.write_array(file, name, values, scales[-values.ndim :], units=unit)
        names.append(name)
    return scales, " ".join(names)


def read_layout(file: h5py.File, waves: int = 0, grid: int = 0) -> Layout:
    scales = [file[name] for name in json.loads(file.attrs["swept"])]
    frequencies = file["normalized_frequency"][()]
    if frequencies.shape != (*map(len, scales), len(file["frequency"])):
        raise ValueError("the frequencies do not match their axes")
    if file["frequency"].attrs["units"] == "a/lambda0":
        frequencies = np.broadcast_to(file["frequency"][()], frequencies.shape)
    axes = (SweptAxis(s.attrs["path"], tuple(read_array(s).tolist()), s.attrs["units"]) for s in scales)
    return Layout(
        axes=tuple(axes),
        frequencies=frequencies,
        vectors=file["cell/vectors"][...],
        lattice_constant=file["cell/lattice_constant"][...],
        tolerance=file["cell/tolerance"][...],
        dimension=int(file.attrs["dimension"]),
        spectral_unit=file.attrs["spectral_unit"],
        waves=waves,
        grid=grid,
    )
