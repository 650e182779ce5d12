"""The keys of the solids that come from a CAD or a mesh file."""

from pathlib import PurePath
from typing import Annotated

import numpy as np
from pydantic import Field

from whitneyhom.cell.geometry import Shape
from whitneyhom.errors import InputError
from whitneyhom.reading import limits, units
from whitneyhom.reading.mistakes import Mistakes, mistake_at, quoted
from whitneyhom.reading.numerals import Quantity
from whitneyhom.reading.schema.core.context import Context
from whitneyhom.reading.schema.core.section import Read
from whitneyhom.reading.schema.core.values import NAME, POSITIVE, TEXT, text
from whitneyhom.reading.schema.geometry.shapes import Inclusion

_MESH_SUFFIXES = (".stl", ".obj", ".3mf")
_UNIT = Read(lambda value, context: units.in_si(Quantity(1, text(value)), "length"), "length unit", TEXT)


class FileKeys(Inclusion, title="File"):
    """The solids of a STEP, STL, OBJ or 3MF file, whose origin is put at `center`. 3D only."""

    example = "{shape: file, path: ring.step, material: pec}"
    synonyms = {**Inclusion.synonyms, "units": "unit"}
    only_3d = True

    path: Annotated[str | None, NAME] = Field(None, description="The file, relative to the cell file.")
    file: Annotated[str | None, NAME] = Field(None, description="Another name for `path`.")
    unit: Annotated[float | None, _UNIT] = Field(
        None,
        description="That of the numbers in an STL or OBJ file, which a cell with units needs. For 3MF it "
        "replaces the unit that the file declares.",
    )
    scale: Annotated[float, POSITIVE] = Field(
        1,
        description="Enlarges it. In a cell with units the file's own length unit holds; in one without, "
        "its numbers are bare lengths.",
    )

    def build(self, context: Context) -> Shape:
        if (self.path is None) == (self.file is None):
            raise mistake_at(message=f"one `path` is needed; write it as in `{self.example}`")
        name = self.path or self.file or ""
        if (suffix := PurePath(name).suffix.lower()) in _MESH_SUFFIXES:
            return self._polyhedron(name, suffix, context)
        if self.unit:
            raise mistake_at("unit", message="a STEP file declares its own; remove this key, or use `scale`")
        from whitneyhom.reading.schema.geometry.step import read_step

        return read_step(name, self.scale, context)

    def _polyhedron(self, name: str, suffix: str, context: Context) -> Shape:
        from whitneyhom.reading.solids import mesh_files, placing

        content, lengths = context.sources.file(name, mesh_files.MOST_BYTES), context.known_scale()
        if context.lattice is None:
            raise Mistakes
        try:
            solid = mesh_files.read_mesh(content, suffix)
            if self.unit:
                lengths.metres("`unit`")
            if (unit := (self.unit or solid.unit) if lengths.physical else 1.0) is None:
                raise InputError("it declares no length unit; add one to this inclusion, as in `unit: mm`")
            vertices = solid.vertices * (self.scale * unit / lengths.a)
            if (
                not 1 / limits.LONGEST
                < np.ptp(vertices, axis=0).max()
                <= 2 * abs(vertices).max()
                < limits.HUGE
            ):
                raise InputError("its size is out of all proportion to the cell; check its unit and `scale`")
        except InputError as error:
            raise InputError(f"{quoted(name)}: {error}") from None
        context.notes += [f"{name}: {note}." for note in solid.notes]
        vertices = placing.onto_cell_faces(vertices, context.lattice, self.rotation, self.center)
        return placing.polyhedron(name, vertices, solid.triangles)
