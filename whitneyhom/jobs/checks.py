"""Refusing, before anything is solved, what cannot be made into a slab."""

from collections.abc import Iterable
from numbers import Integral

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.cut import Cut, recut
from whitneyhom.cell.model import Cell
from whitneyhom.errors import InputError
from whitneyhom.reading.schema.context import Context
from whitneyhom.reading.sources import Sources
from whitneyhom.reading.study import Study

# Far beyond any real sample or scan: these catch a slip of the hand.
MOST_LAYERS = 1_000_000
MOST_ANGLES = 10_000


def checked_layers(layers: int) -> int:
    if not isinstance(layers, Integral) or not 1 <= int(layers) <= MOST_LAYERS:
        raise InputError(f"A slab has a whole number of layers from 1 to {MOST_LAYERS:,}, not {layers!r}.")
    return int(layers)


def checked_angles(angles: Iterable[float] | float) -> Array:
    """(angles,) in the order given, without repeats."""
    try:
        values = [float(angle) + 0 for angle in (angles if isinstance(angles, Iterable) else [angles])]
    except (TypeError, ValueError):
        values = []
    if isinstance(angles, str) or not 0 < len(values) <= MOST_ANGLES:
        raise InputError(f"Give from 1 to {MOST_ANGLES:,} angles, as numbers in degrees.")
    for angle in values:
        if not abs(angle) < 90:
            raise InputError(
                f"At an angle of {angle:g}° no wave reaches the slab. Angles are degrees from the normal; "
                "give one between -90 and 90."
            )
    return np.array(list(dict.fromkeys(values)))


def checked_cut(study: Study, cell: Cell, index: tuple[int, ...] = ()) -> Cut:
    """`cell` is the study's at `index`."""
    if 0 in cell.frequencies:
        raise study.refusal(
            "frequency",
            "at frequency 0 there is no wave to reflect; give a slab frequencies above 0, "
            "or use `whom run` for the static limit",
        )
    if cut := Cut.of(cell.lattice):
        return cut
    cause = (
        "a slab's surface is the cell's own face, normal to x, so only one lattice vector may have an x part"
    )
    vectors = recut(cell.lattice)
    if vectors is None:
        raise study.refusal("lattice", f"{cause}; turn the lattice so that the others lie in the yz plane")
    context = Context(Sources(stored=study.files))
    study.template.read(index, context)
    scale = context.scale
    factor, unit = (1.0, "") if scale is None else (scale.a / (scale.unit or 1), "")
    if scale and scale.physical and not scale.unit:
        factor, unit = next((factor / size, name) for size, name in _UNITS if factor >= size or name == " nm")
    rows = [
        "[" + ", ".join(f"{x:.12g}{unit}" if x else "0" for x in row) + "]"
        for row in vectors.round(13) * factor
    ]
    remedy = f"the same crystal with such a cut is `lattice: {{vectors: [{', '.join(rows)}]}}`"
    if abs((ratio := float(np.linalg.norm(vectors[0]))) - 1) > 1e-9:
        remedy += f", where a is {ratio:.12g} times as long, so multiply bare frequencies by that"
    raise study.refusal("lattice", f"{cause}; {remedy}")


_UNITS = ((1e-3, " mm"), (1e-6, " um"), (1e-9, " nm"))
