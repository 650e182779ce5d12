"""ε and μ from a slab's reflection and transmission, on the branch that the cell's Bloch wave picks."""

from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import UNKNOWN, Array
from whitneyhom.cell.cut import Cut
from whitneyhom.cell.model import Cell
from whitneyhom.slab.real import Question, RowLadder, Solved
from whitneyhom.waves.floquet import HELD, INCIDENT
from whitneyhom.waves.light import Light

# The phase across the whole slab is wanted to so many radians, which is ample to tell branches 2π apart.
_PHASE_ERROR = 0.1
_LOOSEST = 1e-2  # the tolerance, however thin the slab is
# Which of ψ = (Ey, Ez, Hy, Hz) belong to an s wave, and which to a p wave.
_FIELDS = np.array([[0, 1, 1, 0], [1, 0, 0, 1]])


def bloch_wavenumbers(cell: Cell, cut: Cut, lights: list[Light], wave: int, layers: float) -> Array:
    """(lights,): kx of the cell's forward Bloch wave that is most like s (0) or p (1); NaN if it is lost."""
    polarization = next(each for each in cell.polarizations if wave in INCIDENT[each])
    tolerance = max(cell.tolerance, min(_LOOSEST, _PHASE_ERROR / layers))
    ladder = RowLadder(cell.changed(polarizations=(polarization,), tolerance=tolerance), cut)
    found = np.full(len(lights), UNKNOWN)
    for place, (frequency, light) in enumerate(zip(cell.frequencies, lights, strict=True)):
        question = Question(light, (1,), with_waves=True)
        (outcome,) = ladder.with_thin_rows(frequency).solve(frequency, polarization, [question])
        if medium := Solved.of(outcome).medium:
            squares = np.abs(np.split(medium.waves, 2, axis=1)[0]) ** 2
            shares = _FIELDS[wave, HELD[polarization]] @ squares / squares.sum(axis=0)
            found[place] = medium.phases[shares.argmax()] / medium.spacing
    return found


@dataclass(frozen=True, eq=False)
class Retrieval:
    """The inversion for one slab. Arrays are (frequencies,), and time goes as exp(-iωt).

    wave: s (0) or p (1). bloch: the kx of the cell's Bloch wave.
    """

    lights: list[Light]
    wave: int
    thickness: float
    bloch: Array

    def of(self, s11: Array, s21: Array) -> Array:
        """(frequencies, 3): ε, μ and the phase kx·thickness of the isotropic slab with these S-parameters.

        They are those of tangential E, scaled to power. With tangential E and H at the front (1) and the
        back (2), a uniform slab has Z² = (E₁² - E₂²)/(H₁² - H₂²), and E + ZH is its forward wave. In vacuum
        this is the method of Nicolson, Ross and Weir.
        """
        omega, ky = np.array([(light.omega, light.ky) for light in self.lights]).T
        admittances = np.array([light.admittances[:, self.wave] for light in self.lights]).T
        front, back = 1 / admittances if self.wave else admittances
        with np.errstate(all="ignore"):
            e1, h1, e2 = 1 + s11, front * (1 - s11), s21 * np.sqrt(front.real / back.real)
            h2 = back * e2
            impedance = np.sqrt((e1**2 - e2**2) / (h1**2 - h2**2))
            phase = -1j * np.log((e2 + impedance * h2) / (e1 + impedance * h1))
            # The forward wave carries its power toward the back, or decays that way, as the Bloch wave does.
            sense = np.where(impedance.real / np.abs(impedance) + np.tanh(phase.imag) < 0, -1, 1)
            impedance, phase = sense * impedance, sense * phase
            phase = phase + 2 * np.pi * np.round((self.bloch * self.thickness - phase).real / (2 * np.pi))
            index, sine = phase / (omega * self.thickness), ky / omega
            eps, mu = index / impedance, index * impedance
            eps, mu = (eps, mu + sine**2 / eps) if self.wave else (eps + sine**2 / mu, mu)
        return np.stack([eps, mu, phase], axis=1)

    def spread(self, s11: Array, s21: Array, step: float) -> Array:
        """(frequencies,): the most that ε or μ moves, relative to itself or 1, for an error `step` in S."""
        values, steps = self.of(s11, s21)[:, :2], step * 1j ** np.arange(4)
        others = [self.of(s11 + a, s21 + b)[:, :2] for each in steps for a, b in ((each, 0), (0, each))]
        return np.asarray((np.abs(others - values) / np.maximum(1, np.abs(values))).max(axis=(0, 2)))
