"""Measure what each route to more accuracy does to the slab error, and print the manual's tables.

python scripts/slab_accuracy.py            those of docs/slabs.md
python scripts/slab_accuracy.py oblique    that of docs/oblique.md
"""

import sys
from pathlib import Path

from whitneyhom import compare_slab, slab_fields

CELL = Path(__file__).parents[1] / "configs" / "rods.yaml"
LAYERS = 5
ANGLES = (0, 15, 30, 45, 60)
FREQUENCIES = (0.1, 0.24959, 0.38)
DIAGONALS = {"basis": {"directions": ["x", "y", [1, 1], [1, -1]]}}
FACE = {"method": "face"}
# Each route: its changes to the cell file, and the slab of the result that it gives.
ROUTES = {
    "Default": ({}, "effective"),
    "`method: face`": (FACE, "effective"),
    "`weighting: plain`": ({"basis": {"weighting": "plain"}}, "effective"),
    "Weights 10 on x, 1 on y": ({"basis": {"directions": ["x", "y"], "weights": [10, 1]}}, "effective"),
    "Diagonals added": (DIAGONALS, "effective"),
    "Diagonals at weight 0.1": ({"basis": DIAGONALS["basis"] | {"weights": [1, 1, 0.1, 0.1]}}, "effective"),
    "Diagonals and `face`": (DIAGONALS | FACE, "effective"),
    "`--adapt`": ({}, "adapted"),
    "`--pointwise`": ({}, "pointwise"),
}
METAL_RODS = {"inclusions.0.radius": 0.4, "inclusions.0.material": "-10+1j"}
OBLIQUE_CELLS = {
    "The crystal, a/λ₀ = 0.1": {"frequency": 0.1},
    "The crystal, 0.24959": {"frequency": 0.24959},
    "The same on glass, ε = 2.25": {"frequency": 0.24959, "incidence.back": 2.25},
    "The crystal, 0.38 (double-negative)": {"frequency": 0.38},
    "Rods r = 0.4, ε = -10+i, 0.2": METAL_RODS | {"frequency": 0.2},
}
# Below this an error is that of the solver's default resolution, and not the model's.
FLOOR = 1e-9


def print_table(headings: list[str], rows: list[list[str]]) -> None:
    for row in (headings, ["---"] * len(headings), *rows):
        print(f"| {' | '.join(row)} |")
    print()


def slab_errors(changes: dict[str, object], model: str) -> list[str]:
    overrides = changes | {"frequency": list(FREQUENCIES), "polarization": "Hz"}
    result = compare_slab(
        CELL, LAYERS, ANGLES, model == "adapted", pointwise=model == "pointwise", overrides=overrides
    )
    errors = result.error_of("pointwise" if model == "pointwise" else "effective")[..., 0]
    flags = ["" if (status == "ok").all() else " (flagged)" for status in result.status]
    return [f"{row[0]:.2g} / {row.max():.2g}{flag}" for row, flag in zip(errors, flags, strict=True)]


def field_errors(changes: dict[str, object]) -> list[str]:
    overrides = changes | {"frequency": FREQUENCIES[1], "polarization": "Hz"}
    errors = slab_fields(CELL, LAYERS, (0, 30), grid=24, overrides=overrides).errors()
    return [f"{errors[name][angle]:.2g}" for angle in (0, 1) for name in ("effective", "rebuilt")]


def oblique_table() -> None:
    rows = []
    for name, changes in OBLIQUE_CELLS.items():
        overrides = changes | {"polarization": "Hz"}
        one, five = (compare_slab(CELL, n, ANGLES, non_local=True, overrides=overrides) for n in (1, LAYERS))
        errors = (
            five.error_of("local"),
            five.error_of("bare"),
            one.error,
            five.error,
            five.columns["next_wave"],
        )
        rows.append([name, *(f"{e.max():.2g}" if e.max() > FLOOR else f"< {FLOOR:g}" for e in errors)])
    headings = ["Local ζ, 5 rows", "ζ(k_t), 5 rows", "With surfaces, 1 row", "With surfaces, 5 rows"]
    print_table(["Cell", *headings, "`next_wave`"], rows)


def slab_tables() -> None:
    headings = ["Route", *(f"a/λ₀ = {frequency}" for frequency in FREQUENCIES)]
    print_table(headings, [[name, *slab_errors(*route)] for name, route in ROUTES.items()])
    headings = ["Basis", "Effective, 0°", "Rebuilt, 0°", "Effective, 30°", "Rebuilt, 30°"]
    bases = ("Default", "`method: face`", "Diagonals added", "Diagonals and `face`")
    print_table(headings, [[name, *field_errors(ROUTES[name][0])] for name in bases])


if __name__ == "__main__":
    oblique_table() if sys.argv[1:] == ["oblique"] else slab_tables()
