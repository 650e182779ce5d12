"""Measure the media of `whom fit`, and how passive ζ is, and print the manual's tables.

python scripts/fit_accuracy.py              that of docs/fit.md
python scripts/fit_accuracy.py passivity    that of docs/validation.md
"""

import sys
from typing import Any

import numpy as np
from slab_accuracy import print_table

from whitneyhom import compare_slab, fit_medium, homogenize

# Gain below this is the solver's default tolerance, and not the model's.
FLOOR = 1e-6
POINTS, ROWS = 80, 5


def rods(radius: float, material: Any, frequency: Any, polarization: str = "Hz") -> dict[str, Any]:
    return {
        "lattice": {"type": "square", "a": 1},
        "inclusions": [{"shape": "cylinder", "radius": radius, "material": material}],
        "frequency": frequency,
        "polarization": polarization,
    }


def band(low: float, high: float) -> dict[str, float]:
    return {"from": low, "to": high, "points": POINTS}


GRATING = {
    "unit": "nm",
    "layers": [{"thickness": t, "material": eps} for t, eps in ((55, 2.085), (110, 12.11), (55, 2.085))],
    "wavelength": 1550,
    "polarization": "Hz",
}
USES = (
    ("The crystal, a/λ₀ = 0.1", rods(0.33, 9.61, 0.1), 30),
    ("The crystal, 0.24959", rods(0.33, 9.61, 0.24959), 30),
    ("The same", rods(0.33, 9.61, 0.24959), 60),
    ("The crystal, 0.38 (double-negative)", rods(0.33, 9.61, 0.38), 30),
    ("Silicon and silica, 110 nm each, at 1550 nm", GRATING, 30),
)
DRUDE = {"drude": {"plasma": 2, "damping": 0.01}}
BANDS = {
    "The crystal, 0.02 to 0.25": rods(0.33, 9.61, band(0.02, 0.25)),
    "The same with ε = 9.61+0.5i": rods(0.33, "9.61+0.5j", band(0.02, 0.25)),
    "Drude wires, r = 0.05, Ez, 0.1 to 0.25": rods(0.05, DRUDE, band(0.1, 0.25), "Ez"),
    "Rods r = 0.3, ε = 600+12i, 0.03 to 0.07": rods(0.3, "600+12j", band(0.03, 0.07)),
    "Rods r = 0.3, ε = 100+i, 0.08 to 0.16": rods(0.3, "100+1j", band(0.08, 0.16)),
}


def uses_table() -> None:
    rows = []
    for name, cell, angle in USES:
        fit, plain = (fit_medium(cell, (0, angle), mu=mu) for mu in (True, False))
        rows.append(
            [name, f"0° to {angle}°", *(f"{e:.2g}" for e in (fit.bulk_error, fit.error, plain.error))]
        )
    print_table(["Cell", "Angles", "Bulk ζ", "Fitted", "With `--no-mu`"], rows)


def passivity_table() -> None:
    rows = []
    for name, cell in BANDS.items():
        least = [homogenize(cell, {"method": m}).indicators["passivity"].min() for m in ("whitney", "face")]
        excess = -compare_slab(cell, ROWS).effective.absorption.min()
        lorentz = fit_medium(cell, model="lorentz")
        gains = [f"{value:.2g}" if value < -FLOOR else "none" for value in least]
        gains.append(f"{excess:.2g}" if excess > FLOOR else "none")
        rows.append([name, *gains, f"{np.max(lorentz.columns['bulk_error']):.2g}", f"{lorentz.error:.2g}"])
    headings = ["Gain of ζ", "With `face`", "R + T - 1", "Error of ζ", "Error of a passive model"]
    print_table(["Cell, and a/λ₀", *headings], rows)


if __name__ == "__main__":
    passivity_table() if sys.argv[1:] == ["passivity"] else uses_table()
