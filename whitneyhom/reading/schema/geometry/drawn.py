"""The keys of the shapes that are drawn: traces and layouts."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from whitneyhom.cell.geometry import Shape
from whitneyhom.errors import InputError
from whitneyhom.reading import limits, units
from whitneyhom.reading.file_bytes import unpacked
from whitneyhom.reading.mistakes import mistake_at, quoted
from whitneyhom.reading.numerals import Quantity
from whitneyhom.reading.schema.core.context import Context
from whitneyhom.reading.schema.core.section import Read
from whitneyhom.reading.schema.core.values import (
    FLAG,
    HEIGHT,
    NAME,
    NUMBER,
    POSITIVE,
    SIZE,
    TEXT,
    array,
    one_of,
    text,
)
from whitneyhom.reading.schema.geometry.shapes import HEIGHT_MEANING, Inclusion, plane_points

_CHORD_ERROR = 5e-4  # in units of a: 64 sides on a circle of radius 0.4, whose area is then 0.16% short
_SCALE = (
    "Enlarges it. In a cell with units the file's own length unit holds; in one without, "
    "its numbers are bare lengths."
)


class TraceKeys(Inclusion, title="Trace"):
    """A strip along a line in the xy plane, with mitred bends and with ends flush at its end points."""

    example = "{shape: trace, points: [[0, 0], [0.3, 0], [0.3, 0.3]], width: 0.05, material: pec}"
    synonyms = {**Inclusion.synonyms, "vertices": "points", "path": "points", "thickness": "height"}

    points: Annotated[Any, Read(plane_points, "list of [x, y]", array(array(NUMBER, 2, 2), 2))] = Field(
        description="The centre line, from `center`. It may cross itself."
    )
    width: Annotated[float, SIZE] = Field(description="The full width.")
    closed: Annotated[bool, FLAG] = Field(
        False, description="Joins the last point to the first, as repeating the first does."
    )
    height: Annotated[float | None, HEIGHT] = Field(None, description=HEIGHT_MEANING)

    def build(self, context: Context) -> Shape:
        from whitneyhom.reading.drawings.polygons import merged, stroked

        is_closed = self.closed or len(self.points) > 2 and self.points[0] == self.points[-1]
        if len(set(self.points)) < 2 + is_closed:
            cause = "a trace needs two different points, and a closed one three"
            raise mistake_at("points", message=f"{cause}; write them as in [[0, 0], [0.3, 0], [0.3, 0.3]]")
        return merged([stroked(np.array(self.points + self.points[:is_closed]), self.width)], 1, self.height)


def _layer(value: Any, context: Context) -> str:
    return "/".join(map(text, value)) if isinstance(value, list) and len(value) == 2 else text(value)


def _unit(value: Any, context: Context) -> float:
    return units.in_si(Quantity(1, text(value)), "length")


_LAYER = Read(_layer, "text", one_of({"type": ["string", "integer"]}, array({"type": "integer"}, 2, 2)))


class LayoutKeys(Inclusion, title="Layout"):
    """One layer of a GDSII, OASIS or DXF file, whose origin is put at `center`."""

    example = "{shape: layout, path: ring.gds, layer: 1/0, height: 0, material: pec}"
    synonyms = {**Inclusion.synonyms, "file": "path", "thickness": "height", "block": "cell", "top": "cell"}
    refusals = {**Inclusion.refusals, "datatype": "it is a part of `layer`; write that as in 1/0"}

    path: Annotated[str, NAME] = Field(description="The file, relative to the cell file. It may be gzipped.")
    layer: Annotated[str | None, _LAYER] = Field(
        None,
        description="`1/0` or `[1, 0]` is a layer and a datatype, and `1` all of its datatypes. In DXF it is "
        "a name. A file with one layer needs none.",
    )
    cell: Annotated[str | None, NAME] = Field(
        None, description="The cell, or DXF block. The default is the top one."
    )
    height: Annotated[float | None, HEIGHT] = Field(None, description=HEIGHT_MEANING)
    unit: Annotated[float | None, Read(_unit, "length unit", TEXT)] = Field(
        None, description="That of the file's numbers, in place of the one that it declares."
    )
    scale: Annotated[float, POSITIVE] = Field(1, description=_SCALE)
    chord_error: Annotated[float | None, SIZE] = Field(
        None,
        description="How far the sides that replace a curve may stray from it. The default is a/2000.",
    )

    def build(self, context: Context) -> Shape:
        from whitneyhom.reading.drawings import dxf, gds, polygons

        content = context.sources.file(self.path, limits.DATA_BYTES)
        context.known_scale()
        try:
            content = unpacked(content, limits.DATA_BYTES)
            if content.startswith((gds.GDSII, gds.OASIS)):
                declared: float | None = gds.gds_unit(content, self.layer, self.cell)
                read = gds.read_gds
            else:
                declared, read = dxf.dxf_unit(content), dxf.read_dxf
            factor = self._factor(declared, context)
            drawing = read(content, self.layer, self.cell, (self.chord_error or _CHORD_ERROR) / factor)
            shape = polygons.merged(drawing.areas, factor, self.height)
        except InputError as error:
            raise InputError(f"{quoted(self.path)}: {error}") from None
        context.notes += [f"{self.path}: {note}." for note in drawing.notes]
        return shape

    def _factor(self, declared: float | None, context: Context) -> float:
        """From the file's numbers to units of a."""
        lengths = context.known_scale()
        if self.unit:
            lengths.metres("`unit`")
        if (unit := (self.unit or declared) if lengths.physical else 1.0) is None:
            raise InputError("it declares no length unit; add one to this inclusion, as in `unit: mm`")
        if not 1 / limits.HUGE < (factor := self.scale * unit / lengths.a) < limits.HUGE:
            raise InputError("its size is out of all proportion to the cell; check its unit and `scale`")
        return factor
