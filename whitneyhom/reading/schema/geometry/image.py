"""The keys of a picture or an array that covers the cell."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Shape
from whitneyhom.errors import InputError
from whitneyhom.reading.mistakes import Mistakes, mistake_at, quoted
from whitneyhom.reading.schema.core.context import Context
from whitneyhom.reading.schema.core.values import FLAG, HEIGHT, NAME, choice
from whitneyhom.reading.schema.geometry.shapes import HEIGHT_MEANING, Inclusion
from whitneyhom.reading.schema.materials.material import read_material

_IN_PLANE = 1e-9  # in units of a: the rounding in a component that should be 0


class ImageKeys(Inclusion, title="Image"):
    """A PNG picture or a `.npy` array that covers the cell. Dark pixels, or values above ½, are filled."""

    example = "{shape: image, path: design.png, material: 12}"
    synonyms = {**Inclusion.synonyms, "file": "path", "thickness": "height"}

    path: Annotated[str, NAME] = Field(description="The file, relative to the cell file.")
    height: Annotated[float | None, HEIGHT] = Field(
        None, description=f"{HEIGHT_MEANING} An array with three axes fills the cell's height by default."
    )
    axes: Annotated[str, choice("picture", "xyz")] = Field(
        "picture",
        description="A `picture` is indexed [row, column] or [layer, row, column], with its first row at "
        "high y and its first layer at low z. With `xyz` an array is indexed [x, y] or [x, y, z].",
    )
    invert: Annotated[bool, FLAG] = Field(False, description="Fills the other pixels instead.")
    corners: Annotated[str | None, choice("joined", "apart")] = Field(
        None,
        description="What becomes of filled pixels that touch only at a corner. By default metals and "
        "sheets are `joined`, and dielectrics touch at a point.",
    )

    def build(self, context: Context) -> Shape:
        from whitneyhom.reading.solids import pictures, pixels

        content = context.sources.file(self.path, pictures.MOST_BYTES)
        if context.lattice is None:
            raise Mistakes
        try:
            picture = pictures.read_picture(content)
            filled = self._indexed(picture.filled != self.invert, picture.is_array, context)
            edges = self._edges(context.lattice.matrix, filled.ndim)
            contacts = pixels.corner_contacts(filled, wraps_in_z=self.height is None)
            corners = self.corners or ("joined" if len(contacts) and self._conducts(context) else None)
            if filled.ndim == 2:
                shape: Shape = pixels.pattern(filled, contacts, corners, edges, self.height)
            else:
                shape = pixels.voxels(self.path, filled, contacts, corners, edges)
        except Mistakes:
            raise
        except InputError as error:
            raise InputError(f"{quoted(self.path)}: {error}") from None
        notes = [*picture.notes, *[pixels.contact_note(len(contacts), corners)] * bool(len(contacts))]
        context.notes += [f"{self.path}: {note}." for note in notes]
        return shape

    def _indexed(self, filled: Array, is_array: bool, context: Context) -> Array:
        """The pixels indexed [x, y] or [x, y, z]."""
        if self.axes == "xyz" and not is_array:
            raise mistake_at("axes", message="it is for arrays, and this file is a picture; remove the key")
        if filled.ndim == 3 and context.dimension == 2:
            raise InputError("the array has three axes, and the lattice is 2D; use a lattice such as cubic")
        if filled.ndim == 3 and self.height == 0:
            raise mistake_at("height", message="a sheet has no layers; give an array with two axes")
        if not filled.any():
            raise InputError("no pixel is filled; draw the material dark, or give it values above ½")
        return filled if self.axes == "xyz" else np.flip(filled, -2).T

    def _edges(self, vectors: Array, axes: int) -> Array:
        """(axes, axes): the edges of what the pixels cover, as rows, in the shape's own frame."""
        if axes == 3 and self.height is None:
            return vectors
        # A picture that is stood up by `rotation` covers the face of the cell that it then lies in.
        own = vectors @ np.array(self.rotation)
        is_flat = abs(np.array(self.rotation)[2, 2]) > 1 - _IN_PLANE
        sides = (vectors if is_flat else own)[np.abs(own[:, 2]) < _IN_PLANE]
        if len(sides) != 2:
            raise InputError("its plane must hold two of the lattice vectors; change them, or the `rotation`")
        if not is_flat:
            sides = sides[np.argsort(-np.abs(sides[:, 0]), kind="stable")]
            sides = sides * np.where(np.diag(sides) < 0, -1, 1)[:, None]
        return sides[:, :2] if axes == 2 else np.vstack([sides, [0, 0, self.height or 0]])

    def _conducts(self, context: Context) -> bool:
        """Whether the material is a sheet's, or a metal at any of the cell's frequencies."""
        if self.height == 0:
            return True
        try:
            material = read_material(self.material, replace(context, notes=[], references=[]))
            values = [material.permittivity(frequency) for frequency in context.frequencies]
        except (InputError, Mistakes):  # reported where the material itself is read
            return False
        return any(not np.isfinite(eps) or eps.real < abs(eps.imag) for eps in values)
