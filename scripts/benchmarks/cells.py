"""The cells that are measured, as the contents of cell files."""

from typing import Any

Cell = dict[str, Any]


def _cell(lattice: str, tolerance: float, frequency: float, *inclusions: dict[str, Any]) -> Cell:
    return {
        "lattice": {"type": lattice, "a": 1},
        "inclusions": list(inclusions),
        "frequency": frequency,
        "tolerance": tolerance,
    }


def over(cell: Cell, first: float, last: float, points: int) -> Cell:
    return cell | {"frequency": {"from": first, "to": last, "points": points}}


CRYSTAL = _cell("square", 1e-6, 0.24959, {"shape": "cylinder", "radius": 0.33, "material": 9.61})
ELLIPSE = _cell("square", 1e-6, 0.2, {"shape": "ellipsoid", "semi_axes": [0.4, 0.2], "material": "8+0.4j"})
SPHERES = _cell("cubic", 1e-3, 0.25, {"shape": "sphere", "radius": 0.3, "material": 12})
RESONANT_SPHERES = _cell("cubic", 1e-3, 0.2, {"shape": "sphere", "radius": 0.35, "material": "40+0.5j"})
SPLIT_RING = _cell(
    "cubic",
    2e-2,
    0.05,
    {"shape": "cylinder", "radius": 0.35, "height": 0.1, "material": "-200+10j"},
    {"shape": "cylinder", "radius": 0.23, "height": 0.1, "material": 1},
    {"shape": "box", "center": [0.25, 0, 0], "size": [0.4, 0.08, 0.1], "material": 1},
)
HELIX = _cell(
    "cubic",
    5e-2,
    0.05,
    {"shape": "helix", "radius": 0.22, "wire_radius": 0.1, "pitch": 0.45, "turns": 1, "material": "-200+10j"},
)
# Close-packed: the spheres touch.
OPAL = _cell("fcc", 1e-2, 0.2, {"shape": "sphere", "radius": 8**-0.5, "material": 2.1})


def _board(z: float) -> dict[str, Any]:
    material = {"eps": 4.4, "loss_tangent": 0.02}
    return {"shape": "box", "size": [1, 1, 0.1], "center": [0, 0, z], "material": material}


def _ring(outer: float, inner: float, gap: float, height: float, z: float, **more: Any) -> dict[str, Any]:
    sizes = {"outer_radius": outer, "inner_radius": inner, "gap": gap, "height": height}
    return {"shape": "split_ring", "form": "square", "center": [0, 0, z], "material": "pec"} | sizes | more


PRINTED_RING = _cell("cubic", 1e-2, 0.1, _board(0.05), _ring(0.4, 0.3, 0.1, 0, 0))
RINGS_AND_WIRE = _cell(
    "cubic",
    1e-2,
    0.1,
    _board(0),
    {"shape": "box", "size": [0.1, 1, 0], "center": [0, 0, -0.05], "material": "pec"},
    _ring(0.45, 0.35, 0.1, 0, 0.05, rotation=90),
    _ring(0.3, 0.2, 0.1, 0, 0.05, rotation=-90),
)
_COPPER = {"conductivity": 5.8e7}
# Two split rings and a wire, in 17 µm of copper on FR4.
COPPER_BOARD = {
    "unit": "mm",
    "lattice": {"type": "cubic", "a": 2.5},
    "inclusions": [
        _board(0) | {"size": [2.5, 2.5, 0.25]},
        {"shape": "box", "size": [0.14, 2.5, 0.017], "center": [0, 0, -0.1335], "material": _COPPER},
        _ring(1.1, 0.9, 0.3, 0.017, 0.1335, rotation=90, material=_COPPER),
        _ring(0.75, 0.55, 0.3, 0.017, 0.1335, rotation=-90, material=_COPPER),
    ],
    "frequency": "13 GHz",
    "tolerance": 2e-2,
}

CRYSTAL_SWEEP = over(CRYSTAL, 0.02, 0.45, 1000)
SPHERES_SWEEP = over(SPHERES, 0.05, 0.25, 200)
RESONANT_SWEEP = over(RESONANT_SPHERES, 0.05, 0.24, 200)
