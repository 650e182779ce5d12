"""ε and μ of one cell of a fit or a run, and the frequencies at which a table of them is written."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.results.columns import zeta_scale
from whitneyhom.results.fits.lorentz import LorentzModel
from whitneyhom.results.fits.result import FitResult
from whitneyhom.results.fits.verdict import runs
from whitneyhom.results.layout import Layout
from whitneyhom.results.stored import StoredInput
from whitneyhom.results.summary import physical_text
from whitneyhom.results.table import Source, gather
from whitneyhom.results.touchstone import hertz_per_unit

# The entries of ζ that a format takes: ε and μ whole, or their diagonals.
TENSORS = np.kron(np.eye(2), np.ones((3, 3))).astype(bool)
DIAGONALS = np.eye(6, dtype=bool)
# A solver's straight lines between the rows of a table stay this close to the medium, relative to each entry
# or to 1. It is a hundredth of the error at which a fit is said to fail.
STRAIGHTNESS = 1e-3
# A step is halved at most so often, since no number of rows follows a pole.
_HALVINGS = 14
# What is below this share of ζ is the rounding of a solve.
_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class CellMedium:
    """One cell's medium in the cell's axes, with exp(-iωt).

    cell: its place in a sweep, counted from 0. a: the lattice constant in metres; None without units.
    listed: (n, 6, 6), ζ at the cell's frequencies, in their order. What is undetermined is NaN.
    status: (n,). noise: (n, 6, 6), the size below which an entry counts as 0.
    rows: the places of those frequencies that are exported, by rising frequency.
    """

    layout: Layout
    input: StoredInput
    cell: int
    listed: Array
    noise: Array
    status: Array
    rows: Array
    fit: FitResult | None = None
    lorentz: LorentzModel | None = None

    @property
    def a(self) -> float | None:
        return float(self.layout.lattice_constant.flat[self.cell]) if self.layout.has_units else None

    @property
    def frequencies(self) -> Array:
        """The exported a/λ₀, rising."""
        return self.layout.frequencies.reshape(-1, len(self.listed))[self.cell, self.rows]

    @property
    def hertz(self) -> float:
        """The frequency at which a/λ₀ = 1."""
        return hertz_per_unit(self.a)

    @property
    def undetermined(self) -> Array:
        """(6, 6): the entries that are NaN throughout, and are exported as those of vacuum."""
        return np.logical_and.reduce(np.isnan(self.listed[self.rows]))

    @property
    def nonzero(self) -> Array:
        """(6, 6): the entries that exceed their noise somewhere."""
        return np.logical_or.reduce((np.abs(self.listed) > self.noise)[self.rows])

    def kept(self, entries: Array) -> "CellMedium":
        """The medium with only these entries (6, 6), which are `TENSORS` or `DIAGONALS`."""
        model, block = self.lorentz, entries[:3, :3]
        if model:
            terms = tuple(replace(term, sigma=term.sigma * block) for term in model.terms)
            model = LorentzModel(model.epsilon_infinity * block, model.mu_infinity * block, terms)
        return replace(self, listed=np.where(entries, self.listed, 0), lorentz=model)

    def at(self, frequencies: Array) -> Array:
        """(m, 6, 6) at frequencies (m,) in the band, without NaN and rounding. A table is interpolated."""
        if self.lorentz:
            with np.errstate(all="ignore"):
                zeta = self.lorentz.zeta(frequencies)
        else:
            known = np.where(self.undetermined, np.eye(6), self.listed[self.rows]).reshape(-1, 36)
            zeta = np.stack([np.interp(frequencies, self.frequencies, entry) for entry in known.T], axis=1)
            zeta = np.where(self.nonzero | DIAGONALS, zeta.reshape(-1, 6, 6), 0)
        dust = _ROUNDING * np.abs(zeta)
        real, imaginary = (np.where(np.abs(part) < dust, 0, part) for part in (zeta.real, zeta.imag))
        return real + 1j * imaginary

    def sampled(
        self,
        written: Callable[[Array, Array], Array] = lambda frequencies, zeta: zeta,
        read: Callable[[Array, Array], Array] = lambda frequencies, values: values,
    ) -> tuple[Array, Array, list[str]]:
        """The frequencies (m,) and the values of a table that a solver may interpolate, and warnings.

        It has the listed frequencies, and more wherever a straight line would leave the medium.
        `written` turns ζ (m, 6, 6) into the solver's own quantities, and `read` turns them back.
        """
        frequencies = self.frequencies
        with np.errstate(all="ignore"):
            for halving in range(_HALVINGS + 1):
                values = written(frequencies, self.at(frequencies))
                middles = (frequencies[1:] + frequencies[:-1]) / 2
                exact = self.at(middles)
                errors = np.abs(read(middles, (values[1:] + values[:-1]) / 2) - exact)
                is_straight = (errors <= STRAIGHTNESS * np.maximum(1, np.abs(exact))).all(axis=(1, 2))
                if is_straight.all() or halving == _HALVINGS:
                    break
                frequencies = np.union1d(frequencies, middles[~is_straight])
        is_finite = np.isfinite(values).reshape(len(values), -1).all(axis=1)
        spans = (frequencies[[run.start, run.stop]] * self.hertz * 1e-12 for run in runs(~is_straight))
        warnings = [
            f"From {physical_text(low, 'THz')} to {physical_text(high, 'THz')} a column has a pole, which "
            "straight lines between the rows do not follow."
            for low, high in spans
        ]
        return frequencies[is_finite], values[is_finite], warnings


def medium_of(source: Source, cell: int | None) -> CellMedium:
    """The medium of a fit or a run. A sweep needs a `cell`, counted from 0."""
    layout, kind = source.layout, source.schema.kind
    if kind not in ("fit", "run"):
        raise InputError("A material is exported from a file of `whom fit` or `whom run`. Give one of those.")
    if layout.oblique:
        raise InputError(
            "This ζ holds at one angle only, and with its surface matrices, so it is no material. "
            "`whom fit` gives the best one for that angle."
        )
    count = layout.size // layout.shape[-1]
    if (cell is None and count > 1) or not 0 <= (cell or 0) < count:
        choice = f"give --cell, from 0 to {count - 1}" if count > 1 else "leave out --cell"
        raise InputError(f"An export holds one cell, and this result has {count:,}: {choice}.")
    index = np.unravel_index(cell or 0, layout.shape[:-1])
    fit = FitResult.collect(source) if kind == "fit" else None
    columns = fit.columns if fit else gather(source, ["zeta", "zeta_error", "status"])
    zeta, status, frequencies = columns["zeta"][index], columns["status"][index], layout.frequencies[index]
    noise = np.broadcast_to(_ROUNDING * zeta_scale(zeta)[:, None, None], zeta.shape)
    if not fit:
        noise = np.fmax(noise, np.nan_to_num(columns["zeta_error"][index], posinf=0))
    is_known = np.isfinite(zeta) & (status != "failed")[:, None, None]
    is_whole = (is_known == is_known.any(axis=0))[:, TENSORS].all(axis=1) & is_known[:, DIAGONALS].any(axis=1)
    rows = np.array([row for row in np.argsort(frequencies) if is_whole[row]], int)
    if not rows.size:
        raise InputError("There is no frequency at which this medium is determined. `whom show` says why.")
    zeta = np.where(is_known, zeta, np.nan)
    lorentz = fit.medium(cell).lorentz if fit else None
    return CellMedium(layout, source.input, cell or 0, zeta, noise, status, rows, fit, lorentz)
