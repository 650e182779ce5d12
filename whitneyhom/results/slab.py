"""The result of `whom slab`: a real slab beside its homogenized models, and its schema."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import h5py
import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.reading.result_file import read_array
from whitneyhom.results.atomic import PathName
from whitneyhom.results.columns import Columns
from whitneyhom.results.hdf5 import write_table
from whitneyhom.results.layers import exported_layers, layers_from
from whitneyhom.results.layout import Layout, SweptAxis, shared_row
from whitneyhom.results.layout_file import read_layout
from whitneyhom.results.oblique import MATRICES, TANGENTIAL_SCALES
from whitneyhom.results.result import ZETA
from whitneyhom.results.stored import StoredInput
from whitneyhom.results.table import MATRIX_SCALES, TRACEBACK, Scale, Schema, Source, Table, Variable, gather

AMPLITUDES = (
    "r and t are zeroth-order amplitudes of Ez (s) or Z0 Hz (p) on the axis y = z = 0: r at the lit face and "
    "t at the other, over the incident amplitude at the lit face. In the slab's frame the normal is x, and "
    "the plane of incidence xy."
)
_ADMITTANCE = "-Hy/Ez (s) or Ey/Hz (p) of a wave toward +x in the medium outside; 0 where there is none"
_ROWS = ("angle", "polarization")
# The datasets that are attributes of a `SlabResult`.
_OWN = ("zeta", "bulk_zeta", "status", "notes", "discretization")


@dataclass(frozen=True, eq=False)
class Response:
    """What one slab does to a plane wave. Every array is (*shape, angles, incident polarizations).

    r, t: zeroth-order amplitudes of Ez (s) or Hz (p), r at the front face and t at the back face.
    r_cross, t_cross: those of the other polarization. In vacuum each squared modulus is a power.
    r_back, ...: the same for a wave that comes from behind, with the same k_y; NaN where none can.
    R, T: all the reflected and transmitted power, in both polarizations and every order.
    diffracted: the part of R + T that is not in the zeroth order.
    A half-space has no t and no T.
    """

    r: Array
    t: Array
    r_cross: Array
    t_cross: Array
    r_back: Array
    t_back: Array
    r_back_cross: Array
    t_back_cross: Array
    R: Array
    T: Array
    diffracted: Array

    @property
    def absorption(self) -> Array:
        return _absorption(self.R, self.T)

    def arrays(self) -> dict[str, Array]:
        """All of the above by name, with the absorption."""
        return {f.name: getattr(self, f.name) for f in fields(self)} | {"absorption": self.absorption}


@dataclass(frozen=True, eq=False, repr=False)
class SlabResult:
    """Arrays start with `layout.shape`: the swept axes, then frequency. What is undetermined is NaN.

    layers: infinite for a half-space. angles: (angles,) degrees. polarizations: "s", "p" or both.
    responses: "lattice", the real slab, and "effective", the homogeneous one with `zeta`. If `adapted`,
        "bulk" is the one with `bulk_zeta`. "pointwise", if it was asked for, has ζ(r) left unaveraged.
        If `is_nonlocal`, "effective" has ζ(k_t) and the surface matrices, "bare" has ζ(k_t) alone, and
        "local" has `zeta`. If `is_real_only`, there is only "lattice", and `zeta` and the errors are NaN.
    zeta, bulk_zeta: (*shape, 6, 6). They differ only if `adapted`, and `zeta` then suits this slab alone.
    status, notes: (*shape, angles, polarizations) text; notes are one sentence a line. The status is that of
        the comparison; `lattice_status` and `zeta_status` tell the real slab's from that of the local ζ.
    discretization: likewise, the estimated error of the real slab's amplitudes.
    columns: any other dataset of the file, such as `admittance`, `berreman` or `traceback`.
    """

    layout: Layout
    input: StoredInput
    layers: float
    angles: Array
    polarizations: tuple[str, ...]
    responses: dict[str, Response]
    zeta: Array
    bulk_zeta: Array
    status: Array
    notes: Array
    discretization: Array
    columns: Columns = field(default_factory=dict)

    @classmethod
    def collect(cls, source: Source) -> "SlabResult":
        schema, columns = source.schema, gather(source, source.schema.stored)
        responses = {
            model: Response(*(columns.pop(dataset_name(model, f.name)) for f in fields(Response)))
            for model in json.loads(schema.attributes["responses"])
        }
        angles, polarizations = (schema.scales[name].values for name in _ROWS)
        own = {name: columns.pop(name) for name in _OWN}
        layers = layers_from(schema.constants["layers"])
        return cls(
            source.layout, source.input, layers, angles, polarizations, responses, **own, columns=columns
        )

    def __repr__(self) -> str:
        return f"<SlabResult of {self.input.name} ({self.layers} layers, shape {self.shape})>"

    @property
    def shape(self) -> tuple[int, ...]:
        return (*self.layout.shape, len(self.angles), len(self.polarizations))

    @property
    def axes(self) -> tuple[SweptAxis, ...]:
        return self.layout.axes

    @property
    def frequency(self) -> Array:
        """a/λ₀: (n,), or `layout.shape` where it differs between cells."""
        return shared_row(self.layout.frequencies)

    @property
    def adapted(self) -> bool:
        return "bulk" in self.responses

    @property
    def is_nonlocal(self) -> bool:
        return "bare" in self.responses

    @property
    def is_real_only(self) -> bool:
        return "effective" not in self.responses

    @property
    def lattice_status(self) -> Array:
        """The status of the real slab alone. A file from before it was kept gives that of the comparison."""
        own = self.columns.get("lattice_status", self.status)
        return np.where(own == "", self.status, own)

    @property
    def zeta_status(self) -> Array:
        """The status of the local ζ, which is "failed" where its slab is NaN. It is "" if it is not known."""
        return self.columns.get("zeta_status", np.full(self.shape, "", object))

    @property
    def lattice(self) -> Response:
        return self.responses["lattice"]

    @property
    def effective(self) -> Response:
        if self.is_real_only:
            return Response(*(np.nan * getattr(self.lattice, f.name) for f in fields(Response)))
        return self.responses["effective"]

    @property
    def error(self) -> Array:
        """max(|Δr|, |Δt|) of the effective slab."""
        return self.error_of("effective")

    @property
    def cross_error(self) -> Array:
        """The same for the cross-polarized amplitudes."""
        return self.error_of("effective", ("r_cross", "t_cross"))

    def error_of(self, model: str, amplitudes: tuple[str, ...] = ("r", "t")) -> Array:
        """The largest difference in these amplitudes between one of `responses` and the real slab."""
        pair = self.effective if model == "effective" else self.responses[model], self.lattice
        return _distance(*(getattr(response, name) for name in amplitudes for response in pair))

    def table(self) -> Table:
        """The datasets of the slab file."""
        columns = self.columns | {name: getattr(self, name) for name in _OWN}
        for model, response in self.responses.items():
            columns |= {dataset_name(model, name): values for name, values in response.arrays().items()}
        schema = slab_schema(self.layers, self.angles, self.polarizations, list(self.responses))
        return Table(self.layout, self.input, columns, schema)

    def to_xarray(self) -> Any:
        """The datasets of the slab file as one `xarray.Dataset`."""
        return self.table().to_xarray()

    def save(self, path: PathName) -> None:
        """Write a slab file. It replaces an earlier result, but no other file."""
        write_table(path, self.table())


def _absorption(reflectance: Array, transmittance: Array) -> Array:
    return 1 - reflectance - transmittance


def _distance(*pairs: Array) -> Array:
    """The largest of |first - second|, |third - fourth| and so on, among those that exist."""
    return np.fmax.reduce([np.abs(a - b) for a, b in zip(pairs[::2], pairs[1::2], strict=True)], axis=0)


def dataset_name(model: str, quantity: str) -> str:
    """R and T are spelled out, so that names differ in more than letter case."""
    return f"{model}_" + {"R": "reflectance", "T": "transmittance"}.get(quantity, quantity)


def _of_row(name: str, dtype: type, **rest: Any) -> Variable:
    return Variable(name, dtype, _ROWS, located=True, json=True, csv=True, **rest)


def _response_variables(model: str) -> Iterator[Variable]:
    for name in (*(f.name for f in fields(Response)), "absorption"):
        dtype = complex if name[0] in "rt" else float
        variable = _of_row(dataset_name(model, name), dtype, alias=f"{model}/{name}", drift="the response")
        if name == "absorption":
            variable = replace(
                variable, derive=_absorption, inputs=tuple(dataset_name(model, n) for n in "RT")
            )
        yield variable


def _error_variable(name: str, model: str, suffix: str = "") -> Variable:
    inputs = tuple(f"{slab}_{amplitude}{suffix}" for amplitude in "rt" for slab in (model, "lattice"))
    return _of_row(name, float, derive=_distance, inputs=inputs, in_file=model == "effective")


def _nonlocal_variables() -> Iterator[Variable]:
    yield _of_row("next_wave", float)
    for name, meaning in MATRICES.items():
        yield Variable(name, complex, ("angle", *TANGENTIAL_SCALES), {"long_name": meaning}, located=True)


def slab_schema(
    layers: float, angles: Array, polarizations: tuple[str, ...], models: Sequence[str]
) -> Schema:
    adapted, is_nonlocal = "bulk" in models, "bare" in models
    errors = [("error", ""), ("cross_error", "_cross")] * ("effective" in models)
    validity = "fitted to this slab and these angles; not a bulk property" if adapted else "bulk"
    scales = {
        "angle": Scale(angles, "degree", fixed=True),
        "polarization": Scale(polarizations, fixed=True, heading="incident_polarization"),
        "side": Scale(["front", "back"]),
    }
    variables = (
        _of_row("status", object, drift="the status"),
        *(variable for model in models for variable in _response_variables(model)),
        *(_error_variable(name, "effective", suffix) for name, suffix in errors),
        _of_row("discretization", float),
        *(_error_variable(f"{m}_error", m) for m in models if m not in ("lattice", "effective")),
        replace(ZETA, attributes={"validity": validity}, located=False),
        Variable("bulk_zeta", complex, ZETA.scales, json=adapted),
        Variable("admittance", complex, (*_ROWS, "side"), {"long_name": _ADMITTANCE}, optional=True),
        *(_nonlocal_variables() if is_nonlocal else ()),
        _of_row("notes", object),
        _of_row("lattice_status", object, optional=True),
        _of_row("zeta_status", object, optional=True),
        TRACEBACK,
    )
    return Schema(
        "slab",
        MATRIX_SCALES | scales | (TANGENTIAL_SCALES if is_nonlocal else {}),
        variables,
        rows=_ROWS,
        attributes={"amplitudes": AMPLITUDES, "layers": layers, "responses": json.dumps(list(models))},
        constants={"layers": exported_layers(layers)},
        flags={"adapted": adapted} | ({"nonlocal": True} if is_nonlocal else {}),
        about=f"{layers} layers ({', '.join(models)})",
    )


def describe(file: h5py.File) -> tuple[Layout, Schema]:
    layers, models = layers_from(file.attrs["layers"]), json.loads(file.attrs["responses"])
    polarizations = tuple(read_array(file["polarization"]))
    return read_layout(file), slab_schema(layers, file["angle"][()], polarizations, models)
