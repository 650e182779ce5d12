"""What a medium is fitted for: a range of angles and of thicknesses, and the form that it may take."""

import math
from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.results.layers import thickness_text

Model = Literal["table", "lorentz"]

# Neighbouring angles differ by at most this in sin²θ, and by less where the phase across the thickest slab
# would change by more than so many radians.
_LONGEST_STEP, _PHASE_STEP = 0.05, 0.5
# Near the normal, sin²θ hardly changes, but a tilted cell responds to θ itself. This keeps some angles there.
_LEAST_DENSITY = 0.2
# The most angles and thicknesses at which real slabs are solved. Each costs time and room at every frequency.
MOST_ANGLES, MOST_THICKNESSES = 37, 24


@dataclass(frozen=True)
class Use:
    """angles, layers: the rising degrees and numbers of rows at which the medium is held to real slabs.

    Their ends are those of the use.
    terms: the most terms that a Lorentz model may have in ε, and in μ; None leaves that to the search.
    with_mu: if False, μ is 1 and ξ and η are 0.
    """

    angles: tuple[float, ...]
    layers: tuple[int, ...]
    model: Model = "table"
    terms: int | None = None
    with_mu: bool = True

    @property
    def seen_angles(self) -> Array:
        """Which angles the search sees: every other one, with both ends."""
        return np.arange(len(self.angles)) % 2 == 0

    @property
    def seen_layers(self) -> Array:
        """Which thicknesses the search sees: all but every fourth one from the third, and both ends."""
        places = np.arange(len(self.layers))
        return (places % 4 != 2) | (places == places[-1])

    @property
    def between_angles(self) -> Array:
        """Which angles are solved halfway between two frequencies: both ends, and an unseen one between."""
        count = len(self.angles)
        return np.isin(range(count), [0, count // 2 | 1, count - 1])

    @property
    def is_normal(self) -> bool:
        """Whether the light is at normal incidence only, so that it does not feel the normal entries of ζ."""
        return not any(self.angles)

    def text(self) -> str:
        """As in "0° to 30°, 1 to 10 layers"."""
        angles = " to ".join(dict.fromkeys(f"{self.angles[end]:g}°" for end in (0, -1)))
        thinnest = f"{self.layers[0]:,} to " * (len(self.layers) > 1)
        return f"{angles}, {thinnest}{thickness_text(self.layers[-1])}"

    def model_text(self) -> str:
        """As in "a table without μ"."""
        limit = f" of at most {self.terms} term{'s' * (self.terms != 1)}" if self.terms else ""
        return ("a table" if self.model == "table" else f"a Lorentz model{limit}") + " without μ" * (
            not self.with_mu
        )

    def plain(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def of_plain(cls, plain: dict[str, Any]) -> "Use":
        angles, layers = tuple(plain["angles"]), tuple(plain["layers"])
        return cls(angles, layers, plain["model"], plain["terms"], plain["with_mu"])


def sampled_angles(low: float, high: float, phase: float) -> tuple[float, ...]:
    """An odd number of angles. `phase` is ω times the thickness and the index in front, at their largest.

    kx² is linear in sin²θ, so the steps are nearly even in that up to 45°, and even in θ beyond, where the
    front medium's own kx changes fast. A slab's phase then changes by about phase/2 times a step.
    """
    if low == high:
        return (low,)
    fine = np.linspace(low, high, 1000)
    density = np.hypot(_LEAST_DENSITY, np.sin(np.radians(2 * fine.clip(-45, 45))))
    measure = np.append(0, np.cumsum(density[1:] * np.radians(np.diff(fine))))
    steps = measure[-1] * max(1 / _LONGEST_STEP, phase / 2 / _PHASE_STEP)
    count = min(MOST_ANGLES, 1 + 2 * math.ceil(steps / 2))
    angles = np.interp(np.linspace(0, measure[-1], count), measure, fine)
    inner = angles[1:-1].round(-math.floor(math.log10(np.diff(angles).min() / 2)))
    return low, *(inner + 0.0).tolist(), high


def sampled_layers(low: int, high: int) -> tuple[int, ...]:
    """Every thickness or, of a long range, pairs of neighbours in a geometric progression.

    Neighbours differ in their echoes, where distant thicknesses may agree by chance.
    """
    if high - low < MOST_THICKNESSES:
        return tuple(range(low, high + 1))
    firsts = np.geomspace(low, high - 1, MOST_THICKNESSES // 2).round().astype(int)
    return tuple(np.union1d(firsts, firsts + 1).tolist())
