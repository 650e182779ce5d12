"""The result of `whom fit`, its schema, and that of the real slabs from which it is made."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import h5py
import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.reading.result_file import read_array
from whitneyhom.results.atomic import PathName
from whitneyhom.results.fits.lorentz import LorentzModel
from whitneyhom.results.fits.use import Use
from whitneyhom.results.hdf5 import write_table
from whitneyhom.results.json_text import plain
from whitneyhom.results.layout import Layout, shared_row
from whitneyhom.results.layout_file import read_layout
from whitneyhom.results.oblique import TANGENTIAL_SCALES
from whitneyhom.results.result import ZETA
from whitneyhom.results.slab import AMPLITUDES
from whitneyhom.results.table import MATRIX_SCALES, TRACEBACK, Scale, Schema, Table, Variable

# Where real slabs are solved: at a point's frequency, and halfway from there to the next higher one.
PLACES = ("at", "between")
_PORTS = ("front s", "front p", "back s", "back p")
_SLABS = ("place", "angle", "layers", "polarization")
_ERRORS = ("error", "unseen_error", "bulk_error")


@dataclass(frozen=True)
class FittedMedium:
    """What the fit of one cell gives beside its arrays. An error is NaN where nothing could be measured.

    error: the largest max(|Δr|, |Δt|) over the whole use. unseen_error: the same over those angles,
        thicknesses and frequencies alone that the search did not see. bulk_error: that of the bulk ζ.
    verdict: sentences on how good the medium is, and where it fails.
    from_bulk: the entries of ζ, as in "epsilon_xx", that the use leaves open and that follow the bulk ζ.
    undetermined: those that neither the use nor the bulk ζ gives. They are NaN in `zeta`, and a Lorentz
        model has those of vacuum.
    lorentz: the model in the cell's axes; None for a table, or if no real slab could be solved.
    served: for each polarization that the Lorentz model fails, the bands (low, high) in a/λ₀ that one serves.
    """

    error: float
    unseen_error: float
    bulk_error: float
    verdict: tuple[str, ...]
    from_bulk: tuple[str, ...]
    undetermined: tuple[str, ...]
    lorentz: LorentzModel | None
    served: dict[str, list[list[float]]]

    def plain(self, kind: str) -> dict[str, Any]:
        """The medium as JSON holds it. `kind` is the use's model."""
        model = {"kind": kind} | {
            name: getattr(self, name) for name in ("from_bulk", "undetermined", "served")
        }
        model |= self.lorentz.plain() if self.lorentz else {}
        return {name: plain(getattr(self, name)) for name in _ERRORS} | {
            "verdict": self.verdict,
            "model": model,
        }

    @classmethod
    def of_plain(cls, held: dict[str, Any]) -> "FittedMedium":
        model = held["model"]
        error, unseen, bulk = np.array([held[name] for name in _ERRORS], float).tolist()
        names = tuple(model["from_bulk"]), tuple(model["undetermined"])
        lorentz = LorentzModel.of_plain(model) if "terms" in model else None
        return cls(error, unseen, bulk, tuple(held["verdict"]), *names, lorentz, model["served"])


def largest(values: Array | Sequence[float], axis: Any = None) -> Any:
    """The largest of the values that are known, or NaN if there is none."""
    return np.fmax.reduce(values, axis=axis, initial=np.nan)


class FitResult(Table):
    """Arrays start with `layout.shape`: the swept axes, then frequency. What is undetermined is NaN.

    `columns` holds them under their names in the file. Each cell of a sweep has its own `medium`.
    """

    def __repr__(self) -> str:
        return f"<FitResult of {self.input.name} ({self.use.model}, {self.use.text()})>"

    @property
    def use(self) -> Use:
        return Use.of_plain(self.schema.flags["use"])

    @property
    def polarizations(self) -> tuple[str, ...]:
        return tuple(self.schema.scales["polarization"].values)

    @property
    def frequency(self) -> Array:
        """a/λ₀: (n,), or `layout.shape` where it differs between cells."""
        return shared_row(self.layout.frequencies)

    @property
    def zeta(self) -> Array:
        """(*shape, 6, 6): the fitted medium, in the cell's axes."""
        return self.columns["zeta"]

    @property
    def bulk_zeta(self) -> Array:
        return self.columns["bulk_zeta"]

    @property
    def status(self) -> Array:
        """(*shape): that of the real slabs, or "failed" where there is no medium."""
        return self.columns["status"]

    @property
    def errors(self) -> Array:
        """(*shape, places, angles, layers, polarizations): max(|Δr|, |Δt|), from both sides of the slab."""
        return self.columns["errors"]

    @property
    def error(self) -> float:
        """The largest error over the whole use, and over all cells of a sweep."""
        return float(largest(self.errors))

    @property
    def bulk_error(self) -> float:
        return float(largest(self.columns["bulk_errors"]))

    def cell_index(self, cell: int | None = None) -> tuple[int, ...]:
        """The place along the swept axes of a cell, counted from 0. It may be left out if there is one."""
        count = int(np.prod(self.layout.shape[:-1]))
        if (cell is None and count > 1) or not 0 <= (cell or 0) < count:
            raise InputError(
                f"This fit has {count:,} cell{'s' * (count > 1)}. Choose one from 0 to {count - 1}."
            )
        return tuple(map(int, np.unravel_index(cell or 0, self.layout.shape[:-1])))

    def medium(self, cell: int | None = None) -> FittedMedium:
        """The errors, the verdict and any Lorentz model of a cell, which is given as for `cell_index`."""
        self.cell_index(cell)
        return FittedMedium.of_plain(self.schema.flags.get("cells", [self.schema.flags])[cell or 0])

    def save(self, path: PathName) -> None:
        """Write a fit file. It replaces an earlier result, but no other file."""
        write_table(path, self)


def _scales(use: Use, polarizations: tuple[str, ...]) -> dict[str, Scale]:
    return MATRIX_SCALES | {
        "place": Scale(PLACES),
        "angle": Scale(use.angles, "degree", fixed=True),
        "layers": Scale(use.layers, fixed=True),
        "polarization": Scale(polarizations, fixed=True),
        "outgoing": Scale(_PORTS),
        "incoming": Scale(_PORTS),
    }


def _described(name: str, dtype: type, scales: tuple[str, ...], meaning: str, **rest: Any) -> Variable:
    return Variable(name, dtype, scales, {"long_name": meaning}, located=True, **rest)


def _of_point(name: str, meaning: str, **rest: Any) -> Variable:
    return _described(name, float, (), meaning, json=True, csv=True, **rest)


_STATUS = Variable("status", object, located=True, json=True, csv=True, drift="the status")
_REAL_SLABS = (
    Variable("bulk_zeta", complex, ZETA.scales, json=True, drift="the bulk ζ", scaled=True),
    _described(
        "amplitudes",
        complex,
        ("place", "angle", "layers", "outgoing", "incoming"),
        "r and t of the real slabs; NaN where they were not solved, or do not exist",
        drift="the real slabs",
    ),
    _of_point("discretization", "the largest estimated error of the real slabs' amplitudes"),
    _described("diffracted", float, ("place", "angle", "polarization"), "the most power in other orders"),
    _described("next_wave", float, ("angle", "polarization"), "what the next Bloch wave keeps over a row"),
    _described("second_wave", float, ("angle", "polarization"), "1 where another wave propagates, else 0"),
    _described("in_gap", float, ("angle", "polarization"), "1 in a Bragg gap at the zone edge, else 0"),
    Variable("notes", object, located=True, json=True, csv=True),
    TRACEBACK,
)


def real_slabs_schema(use: Use, polarizations: tuple[str, ...]) -> Schema:
    """What the workers solve at each point. It does not depend on the model, so any model can resume it."""
    matrix = Variable("berreman", complex, ("angle", *TANGENTIAL_SCALES))
    return Schema("fit", _scales(use, polarizations) | TANGENTIAL_SCALES, (_STATUS, *_REAL_SLABS, matrix))


def fit_schema(use: Use, polarizations: tuple[str, ...], media: list[dict[str, Any]]) -> Schema:
    """`media` has `FittedMedium.plain` of each cell."""
    validity = {"validity": f"fitted for {use.text()}; not a bulk property"}
    variables = (
        _STATUS,
        replace(ZETA, attributes=validity),
        _of_point("error", "the largest error at this frequency", drift="the error"),
        _of_point("between_error", "the largest error halfway to the next higher frequency"),
        _of_point("bulk_error", "the largest error of the bulk ζ at this frequency"),
        _of_point("passivity", "the least eigenvalue of (ζ - ζ†)/2i, which is negative for gain"),
        _described("errors", float, _SLABS, "max(|Δr|, |Δt|) of the fitted medium"),
        _described("bulk_errors", float, _SLABS, "max(|Δr|, |Δt|) of the bulk ζ"),
        *_REAL_SLABS,
    )
    head = media[0]
    if len(media) > 1:
        head = {n: max((m[n] for m in media if m[n] is not None), default=None) for n in _ERRORS}
        head |= {"model": {"kind": use.model}, "cells": media}
    return Schema(
        "fit",
        _scales(use, polarizations),
        variables,
        attributes={"amplitudes": AMPLITUDES, "use": json.dumps(use.plain()), "media": json.dumps(media)},
        flags=head | {"use": use.plain()},
        about=use.model_text(),
    )


def describe(file: h5py.File) -> tuple[Layout, Schema]:
    layout, media = read_layout(file), json.loads(file.attrs["media"])
    if len([FittedMedium.of_plain(held) for held in media]) != np.prod(layout.shape[:-1]):
        raise ValueError("the media do not match the cells")
    use = Use.of_plain(json.loads(file.attrs["use"]))
    return layout, fit_schema(use, tuple(read_array(file["polarization"])), media)
