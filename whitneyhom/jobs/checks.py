"""Refusing, before anything is solved, what cannot be made into a slab."""

from collections.abc import Iterable
from numbers import Integral

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.cut import Cut, in_frame, recut, slab_frame
from whitneyhom.cell.model import Cell, Incidence
from whitneyhom.errors import InputError
from whitneyhom.reading.load import with_overrides
from whitneyhom.reading.schema.core.context import Context
from whitneyhom.reading.sources import Sources
from whitneyhom.reading.study import Study

# Far beyond any real sample or scan: these catch a slip of the hand.
MOST_LAYERS = 1_000_000
MOST_ANGLES = 10_000
ANGLE = "incidence.angle"


def checked_layers(layers: float) -> float:
    """The number of layers: a whole number, or infinity for a half-space."""
    if isinstance(layers, float) and layers == np.inf:
        return np.inf
    if not isinstance(layers, Integral) or not 1 <= int(layers) <= MOST_LAYERS:
        raise InputError(
            f"A slab has a whole number of layers from 1 to {MOST_LAYERS:,}, not {layers!r}. "
            "A half-space has inf."
        )
    return int(layers)


def with_angles(study: Study, angles: Iterable[float] | float | None) -> tuple[Study, Array]:
    """The study without a sweep of the angle, and the slab's angles: those given, or else the file's."""
    swept = _swept_angles(study)
    if swept is None and angles is None:
        found = {study.cell(index).incidence.angle or 0.0 for index in study.sample()}
        if len(found) > 1:
            raise study.refusal("sweep", f"a slab has one axis of angles; sweep `{ANGLE}` on its own")
        angles = found
    if swept is not None:
        study = with_overrides(study, {ANGLE: "null"})
    return study, checked_angles(swept or () if angles is None else angles)


def _swept_angles(study: Study) -> list[float] | None:
    """The angles of a sweep in degrees. They are read from the cells, since its labels may be in radians."""
    for number, axis in enumerate(study.axes):
        if axis.path == ANGLE:
            indices = np.outer(range(len(axis.values)), np.arange(len(study.axes)) == number).tolist()
            return [study.cell(tuple(index)).incidence.angle or 0.0 for index in indices]
    return None


def checked_angles(angles: Iterable[float] | float) -> Array:
    """The angles in degrees, in the order given and without repeats."""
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
    """How the slab is cut from `cell`, the study's cell at `index`. A refusal offers a better lattice."""
    if 0 in cell.frequencies:
        raise study.refusal(
            "frequency",
            "at frequency 0 there is no wave to reflect; give frequencies above 0, "
            "or use `whom run` without an angle for the static limit",
        )
    if cut := Cut.of_cell(cell):
        return cut
    normal, dimension = "xyz"[cell.incidence.normal], cell.lattice.dimension
    cause = (
        f"a slab's surface is the cell's own face, normal to {normal}, "
        f"so only one lattice vector may have {'an' if normal == 'x' else 'a'} {normal} part"
    )
    frame = slab_frame(Incidence(cell.incidence.normal), dimension)
    vectors = recut(in_frame(cell.lattice, frame))
    if vectors is None:
        plane = "xyz".replace(normal, "")
        raise study.refusal(
            "lattice", f"{cause}; turn the lattice so that the others lie in the {plane} plane"
        )
    vectors = vectors @ frame[:dimension, :dimension]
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
