"""A slab's number of layers, which is infinite for a half-space."""

import math


def layers_from(value: float | str) -> float:
    """From a file's attribute, or from `exported_layers`."""
    return math.inf if float(value) == math.inf else int(value)


def exported_layers(layers: float) -> int | str:
    """JSON has no infinity."""
    return "inf" if layers == math.inf else int(layers)


def thickness_text(layers: float) -> str:
    return "a half-space" if layers == math.inf else f"{layers:,} layer{'s' * (layers > 1)}"
