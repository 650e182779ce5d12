"""The result of `whom run`: its schema, and the labelled array of homogenized points."""

from dataclasses import dataclass, replace
from operator import itemgetter
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.results.atomic import PathName
from whitneyhom.results.columns import ENTRY_NAMES, ZETA_BLOCKS, Columns
from whitneyhom.results.hdf5 import write_table
from whitneyhom.results.layout import Layout, SweptAxis, shared_row
from whitneyhom.results.layout_file import read_layout
from whitneyhom.results.oblique import OBLIQUE_SCALES, OBLIQUE_VARIABLES
from whitneyhom.results.point import INDICATORS, Point
from whitneyhom.results.stored import StoredInput
from whitneyhom.results.table import MATRIX_SCALES, TRACEBACK, Scale, Schema, Table, Variable

if TYPE_CHECKING:
    from whitneyhom.results.quantities.estimate import Estimate

ZETA = Variable(
    "zeta",
    complex,
    tuple(MATRIX_SCALES),
    located=True,
    json=True,
    drift="ζ",
    entries=ENTRY_NAMES,
    scaled=True,
)
_WAVE = "waves/wave"
_WAVE_LABELS = ("waves/polarization", "waves/direction")


def run_schema(layout: Layout) -> Schema:
    """The indicators describe a solve, and the waves' phases are arbitrary, so neither is compared."""
    counts = {_WAVE: layout.waves, "waves/lattice_vector": 3, "waves/edge": 12, "waves/face": 6}
    scales = MATRIX_SCALES | dict.fromkeys(("i", "j", "waves/component"), Scale([*"xyz"]))
    scales |= {name: Scale(np.arange(count)) for name, count in counts.items()}
    k_names = tuple(f"k_{axis} of wave {wave}" for wave in range(layout.waves) for axis in "xyz")
    variables = [
        Variable("status", object, located=True, json=True, csv=True, drift="the status"),
        ZETA,
        Variable("zeta_error", float, tuple(MATRIX_SCALES), located=True, optional=True, json=True),
        Variable("zeta_imag_error", float, tuple(MATRIX_SCALES), located=True, optional=True),
        *(
            Variable(
                n, complex, ("i", "j"), derive=itemgetter(part), inputs=("zeta",), located=True, csv=True
            )
            for n, part in ZETA_BLOCKS.items()
        ),
        Variable("waves/direction", np.int32, (_WAVE, "waves/lattice_vector"), json=True),
        Variable("waves/polarization", object, (_WAVE,), json=True),
        Variable(
            "set", object, derive=_wave_set, inputs=_WAVE_LABELS, in_file=False, drift="the set of waves"
        ),
        Variable(
            "waves/k", complex, (_WAVE, "waves/component"), json=True, drift="k", entries=k_names, scaled=True
        ),
        *(Variable(f"waves/{f}_circulations", complex, (_WAVE, "waves/edge")) for f in "eh"),
        *(Variable(f"waves/{f}_fluxes", complex, (_WAVE, "waves/face")) for f in "db"),
        *(Variable(f"indicators/{n}", float, optional=True, json=True, csv=n) for n in INDICATORS),
        *(OBLIQUE_VARIABLES if layout.oblique else ()),
        Variable("notes", object, json=True, csv=True),
        *(Variable(f"solver/{name}", object, json=name) for name in ("engine", "resolution")),
        TRACEBACK,
    ]
    if layout.grid:
        grid = {f"pointwise/{u}": n for u, n in zip("uvw", layout.grid_shape, strict=True)}
        scales |= {name: Scale((np.arange(n) + 0.5) / n - 0.5) for name, n in grid.items()}
        variables.append(Variable("pointwise/zeta", complex, (*grid, *MATRIX_SCALES)))
    if layout.oblique:
        scales |= OBLIQUE_SCALES
    about = "ζ at an angle" if layout.oblique else "the bulk ζ"
    return Schema("run", scales, tuple(variables), about=about, listed="waves/polarization", align=_matched_k)


def point_values(point: Point) -> dict[str, Any]:
    """A point under the names of the schema."""
    return {
        "status": point.status,
        "zeta": point.zeta,
        "zeta_error": point.zeta_error,
        "zeta_imag_error": point.zeta_imag_error,
        "waves/direction": point.directions,
        "waves/polarization": point.polarizations,
        "waves/k": point.k,
        **{f"waves/{f}_circulations": point.circulations[:, i] for i, f in enumerate("eh")},
        **{f"waves/{f}_fluxes": point.fluxes[:, i] for i, f in enumerate("db")},
        **{f"indicators/{name}": value for name, value in point.indicators.items()},
        "notes": "\n".join(" ".join(note.split()) for note in point.notes),
        "solver/engine": point.engine,
        "solver/resolution": point.resolution,
        "pointwise/zeta": point.pointwise,
    }


def describe(file: h5py.File) -> tuple[Layout, Schema]:
    layout = read_layout(file, len(file[_WAVE]), len(file["pointwise/u"]) if "pointwise/zeta" in file else 0)
    layout = replace(layout, oblique="berreman" in file)
    return layout, run_schema(layout)


def _wave_names(polarizations: Array, directions: Array) -> Array:
    """(points, waves) text, as in "Hz [1, 0, 0]"; empty for a wave that is absent."""
    pairs = zip(polarizations.tolist(), directions.tolist(), strict=True)
    return np.array([[p and f"{p} {d}" for p, d in zip(*pair, strict=True)] for pair in pairs], object)


def _wave_set(polarizations: Array, directions: Array) -> Array:
    names = _wave_names(polarizations, directions)
    return np.array([", ".join(sorted(filter(None, row))) or "none" for row in names], object)


def _matched_k(got: Columns, want: Columns, vectors: Array) -> Columns:
    """(points, waves, 3): for each baseline wave, the nearest like one, in the baseline's zone.

    Two waves of one direction may change places where they cross, and K = ½ is K = -½.
    vectors: (points, 3, 3).
    """
    new, old = (_wave_names(*(found[name] for name in _WAVE_LABELS)) for found in (got, want))
    alike = new[:, None] == old[:, :, None]
    steps = got["waves/k"][:, None] - want["waves/k"][:, :, None]
    turns = np.round(np.einsum("pij,pabj->pabi", vectors, np.nan_to_num(steps.real)))
    shifts = np.einsum("pji,pabi->pabj", np.linalg.inv(vectors), turns)
    distances = np.where(
        alike, np.nan_to_num(np.abs(steps - shifts).max(-1), nan=np.finfo(float).max), np.inf
    )
    nearest = distances.argmin(-1)[..., None, None]
    matched = np.take_along_axis(got["waves/k"][:, None] - shifts, nearest, axis=2)[:, :, 0]
    return {"waves/k": np.where(alike.any(-1, keepdims=True), matched, want["waves/k"])}


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Result(Table):
    """Every array starts with `shape`: the swept axes, in the order of `axes`, then frequency.

    `columns` holds the arrays under their names in the result file. What is undetermined is NaN.
    """

    def __init__(
        self, layout: Layout, input: StoredInput, columns: Columns, schema: Schema | None = None
    ) -> None:
        super().__init__(layout, input, columns, schema or run_schema(layout))

    def save(self, path: PathName) -> None:
        """Write a result file. It replaces an earlier result, but no other file."""
        write_table(path, self)

    def quantity(self, expression: str) -> "Estimate":
        """A named quantity, or an expression such as `n_xy - n_xz`, with its `value`, `error` and `unit`.

        The arrays have `shape`, without the frequency axis for one number of each cell, as `fill` is.
        """
        from whitneyhom.results.quantities.formula import Formula

        return Formula.parse(expression).determined(self)

    def to_xarray(self, *expressions: str) -> Any:
        """The result as an `xarray.Dataset`, with n and Z of each wave, `fill`, and the given expressions.

        Each of these quantities has its error under its name with `_error` added.
        """
        from whitneyhom.results.quantities.exported import whole_quantities

        data = super().to_xarray()
        for name, found in whole_quantities(self, expressions).items():
            along, units = (
                data["status"].dims[: found.value.ndim],
                {"units": found.unit} if found.unit else {},
            )
            data[name], data[f"{name}_error"] = (along, found.value, units), (along, found.error, units)
        return data

    def __repr__(self) -> str:
        names = [*(axis.path for axis in self.axes), "frequency"]
        sizes = ", ".join(f"{name}: {size}" for name, size in zip(names, self.shape, strict=True))
        return f"<Result of {self.input.name} ({sizes})>"

    @property
    def shape(self) -> tuple[int, ...]:
        return self.layout.shape

    @property
    def axes(self) -> tuple[SweptAxis, ...]:
        return self.layout.axes

    @property
    def frequency(self) -> Array:
        """a/λ₀: (n,), or `shape` where it differs between cells, as when a is swept at fixed wavelengths."""
        return shared_row(self.layout.frequencies)

    @property
    def spectral_unit(self) -> str:
        """The unit that suits the cell file: "THz", "nm" or "eV"; empty for a cell without units."""
        return self.layout.spectral_unit or ("THz" if self.layout.has_units else "")

    def physical_axis(self, unit: str | None = None) -> Array | None:
        """`frequency` in "THz", "nm" or "eV" (default `spectral_unit`): (n,) or `shape`; else None."""
        return shared_row(self.layout.physical(unit or self.spectral_unit)) if self.layout.has_units else None

    @property
    def zeta(self) -> Array:
        """(*shape, 6, 6) complex: (D, B) = ζ (E, H), with ζ = [[ε, ξ], [η, μ]]."""
        return self.columns["zeta"]

    @property
    def epsilon(self) -> Array:
        return self.zeta[ZETA_BLOCKS["epsilon"]]

    @property
    def xi(self) -> Array:
        return self.zeta[ZETA_BLOCKS["xi"]]

    @property
    def eta(self) -> Array:
        return self.zeta[ZETA_BLOCKS["eta"]]

    @property
    def mu(self) -> Array:
        return self.zeta[ZETA_BLOCKS["mu"]]

    @property
    def status(self) -> Array:
        """`shape`, text: "ok", "zone_edge_gap", "unconverged" or "failed"."""
        return self.columns["status"]

    @property
    def notes(self) -> Array:
        """`shape`, text: the point's warnings, one sentence a line."""
        return self.columns["notes"]

    @property
    def indicators(self) -> dict[str, Array]:
        return {
            name: self.columns[f"indicators/{name}"]
            for name in (*INDICATORS, *["next_wave"] * self.layout.oblique)
        }

    @property
    def k(self) -> Array:
        """(*shape, waves, 3) complex, Cartesian, in 2π/a, in the first zone; NaN for an absent wave."""
        return self.columns["waves/k"]

    @property
    def directions(self) -> Array:
        """(*shape, waves, 3) integer lattice directions; zero for a wave that is absent."""
        return self.columns["waves/direction"]

    @property
    def polarizations(self) -> Array:
        """(*shape, waves) text: "Ez", "Hz" or "3D"; empty for a wave that is absent."""
        return self.columns["waves/polarization"]

    @property
    def berreman(self) -> Array | None:
        """(*shape, 4, 4): M on (Et, Es, Ht, Hs), with dψ/dn = iωMψ. None without an angle of incidence."""
        return self.columns.get("berreman")

    @property
    def surface_front(self) -> Array | None:
        """Likewise: it takes ψ just in front of a slab to that of the medium."""
        return self.columns.get("surface_front")

    @property
    def surface_back(self) -> Array | None:
        """Likewise: it takes ψ of the medium to that just behind a slab."""
        return self.columns.get("surface_back")

    @property
    def pointwise(self) -> Array | None:
        """(*shape, n, n, n or 1, 6, 6): ζ(r) at the lattice coordinates (j + ½)/n - ½, if it was kept."""
        return self.columns.get("pointwise/zeta")
