"""The use that a user asks a fit for. What cannot be fitted is refused here, before anything is solved."""

import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any, get_args

import numpy as np

from whitneyhom.errors import InputError
from whitneyhom.jobs.checks import checked_angles, checked_cut, checked_layers, with_angles
from whitneyhom.reading.study import Study
from whitneyhom.results.fits.use import Model, Use, sampled_angles, sampled_layers

Range = float | Sequence[float]

# The search takes time as the square of the terms, and no solver wants more.
MOST_TERMS = 12
# The real slabs of all points are held at once, and this many take some 500 MB in each of a few copies.
_MOST_SLABS = 1_000_000


def _ends(value: Any, what: str, example: str) -> tuple[Any, Any]:
    ends = list(value) if np.iterable(value) else [value] * 2
    if len(ends) != 2 or not all(isinstance(end, Real) and not isinstance(end, bool) for end in ends):
        raise InputError(f"Give the {what} as one number, or as the two ends of a range, such as {example}.")
    if ends[0] > ends[1]:
        raise InputError(f"The {what} run from {ends[0]:g} down to {ends[1]:g}. Give the lower end first.")
    return ends[0], ends[1]


def _phase_of_row(study: Study, index: tuple[int, ...]) -> float:
    """The phase of a wave of the front medium across one row, at the cell's highest frequency."""
    cell = study.cell(index)
    cut, highest = checked_cut(study, cell, index), max(cell.frequencies)
    return 2 * np.pi * highest * cut.spacing * cell.incidence.front.medium(highest).index.real


def checked_use(
    study: Study, angles: Range | None, layers: Range, model: Any, terms: int | None, with_mu: bool
) -> tuple[Study, Use]:
    """The study without a sweep of the angle, and the use. Its angles are by default those of the file."""
    if model not in get_args(Model):
        raise InputError(f"The model is {' or '.join(get_args(Model))}, not {model!r}.")
    if terms is not None and model != "lorentz":
        raise InputError("--terms limits the terms of a Lorentz model. Add --model lorentz, or leave it out.")
    if terms is not None and not (isinstance(terms, Integral) and 1 <= terms <= MOST_TERMS):
        raise InputError(f"A Lorentz model has from 1 to {MOST_TERMS} terms in ε and in μ, not {terms!r}.")
    if np.inf in (ends := _ends(layers, "layers", "1 and 10")):
        raise InputError(
            "A half-space only reflects, so a medium fitted to it could have any index. "
            "Give a range of layers instead, such as 1:100."
        )
    thicknesses = sampled_layers(*(int(checked_layers(end)) for end in ends))
    given = None if angles is None else checked_angles(_ends(angles, "angles", "0 and 30"))
    study, found = with_angles(study, given)
    phase = thicknesses[-1] * max(_phase_of_row(study, index) for index in study.sample())
    degrees = sampled_angles(float(found.min()), float(found.max()), phase)
    slabs = math.prod([*study.shape, len(study.frequencies), len(degrees), len(thicknesses)])
    if slabs > _MOST_SLABS:
        raise InputError(
            f"This fit needs {slabs:,} real slabs, more than the limit of {_MOST_SLABS:,}. "
            "Ask for fewer frequencies or cells, or for narrower ranges."
        )
    return study, Use(degrees, thicknesses, model, terms and int(terms), bool(with_mu))
