"""ε and μ from the result file of an earlier run, as the material of a larger cell."""

import json
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.tensors import FixedTensor, Tabulated
from whitneyhom.errors import InputError
from whitneyhom.reading.result_file import open_file, read_array
from whitneyhom.reading.units import SPEED_OF_LIGHT

_ROUNDING = 1e-9  # relative: of a frequency after a change of units, and of an exact entry of ζ
_MARGIN = 3  # the true error stays within this many times its estimate
_TOO_COARSE = 0.1  # an error of interpolation, relative to ζ, that leaves no digit


@dataclass(frozen=True, eq=False)
class EarlierRun:
    """frequencies: (n,) ascending, as its own a/λ₀. zeta, error: (n, 6, 6). `a` is in metres, or None."""

    frequencies: Array
    zeta: Array
    error: Array
    status: Array
    tolerance: float
    a: float | None
    resolved: str

    def named(self, frequency: float) -> str:
        hertz = f" ({frequency * SPEED_OF_LIGHT / self.a:.6g} Hz)" if self.a else ""
        return f"{frequency:.6g}{hertz}"


@lru_cache(maxsize=4)
def read_run(content: bytes) -> EarlierRun:
    with open_file(content, "run") as file:
        if "berreman" in file:
            raise InputError("its ζ holds at one angle only; run it again without `incidence.angle`")
        if file["status"].size != file["status"].shape[-1]:
            swept = ", ".join(json.loads(file.attrs["swept"]))
            raise InputError(f"it sweeps {swept}, and so holds several materials; run one, with --set")
        order = np.argsort(frequencies := file["normalized_frequency"][()].ravel())
        zeta = file["zeta"][()].reshape(-1, 6, 6)
        share = np.fmax(file["indicators/discretization"][()].reshape(-1, 1, 1), _ROUNDING)
        error = share * np.abs(np.nan_to_num(zeta)).max(axis=(1, 2), keepdims=True) * np.ones((6, 6))
        if "zeta_error" in file:
            error = np.fmax(error, file["zeta_error"][()].reshape(-1, 6, 6))
        a = file["cell/lattice_constant"][...].item()
        return EarlierRun(
            frequencies=frequencies[order],
            zeta=zeta[order],
            error=_MARGIN * error[order],
            status=read_array(file["status"]).ravel()[order],
            tolerance=file["cell/tolerance"][...].item(),
            a=a if a > 0 else None,
            resolved=str(read_array(file["input/resolved"])),
        )


def _brackets(run: EarlierRun, wanted: Array) -> tuple[Array, Array]:
    """(n,) each: the rows below and above each frequency. They are the same where it was solved."""
    below = np.searchsorted(run.frequencies, wanted * (1 + _ROUNDING), side="right") - 1
    above = np.searchsorted(run.frequencies, wanted * (1 - _ROUNDING))
    if (outside := (below < 0) | (above == len(run.frequencies))).any():
        held = " to ".join(map(run.named, np.unique(run.frequencies[[0, -1]])))
        raise InputError(
            f"its own a/λ₀ would be {run.named(wanted[outside][0])}, outside its range of {held}, and a "
            "result is never extrapolated; run its cell at these frequencies"
        )
    return below, above


def _check_row(run: EarlierRun, row: int, gain: bool) -> None:
    zeta, error = run.zeta[row], run.error[row]
    where = f"at its a/λ₀ = {run.named(run.frequencies[row])}"
    if run.status[row] != "ok":
        raise InputError(f"{where} its status is {run.status[row]}; stay with points that are ok")
    if not np.isfinite(zeta).all():
        raise InputError(
            f"{where} some entries of ζ are undetermined; run its cell with both polarizations and all axes"
        )
    coupling = np.where(np.abs(zeta) > error, np.abs(zeta), 0)
    if size := max(coupling[:3, 3:].max(), coupling[3:, :3].max()):
        raise InputError(
            f"{where} it has magnetoelectric coupling, with ξ or η of {size:.2g}, and a material has only "
            "ε and μ; centre its cell on a point of inversion if it has one, or put its shapes in this cell"
        )
    if not gain and (least := np.linalg.eigvalsh(_loss(zeta))[0]) < -error.max():
        raise InputError(
            f"{where} its ε or μ has gain, with an imaginary part of {least:.2g}, as effective ones may "
            "beside a resonance; add `gain: true` to take them as they are"
        )


def _loss(matrices: Array) -> Array:
    return (matrices - matrices.conj().mT) / 2j


def _tidied(tensors: Array, error: Array, gain: bool) -> Array:
    """(n, 3, 3) without the entries, the asymmetry and the gain that are only the result's error."""
    tensors = np.where((np.abs(tensors) <= error).all(axis=0) & ~np.eye(3, dtype=bool), 0, tensors)
    is_reciprocal = (np.abs(tensors - tensors.mT) <= error + error.mT).all()
    values, vectors = np.linalg.eigh(_loss(tensors))
    dust = _ROUNDING * np.abs(tensors).max(axis=(1, 2))[:, None]
    values[(np.abs(values) if gain else values) < dust] = 0
    tensors = (tensors + tensors.conj().mT) / 2 + 1j * (vectors * values[:, None]) @ vectors.conj().mT
    return (tensors + tensors.mT) / 2 if is_reciprocal else tensors


def _interpolation_error(run: EarlierRun, wanted: Array, below: Array) -> float:
    """Relative to ζ: the next term of Newton's formula or, with no third point, a step's whole change."""
    f, zeta = run.frequencies, np.nan_to_num(run.zeta)
    slopes = np.diff(zeta, axis=0) / np.diff(f)[:, None, None]
    if len(f) > 2:
        bends = np.abs(np.diff(slopes, axis=0)).max(axis=(1, 2)) / (f[2:] - f[:-2])
        bends = np.maximum(np.r_[bends[0], bends], np.r_[bends, bends[-1]])
    else:
        bends = np.abs(slopes).max(axis=(1, 2)) / np.diff(f)
    errors = bends[below] * (wanted - f[below]) * (f[below + 1] - wanted)
    return float((errors / np.abs(zeta[below]).max(axis=(1, 2))).max())


@lru_cache(maxsize=16)
def tensors_of(
    run: EarlierRun, period: float, frequencies: tuple[float, ...], gain: bool
) -> tuple[Tabulated, Tabulated, tuple[str, ...]]:
    """ε, μ and notes, for a cell whose a is 1/`period` times the earlier one, at its `frequencies`."""
    wanted = period * np.array(frequencies)
    below, above = _brackets(run, wanted)
    rows = np.union1d(below, above)
    for row in rows:
        _check_row(run, row, gain)
    between = below < above
    error = _interpolation_error(run, wanted[between], below[between]) if between.any() else 0
    cause = f"straight lines between its frequencies may be off by {error:.1g} of ζ"
    if error > _TOO_COARSE:
        raise InputError(f"{cause}; run its cell at more frequencies, or at these")
    eps, mu = (
        Tabulated(
            tuple((run.frequencies[rows] / period).tolist()),
            tuple(map(FixedTensor.of, _tidied(run.zeta[rows][block], run.error[rows][block], gain))),
        )
        for block in (np.s_[:, :3, :3], np.s_[:, 3:, 3:])
    )
    return eps, mu, (cause,) * bool(error > run.tolerance)
