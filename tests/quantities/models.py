"""Results of cells whose ζ and waves are known in closed form."""

import yaml

from whitneyhom import homogenize
from whitneyhom.reading.load import parse_cell


def solved(**keys):
    return homogenize(parse_cell(yaml.safe_dump(keys)), grid=0)


def span(low, high, points):
    return {"from": low, "to": high, "points": points}


def stack(*layers, **keys):
    """Layers as (thickness, material)."""
    return solved(layers=[{"thickness": t, "material": material} for t, material in layers], **keys)
