"""Expressions of a run's quantities: `n_xy - n_xz`, `eps_xx@10GHz`, `resonance(mu_zz)`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from whitneyhom.arrays import UNKNOWN, Array
from whitneyhom.cell.model import Cell, Direction, Polarization
from whitneyhom.errors import InputError
from whitneyhom.reading import expressions, limits, units
from whitneyhom.reading.expressions import At, Call, Leaf, Name, Negation, Node, Number, Operation
from whitneyhom.reading.mistakes import quoted
from whitneyhom.reading.numerals import as_quantity
from whitneyhom.results.quantities.catalog import Catalog
from whitneyhom.results.quantities.curve import Curve, Found
from whitneyhom.results.quantities.estimate import FUNCTIONS, Estimate
from whitneyhom.results.quantities.names import (
    FILL,
    lattice_indices,
    polarizations_of,
    standard_name,
    wave_name,
)
from whitneyhom.results.quantities.waves import gradient_of
from whitneyhom.results.table import Source

SEARCHES = ("resonance", "zero")
_TERAHERTZ = 1e12
# New samples go at these multiples of a frequency's uncertainty, or of a share of the samples' spacing.
_CLOSER, _CLOSER_SHARE = (-1.0, 0.0, 1.0), 0.1


@dataclass(frozen=True)
class Needs:
    """What must be solved for an expression: basis directions, polarizations, and frequencies a/λ₀."""

    directions: tuple[Direction, ...]
    polarizations: tuple[Polarization, ...]
    frequencies: tuple[float, ...]


def _normalized(given: Number, lattice_constant: Array | float | None) -> Array:
    """A frequency, wavelength or energy as a/λ₀, for a in metres. A bare number is a/λ₀ already."""
    value = given.value.real
    if not given.unit:
        return np.asarray(value)
    kind, size = units.measure(given.unit) or ("", 0)
    if kind not in ("length", "frequency") or (kind == "length" and not value):
        raise InputError(
            f"{quoted(f'{value:g} {given.unit}')} is no frequency, wavelength or energy; "
            "write one as in 10 GHz, 1550 nm or 2 eV"
        )
    if lattice_constant is None or np.isnan(lattice_constant).any():
        raise InputError(
            f"{value:g} {given.unit} needs a cell of physical size, but its lengths have no unit; give a/λ₀"
        )
    wavenumber = 1 / (value * size) if kind == "length" else value * size / units.SPEED_OF_LIGHT
    return np.asarray(lattice_constant) * wavenumber


def _in_result_unit(frequency: Array, lattice_constant: Array | float | None) -> Array:
    """a/λ₀ in THz, or as it is for a cell without units."""
    if lattice_constant is None or np.isnan(lattice_constant).any():
        return frequency
    return frequency * units.SPEED_OF_LIGHT / (lattice_constant * _TERAHERTZ)


def frequency_value(text: str, lattice_constant: float | None) -> float:
    """A typed frequency, wavelength or energy in the unit of `resonance` and `zero`, for a in metres."""
    if (given := as_quantity(text)) is None:
        raise InputError(f"{quoted(text)} is not a frequency; write one as in 10 GHz, 1550 nm or 0.25")
    return float(_in_result_unit(_normalized(Number(*given), lattice_constant), lattice_constant))


def _is_spectral(tree: Node) -> bool:
    """Whether an expression has a value at each frequency, and not one for the whole band."""
    match tree:
        case Name(name):
            return name != "pi" and standard_name(name) != FILL
        case Operation(_, left, right):
            return _is_spectral(left) or _is_spectral(right)
        case Negation(operand):
            return _is_spectral(operand)
        case Call(function, arguments) if function not in SEARCHES:
            return any(map(_is_spectral, arguments))
    return False


def _is_real(tree: Node) -> bool:
    """Whether an expression is real by its form."""
    match tree:
        case Number(value):
            return not value.imag
        case Name():
            return not _is_spectral(tree)
        case Operation(sign, left, right):
            return sign != "^" and _is_real(left) and _is_real(right)
        case Negation(operand) | At(operand, _):
            return _is_real(operand)
    return tree.function in ("real", "imag", "abs", "min", "max", *SEARCHES)


def _frequency_power(tree: Node, has_units: bool) -> float:
    """The power of a frequency that an expression is. Without units, a bare number may be a frequency."""
    terms: tuple[Node, ...] = ()
    match tree:
        case Number(_, unit):
            return float(bool(unit))
        case Call(function, _) if function in SEARCHES:
            return 1.0
        case Negation(operand) | At(operand, _):
            return _frequency_power(operand, has_units)
        case Operation("*" | "/" as sign, left, right):
            factors = _frequency_power(left, has_units), _frequency_power(right, has_units)
            return factors[0] + factors[1] * (1 if sign == "*" else -1)
        case Operation("^", base, exponent):
            if not (power := _frequency_power(base, has_units)):
                return 0.0
            sign_of, number = (-1, exponent.operand) if isinstance(exponent, Negation) else (1, exponent)
            if not isinstance(number, Number):
                raise InputError("a frequency is raised to an expression; give the power as a number")
            return power * sign_of * number.value.real
        case Operation(_, left, right):
            terms = left, right
        case Call(function, arguments):
            terms = arguments
    powers = {_frequency_power(term, has_units) for term in terms} or {0.0}
    if has_units and len(powers) > 1:
        raise InputError("a frequency is added to or compared with a pure number; give the number its unit")
    return max(powers, key=abs) / (2 if isinstance(tree, Call) and tree.function == "sqrt" else 1)


def _check(node: Node) -> None:
    match node:
        case Call(function, _) if function not in (*FUNCTIONS, *SEARCHES):
            known = ", ".join((*FUNCTIONS, *SEARCHES))
            raise InputError(f"{quoted(function)} is not a function of quantities; use {known}")
        case Call("min" | "max" as function, arguments):
            if len(arguments) < 2:
                raise InputError(f"{function} compares two or more values; give them, with commas between")
        case Call(function, arguments) if len(arguments) != 1:
            raise InputError(f"{function} takes one value, and has {len(arguments)}; remove the others")
        case Call("resonance" | "zero" as function, (operand,)) if not _is_spectral(operand):
            raise InputError(
                f"{function} needs a quantity that varies with frequency, as in {function}(eps_xx)"
            )


@dataclass(frozen=True)
class Formula:
    """A quantity's name, or an expression of such names."""

    text: str
    tree: Node

    @classmethod
    def parse(cls, text: str) -> Formula:
        """Raises InputError for a text that is no expression, and for an unknown name or function."""
        formula = cls(text.strip(), expressions.parse(text.strip()))
        for node in expressions.walk(formula.tree):
            _check(node)
        if not formula.names:
            raise InputError(f"{quoted(text)} holds no quantity; name one, such as eps_xx, n_xy or fill")
        return formula

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The standard names of the quantities in it."""
        typed = expressions.names_in(self.tree)
        return tuple(dict.fromkeys(standard_name(name) for name in typed if name != "pi"))

    @property
    def is_spectral(self) -> bool:
        """Whether it has a value at each frequency, and not one for each cell."""
        return _is_spectral(self.tree)

    @property
    def is_frequency(self) -> bool:
        return _frequency_power(self.tree, has_units=False) == 1

    def _searches(self) -> Iterator[Call]:
        nodes = expressions.walk(self.tree)
        return (node for node in nodes if isinstance(node, Call) and node.function in SEARCHES)

    def needs(self, cell: Cell) -> Needs:
        """The least that must be solved of a cell. Raises InputError for what the cell cannot have."""
        _frequency_power(self.tree, cell.lattice_constant is not None)
        picks = (node for node in expressions.walk(self.tree) if isinstance(node, At))
        frequencies = [float(_normalized(pick.where, cell.lattice_constant)) for pick in picks]
        if self.is_spectral or any(self._searches()):
            frequencies += cell.frequencies
        names = [name for name in self.names if name != FILL]
        if not names:
            return Needs((), (), ())
        for name in names if cell.lattice.dimension == 2 else ():
            _check_planar(name)
        is_static = not any(frequencies)
        directions = [d for name in names for d in _directions(name, cell, is_static)]
        wanted = {each for name in names for each in polarizations_of(name, cell.lattice.dimension)}
        polarizations: tuple[Polarization, ...] = ("Ez", "Hz", "3D")
        return Needs(
            tuple(dict.fromkeys(directions)),
            tuple(each for each in polarizations if each in wanted),
            tuple(sorted(set(frequencies))),
        )

    def evaluate(self, source: Source | Catalog) -> Estimate:
        """The values over a run: of its shape if `is_spectral`, and otherwise without the frequency axis."""
        catalog = source if isinstance(source, Catalog) else Catalog(source)
        layout = catalog.layout
        power = _frequency_power(self.tree, layout.has_units) if layout.has_units else 0
        found = _Evaluation(catalog, self.names).value(self.tree)
        unit = f"THz^{power:g}".removesuffix("^1") if power else ""
        found = replace(found, value=found.value.real if _is_real(self.tree) else found.value, unit=unit)
        found = found.rearranged(np.array)
        return found if self.is_spectral else found[..., 0]

    def determined(self, source: Source | Catalog) -> Estimate:
        """As `evaluate`, but raises InputError if one of the quantities is undetermined at every point."""
        catalog = source if isinstance(source, Catalog) else Catalog(source)
        for name, found in catalog.read(self.names).items():
            if np.isnan(found.value).all():
                raise InputError(f"{name} {catalog.absence(name)}")
        return self.evaluate(catalog)

    def closer_frequencies(self, source: Source) -> tuple[float, ...]:
        """New frequencies a/λ₀ whose samples would fix each `resonance` and `zero` of one cell better."""
        evaluation, frequencies = _Evaluation(Catalog(source), self.names), source.layout.frequencies.ravel()
        wanted: list[float] = []
        for call in self._searches():
            samples = evaluation.value(call.arguments[0])[(0,) * len(source.layout.axes)]
            if found := _search(call.function, frequencies, samples):
                spacing = np.sort(np.abs(frequencies - found.frequency))[:2].sum()
                step = float(np.clip(found.error, _CLOSER_SHARE * spacing, spacing / 3))
                wanted += [found.frequency + each * step for each in _CLOSER]
        inside = (f for f in wanted if frequencies.min() < f < frequencies.max())
        return tuple(sorted({f for f in inside if not np.isclose(f, frequencies, rtol=1e-6, atol=0).any()}))


def _directions(name: str, cell: Cell, is_static: bool) -> tuple[Direction, ...]:
    if not (wave := wave_name(name)) or is_static:
        return cell.basis.directions
    along = np.array(
        lattice_indices(wave.direction) or cell.lattice.matrix @ gradient_of(wave.direction, np.eye(3))
    )
    along = along / np.abs(along).max() * np.sign(along[np.abs(along) > 1e-9][0])
    shares = [Fraction(share).limit_denominator(limits.DIRECTION_INDEX) for share in along.tolist()]
    p, q, r = (int(share * math.lcm(*(each.denominator for each in shares))) for share in shares)
    if (
        np.abs(np.array(shares, float) - along).max() > 1e-9
        or max(map(abs, (p, q, r))) > limits.DIRECTION_INDEX
    ):
        raise InputError(
            f"{name} needs a wave along no simple direction of this lattice; name one by its indices, "
            f"as in {wave.symbol}_100{wave.polarization}"
        )
    return ((-p, -q, -r),) if (-p, -q, -r) in cell.basis.directions else ((p, q, r),)


def _check_planar(name: str) -> None:
    if (wave := wave_name(name)) and (gradient_of(wave.direction, np.eye(3))[2] or wave.polarization[1:]):
        raise InputError(
            f"a 2D cell has no {name}: its waves run in the xy plane, with E along z or in that plane; "
            "use n_xz or n_xy, say"
        )


def _search(function: str, frequencies: Array, samples: Estimate) -> Found | None:
    """Of several resonances the highest, and of several zeros the one at which the quantity is smallest."""
    curves = Curve.pieces(frequencies, samples)
    if function == "zero":
        return min((zero for c in curves for zero in c.zeros()), key=lambda z: abs(z.value), default=None)
    peaks = (peak for curve in curves for peak in curve.peaks())
    return max(peaks, key=lambda peak: math.inf if np.isinf(peak.value) else peak.value.imag, default=None)


class _Evaluation:
    """Every array has the result's axes. That of frequency has length 1 for a value of a whole cell."""

    def __init__(self, catalog: Catalog, names: tuple[str, ...]) -> None:
        self.layout, self.quantities = catalog.layout, catalog.read(names)

    def value(self, tree: Node) -> Estimate:
        with np.errstate(all="ignore"):
            found = expressions.evaluate(tree, self._leaf, FUNCTIONS)
        shape = np.broadcast_shapes(found.value.shape, (*self.layout.shape[:-1], 1))
        return found.rearranged(lambda array: np.broadcast_to(array, shape))

    def _leaf(self, node: Leaf) -> Estimate:
        constants = self.layout.lattice_constant[..., None]
        match node:
            case Number(value, unit):
                return Estimate.of(
                    _in_result_unit(_normalized(node, constants), constants) if unit else value
                )
            case Name(name):
                return Estimate.of(np.pi) if name == "pi" else self.quantities[standard_name(name)]
            case At(operand, where):
                return self._at(self.value(operand), where) if _is_spectral(operand) else self.value(operand)
            case Call(function, arguments):
                samples, found = self.value(arguments[0]), np.full((*constants.shape, 2), np.nan)
                for cell in np.ndindex(self.layout.shape[:-1]):
                    if best := _search(function, self.layout.frequencies[cell], samples[cell]):
                        found[cell] = best[:2]
                found = _in_result_unit(found, constants[..., None])
                return Estimate.of(found[..., 0], found[..., 1])

    def _at(self, samples: Estimate, where: Number) -> Estimate:
        cells = self.layout.shape[:-1]
        wanted = np.broadcast_to(_normalized(where, self.layout.lattice_constant), cells)
        values, errors = np.full((*cells, 1), UNKNOWN), np.full((*cells, 1), np.nan)
        for cell in np.ndindex(cells):
            frequency, sampled = float(wanted[cell]), self.layout.frequencies[cell]
            if not _holds(sampled, frequency):
                raise InputError(
                    f"@{where.value.real:g}{where.unit} is a/λ₀ = {frequency:.6g}, outside this result's "
                    f"{sampled.min():.6g} to {sampled.max():.6g}; run the cell at that frequency"
                )
            for curve in Curve.pieces(sampled, samples[cell]):
                if _holds(curve.frequencies, frequency):
                    found = curve.at(frequency)
                    values[cell], errors[cell] = found.value, found.error
        return Estimate(values, errors)


def _holds(frequencies: Array, frequency: float) -> bool:
    """Whether a frequency lies among the samples, to the rounding of a conversion of units."""
    return bool(frequencies.min() * (1 - 1e-9) <= frequency <= frequencies.max() * (1 + 1e-9))
