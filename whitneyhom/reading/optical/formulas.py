"""The nine dispersion formulas of refractiveindex.info, numbered as there."""

import cmath
from dataclasses import dataclass

from whitneyhom.errors import InputError

MOST_COEFFICIENTS = dict.fromkeys(range(1, 7), 99) | {7: 6, 8: 4, 9: 6}  # 1 to 6 are sums of any length


@dataclass(frozen=True)
class Formula:
    """The index n over `span`, the shortest and the longest wavelength in µm."""

    number: int
    coefficients: tuple[float, ...]
    span: tuple[float, float]

    def at(self, wavelength: float) -> float:
        try:
            index = complex(self._index(wavelength))
        except ArithmeticError:
            index = complex("nan")
        if index.imag or not cmath.isfinite(index):
            raise InputError(
                f"its formula gives no real index at {wavelength:.6g} µm; use other data at this wavelength"
            )
        return index.real

    def _index(self, wl: float) -> complex:
        constant, *c = self.coefficients + (0.0,) * 9  # those left out are 0
        pairs = [(weight, other) for weight, other in zip(c[::2], c[1::2], strict=False) if weight]
        match self.number:
            case 1:  # Sellmeier
                return cmath.sqrt(1 + constant + sum(b * wl**2 / (wl**2 - pole**2) for b, pole in pairs))
            case 2:  # Sellmeier, with the poles already squared
                return cmath.sqrt(1 + constant + sum(b * wl**2 / (wl**2 - pole) for b, pole in pairs))
            case 3:  # Polynomial
                return cmath.sqrt(constant + sum(b * wl**power for b, power in pairs))
            case 4:  # Two general poles, then a polynomial
                poles = sum(b * wl**p / (wl**2 - pole**q) for b, p, pole, q in (c[:4], c[4:8]) if b)
                powers = sum(b * wl**p for b, p in zip(c[8::2], c[9::2], strict=False))
                return cmath.sqrt(constant + poles + powers)
            case 5:  # Cauchy
                return constant + sum(b * wl**power for b, power in pairs)
            case 6:  # Gases
                return 1 + constant + sum(b / (pole - wl**-2) for b, pole in pairs)
            case 7:  # Herzberger, whose pole is fixed at 0.028 µm²
                terms = (1 / (wl**2 - 0.028), 1 / (wl**2 - 0.028) ** 2, wl**2, wl**4, wl**6)
                return constant + sum(b * term for b, term in zip(c, terms, strict=False))
            case 8:  # Lorentz-Lorenz: this sum is (n² - 1) / (n² + 2)
                ratio = constant + c[0] * wl**2 / (wl**2 - c[1]) + c[2] * wl**2
                return cmath.sqrt((1 + 2 * ratio) / (1 - ratio))
        shifted = wl - c[3]
        return cmath.sqrt(constant + c[0] / (wl**2 - c[1]) + c[2] * shifted / (shifted**2 + c[4]))
