"""Media whose ε and μ are known exactly, as the results from which they are exported."""

from dataclasses import replace
from functools import cache

import numpy as np

from whitneyhom import fit_medium
from whitneyhom.results.fits.lorentz import LorentzModel, Term
from whitneyhom.results.fits.result import fit_schema

A = 5e-3  # m
GHZ = A * 1e9 / 299_792_458  # as a/λ₀
BAND = np.linspace(6, 14, 9)  # GHz

# ε_xx and μ_zz cross 0 in the band, and no two entries are alike.
DIAGONAL = LorentzModel(
    np.diag([1.5, 2.0, 3.0]),
    np.diag([1.1, 0.9, 1.2]),
    (
        Term("epsilon", 12 * GHZ, 0.4 * GHZ, np.diag([1.0, 0.25, 0]), is_drude=True),
        Term("epsilon", 20 * GHZ, 1 * GHZ, np.diag([0, 0.3, 0.7])),
        Term("mu", 9 * GHZ, 0.8 * GHZ, np.diag([0.05, 0, 0.6])),
    ),
)
_TURN = np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]
TILTED = DIAGONAL.turned(_TURN)


def cell_of(material, frequencies=BAND, **keys):
    """A uniform cell, 3D so that it takes any tensor."""
    layers = [{"thickness": "5 mm", "material": material}]
    return {"layers": layers, "frequency": [f"{f} GHz" for f in frequencies], **keys}


@cache
def _fit_of_glass():
    return fit_medium(cell_of(2.25, BAND[::-1]), 0, 1)


def save_fit(medium, path="fit.h5", name=None):
    """A fit file of a slab of glass, in which a model or a table (9, 6, 6) on `BAND` is the medium."""
    fit, is_model = _fit_of_glass(), isinstance(medium, LorentzModel)
    use = replace(fit.use, model="lorentz" if is_model else "table")
    held = replace(fit.medium(), lorentz=medium if is_model else None, from_bulk=("epsilon_xx",))
    zeta = (medium.zeta(BAND * GHZ) if is_model else medium)[::-1]
    stored = replace(fit.input, name=name or "glass.yaml")
    schema = fit_schema(use, fit.polarizations, [held.plain(use.model)])
    type(fit)(fit.layout, stored, fit.columns | {"zeta": zeta}, schema).save(path)
    return path
