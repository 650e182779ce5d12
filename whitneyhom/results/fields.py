"""The result of `whom fields`: fields on a grid, in one cell or across a slab, and its schema."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import h5py
import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.reading.result_file import read_array
from whitneyhom.results import files
from whitneyhom.results.atomic import PathName
from whitneyhom.results.columns import Columns
from whitneyhom.results.hdf5 import write_table
from whitneyhom.results.layers import layers_from
from whitneyhom.results.layout import Layout
from whitneyhom.results.stored import StoredInput
from whitneyhom.results.table import Scale, Schema, Source, Table, Variable, gather

COMPONENTS = ("Ex", "Ey", "Ez", "Hx", "Hy", "Hz")
MEANINGS = {
    "fine": "the fine field of a basis wave",
    "coarse": "its Whitney interpolant",
    "remainder": "fine minus coarse",
    "lattice": "the field of the real slab",
    "effective": "the field of the homogeneous slab",
    "rebuilt": "the fine field rebuilt from that of the homogeneous slab",
}
_ATTRIBUTES: dict[str, Callable[[Any], Any]] = {
    "dimension": int,
    "layers": layers_from,
    "frequency": float,
    "lattice_constant": float,
    "status": str,
    "adapted": bool,
}
# Waves whose k agree this closely may be returned in any mixture. A mesh splits a degenerate pair by less.
_DEGENERATE = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class FieldResult:
    """Fields at one frequency (a/λ₀). A case is one basis wave or, for a slab, one incident wave.

    layers: 0 for basis waves. Otherwise the slab fills 0 ≤ x ≤ `thickness`, and is lit from x < 0.
        All is then in the slab's frame, with y along the tangential wave vector. A half-space has inf.
    vectors: (3, 3), the lattice vectors as rows; for a slab the one across it comes first.
    lattice_constant: a in metres, or NaN.
    grid: the nodes (nx,), (ny,), (nz,), with nz = 1 in 2D: lattice coordinates from -½ to ½ for basis
        waves, and x, y, z for a slab.
    fields: each (cases, nx, ny, nz, 6), complex (E, Z₀H) in the order of COMPONENTS. Basis waves have
        "fine", "coarse" and "remainder"; a slab has "lattice", "effective" and "rebuilt".
    permittivity: (nx, ny, nz), that of the real structure; infinite in a perfect conductor.
    labels: for each case a title, as in "Hz +x" or "p 30°".
    polarizations: for each case "Ez", "Hz" or "3D", or for a slab "s" or "p".
    angles: (cases,) degrees; NaN for basis waves.
    k: (cases, 3) complex, in 2π/a: that of the Bloch wave, or of the incident wave.
    adapted: whether ζ was fitted to the slab.
    """

    input: StoredInput
    frequency: float
    dimension: int
    layers: float
    vectors: Array
    lattice_constant: float
    grid: tuple[Array, ...]
    fields: dict[str, Array]
    permittivity: Array
    labels: tuple[str, ...]
    polarizations: tuple[str, ...]
    angles: Array
    k: Array
    status: str
    notes: tuple[str, ...]
    adapted: bool = False

    @classmethod
    def collect(cls, source: Source) -> "FieldResult":
        schema, about = source.schema, source.schema.attributes
        columns = {name: values[0] for name, values in gather(source, schema.stored).items()}
        return cls(
            input=source.input,
            grid=tuple(schema.scales[name].values for name in schema.named["permittivity"].scales),
            fields={name: columns[name] for name in json.loads(about["fields"])},
            labels=schema.scales["case"].values,
            polarizations=tuple(columns["polarization"]),
            angles=columns["angle"],
            notes=tuple(about["notes"].splitlines()),
            **{name: columns[name] for name in ("vectors", "permittivity", "k")},
            **{name: convert(about[name]) for name, convert in _ATTRIBUTES.items()},
        )

    def __repr__(self) -> str:
        return f"<FieldResult of {self.input.name} ({', '.join(self.fields)}; {', '.join(self.labels)})>"

    @property
    def thickness(self) -> float:
        return self.layers * abs(float(self.vectors[0, 0]))

    @property
    def points(self) -> Array:
        """(nx, ny, nz, 3): the Cartesian position of each node, in units of a."""
        nodes = np.stack(np.meshgrid(*self.grid, indexing="ij"), axis=-1)
        return nodes if self.layers else nodes @ self.vectors

    def errors(self) -> dict[str, Array]:
        """For each coarse or rebuilt field, (cases,): the RMS over the nodes in the cell or slab of its
        difference from the real field, relative to the RMS of that."""
        x = self.grid[0]
        inside = (x >= 0) & (x <= self.thickness * (1 + 1e-12)) if self.layers else slice(None)
        real, *others = ("lattice", "effective", "rebuilt") if self.layers else ("fine", "coarse")
        parts = {name: self.fields[name][:, inside].reshape(len(self.labels), -1) for name in (real, *others)}
        with np.errstate(all="ignore"):
            size = np.linalg.norm(parts[real], axis=1)
            return {name: np.linalg.norm(parts[name] - parts[real], axis=1) / size for name in others}

    def table(self, tolerance: float = np.nan) -> Table:
        """A table of one point. The file does not hold the cell's tolerance."""
        about = {name: getattr(self, name) for name in _ATTRIBUTES}
        about |= {"fields": json.dumps(list(self.fields)), "notes": files.storable("\n".join(self.notes))}
        layout, schema = _described(about, self.vectors, self.grid, self.labels, tolerance)
        columns = {name: getattr(self, name) for name in ("vectors", "points", "permittivity", "k")}
        columns |= {"polarization": np.array(self.polarizations, object), "angle": self.angles, **self.fields}
        typed: Columns = {
            name: np.asarray(values, schema.named[name].dtype)[None] for name, values in columns.items()
        }
        return Table(layout, self.input, typed, schema)

    def to_xarray(self) -> Any:
        """The datasets of the field file as one `xarray.Dataset`."""
        return self.table().to_xarray()

    def save(self, path: PathName) -> None:
        """Write a field file. It replaces an earlier result, but no other file."""
        write_table(path, self.table())


def _matched_waves(got: Columns, want: Columns, vectors: Array) -> Columns:
    """Give each Bloch wave the baseline's phase or, among degenerate waves, the baseline's mixture."""
    new, old = (np.nan_to_num(found["fine"][0]).reshape(len(want["k"][0]), -1) for found in (got, want))
    k, mixture = want["k"][0], np.zeros((len(old), len(new)), complex)
    for wave in range(len(old)):
        if np.count_nonzero(alike := np.abs(k - k[wave]).max(axis=1) < _DEGENERATE) > 1:
            mixture[wave, alike] = np.linalg.lstsq(new[alike].T, old[wave])[0]
        else:
            mixture[wave, wave] = np.exp(1j * np.angle(np.vdot(new[wave], old[wave])))
    return {name: np.tensordot(mixture, got[name][0], 1)[None] for name in MEANINGS if name in got}


def _described(
    about: Mapping[str, Any],
    vectors: Array,
    nodes: tuple[Array, ...],
    labels: tuple[str, ...],
    tolerance: float,
) -> tuple[Layout, Schema]:
    layers, frequency = about["layers"], about["frequency"]
    grid, units = (tuple("xyz"), "a") if layers else (tuple("uvw"), "lattice vector")
    scales = {name: Scale(values, units, fixed=True) for name, values in zip(grid, nodes, strict=True)}
    scales |= {"case": Scale(labels, fixed=True), "component": Scale(COMPONENTS)}
    scales |= {"axis": Scale([*"xyz"]), "vector": Scale(np.arange(3))}
    variables = (
        Variable("vectors", float, ("vector", "axis"), {"units": "a"}, drift="the lattice"),
        Variable("points", float, (*grid, "axis"), {"units": "a"}),
        Variable("permittivity", complex, grid, drift="the permittivity"),
        Variable("polarization", object, ("case",)),
        Variable("angle", float, ("case",), {"units": "degree"}),
        Variable("k", complex, ("case", "axis"), {"units": "2 pi/a"}, drift="k"),
        *(
            Variable(n, complex, ("case", *grid, "component"), {"long_name": MEANINGS[n]}, drift="the field")
            for n in json.loads(about["fields"])
        ),
    )
    words = f"{layers} layers" if layers else "basis waves"
    schema = Schema(
        "fields",
        scales,
        variables,
        ("case",),
        about,
        about=f"{words}, {about['status']}",
        swept=False,
        align=_matched_waves if frequency and not layers else None,
    )
    cell = vectors, np.array(about["lattice_constant"]), np.array(tolerance), int(about["dimension"])
    return Layout((), np.array([frequency]), *cell, spectral_unit="", waves=0, grid=0), schema


def describe(file: h5py.File) -> tuple[Layout, Schema]:
    about = {name: file.attrs[name] for name in (*_ATTRIBUTES, "fields", "notes") if name != "adapted"}
    about["adapted"] = file.attrs.get("adapted", False)
    nodes = tuple(file[name][()] for name in ("xyz" if about["layers"] else "uvw"))
    return _described(about, file["vectors"][()], nodes, tuple(read_array(file["case"])), np.nan)
