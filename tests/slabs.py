"""Studies for the slab tests, and the exact answer for a stack of films."""

import numpy as np
import yaml
from cells import SQUARE

from whitneyhom.cell.cut import Cut
from whitneyhom.reading.load import parse_cell
from whitneyhom.slab.real import Question, RowLadder, Solved
from whitneyhom.waves.light import Light


def study(*inclusions, frequency, lattice=SQUARE, **keys):
    content = {"lattice": lattice, "inclusions": list(inclusions), "frequency": frequency, **keys}
    return parse_cell(yaml.safe_dump(content))


def real_slab(*inclusions, layers, angles, **keys):
    """(angles, 4, 4) amplitudes of the real slab alone, and their largest estimated error."""
    cell = study(*inclusions, **keys).cell()
    ladder, (frequency,) = RowLadder(cell, Cut.of_cell(cell)), cell.frequencies
    questions = [Question(Light.of(cell.incidence, frequency, a, layers == np.inf), layers) for a in angles]
    solved = [list(map(Solved.of, ladder.solve(frequency, p, questions))) for p in cell.polarizations]
    amplitudes = sum(np.array([s.scattering.amplitudes for s in part]) for part in solved)
    return amplitudes, max(s.error for part in solved for s in part)


def films(layers, frequency, angle, polarization, front=1, back=1):
    """r and t of films (ε, μ, thickness) between media of these ε, by Airy's formula from the back."""
    omega, sine = 2 * np.pi * frequency, np.sqrt(front) * np.sin(np.radians(angle))
    media = [(front, 1, 0), *layers, (back, 1, 0)]
    kx = [np.sqrt(complex(eps * mu - sine**2)) for eps, mu, _ in media]
    kx = [-k if k.imag < 0 else k for k in kx]
    admittance = [k / (mu if polarization == "s" else eps) for k, (eps, mu, _) in zip(kx, media, strict=True)]
    r, t = 0, 1
    for i in reversed(range(len(media) - 1)):
        fresnel = (admittance[i] - admittance[i + 1]) / (admittance[i] + admittance[i + 1])
        phase = np.exp(1j * omega * kx[i + 1] * media[i + 1][2])
        echoes = 1 + fresnel * r * phase**2
        r, t = (fresnel + r * phase**2) / echoes, (1 + fresnel) * t * phase / echoes
    return r, t


def film_table(layers, frequency, angles, **media):
    """(2, angles, 2): r and t, for s and p."""
    return np.moveaxis(
        [[films(layers, frequency, angle, p, **media) for p in "sp"] for angle in angles], -1, 0
    )
