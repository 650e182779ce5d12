"""A Lorentz model as a Python module for Meep, with the time step at which it is stable."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.reading.numerals import Quantity, as_quantity
from whitneyhom.reading.units import in_si
from whitneyhom.results.fits.lorentz import BLOCKS, LorentzModel
from whitneyhom.results.media.header import Header
from whitneyhom.results.media.medium import CellMedium
from whitneyhom.results.media.tables import Export, numeral

_MEEPS_COURANT = 0.5
# The share of ε∞ and of μ∞ that the terms leave at the highest frequency of the time grid.
_LEFT = 0.9
# The ends of the band move out by this share, so that Meep takes them as they are typed.
_SLACK = 1e-9


def _length_unit(medium: CellMedium, unit: str | None) -> tuple[str, float]:
    """The name of Meep's unit of length, and its size in units of a."""
    if unit == "a" or not (unit or medium.a):
        return "a", 1.0
    if not medium.a:
        raise InputError("This cell has no units, so Meep's unit of length is a. Leave out --unit.")
    given = as_quantity(unit or "um") or Quantity(1.0, unit or "um")
    try:
        metres = in_si(given, "length") if given.unit else 0
    except InputError:
        metres = 0
    if not 0 < metres < math.inf:
        raise InputError("Meep's --unit is its unit of length. Give one such as um, mm, 500nm, or a.")
    return f"{numeral(metres * 1e6)} µm", metres / medium.a


def stable_steps(model: LorentzModel) -> tuple[float, float]:
    """A Courant number S, and the least number of pixels per a, at which Meep is stable in 1D, 2D and 3D.

    At the highest frequency of the time grid, with w = 2πf₀Δt, a Lorentz term adds -σw²/(4 - w²) to ε∞ and
    a Drude term -σw²/4, whatever their damping. The leapfrog is stable if every Lorentz term has w < 2 and
    what is then left has εμ > 3S². Here w ≤ 1, so that all terms together take at most Σσw²/3. The medium
    is taken to border on vacuum.
    """
    constants = model.epsilon_infinity, model.mu_infinity
    least = [float(np.linalg.eigvalsh(constant)[0]) for constant in constants]
    index = math.sqrt(min(1, least[0]) * min(1, least[1]))
    courant = min(_MEEPS_COURANT, math.floor(1000 * _LEFT * index / math.sqrt(3)) / 1000)
    rates = [math.tau * term.frequency for term in model.terms if not term.is_drude]
    for block, constant in zip(BLOCKS, least, strict=True):
        terms = [term.sigma * term.frequency**2 for term in model.terms if term.block == block]
        strength = np.linalg.eigvalsh(sum(terms, np.zeros((3, 3))))[-1]
        rates.append(math.tau * math.sqrt(strength / (3 * (1 - _LEFT) * constant)))
    return courant, courant * max(rates)


def _vector(values: Iterable[float]) -> str:
    return f"mp.Vector3({', '.join(map(numeral, values))})"


def _tensor(name: str, tensor: Array) -> list[str]:
    """The arguments that give a symmetric tensor. Meep's off-diagonal entries are xy, xz and yz."""
    others = tensor[np.triu_indices(3, 1)]
    lines = [f"{name}_diag={_vector(tensor.diagonal())},", f"{name}_offdiag={_vector(others)},"]
    return lines[: 1 + bool(others.any())]


def _indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def _susceptibilities(model: LorentzModel, block: str, scale: float) -> Iterator[str]:
    """Meep keeps only one of the terms that share their form, frequency and damping, so those are added."""
    merged: dict[tuple[str, str, str], Array] = {}
    for term in model.terms:
        if term.block == block:
            form = "Drude" if term.is_drude else "Lorentzian"
            key = form, numeral(term.frequency * scale), numeral(term.damping * scale)
            merged[key] = merged.get(key, 0) + term.sigma
    for (form, frequency, damping), sigma in merged.items():
        yield f"mp.{form}Susceptibility("
        yield from _indented([f"frequency={frequency},", f"gamma={damping},", *_tensor("sigma", sigma)])
        yield "),"


def meep(medium: CellMedium, header: Header, unit: str | None) -> Export:
    if not (model := medium.lorentz):
        raise InputError(
            "Meep takes a sum of Lorentz and Drude terms, and this medium is a table. "
            "Export the result of `whom fit --model lorentz`."
        )
    (name, scale), (courant, pixels) = _length_unit(medium, unit), stable_steps(model)
    arguments = [*_tensor("epsilon", model.epsilon_infinity), *_tensor("mu", model.mu_infinity)]
    for field, block in zip("EH", BLOCKS, strict=True):
        if terms := [*_susceptibilities(model, block, scale)]:
            arguments += [f"{field}_susceptibilities=[", *_indented(terms), "],"]
    low, high = medium.frequencies[[0, -1]] * scale * [1 - _SLACK, 1 + _SLACK]
    instructions = [
        f"Sign and units: exp(-iωt). The unit of length is {name}, and frequencies are in c over that.",
        "Run it with Courant=courant and a resolution of at least min_resolution, or it may diverge. An "
        "accurate result needs a higher resolution.",
    ]
    code = [
        "",
        "import meep as mp",
        "",
        f"lattice_constant = {numeral(1 / scale)}",
        f"courant = {numeral(courant)}",
        f"min_resolution = {numeral(pixels * scale)}",
        "",
        "medium = mp.Medium(",
        *_indented([*arguments, f"valid_freq_range=mp.FreqRange(min={numeral(low)}, max={numeral(high)}),"]),
        ")",
    ]
    warnings = [f"With Meep's own Courant number this medium may diverge. Run it with Courant={courant:g}."]
    text = header.comments("#", "Meep", instructions) + "\n".join(code) + "\n"
    return Export(text, warnings=(*warnings,) * (courant < _MEEPS_COURANT))
