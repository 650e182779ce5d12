"""The keys of the gyroid and of Schwarz's surfaces."""

from typing import Annotated

import numpy as np
from pydantic import Field

from whitneyhom.cell.geometry import Shape
from whitneyhom.cell.minimal_surface import PEAKS, MinimalSurface, level_of
from whitneyhom.errors import InputError
from whitneyhom.reading.document import fold
from whitneyhom.reading.mistakes import Mistakes, mistake_at
from whitneyhom.reading.schema.core.context import Context
from whitneyhom.reading.schema.core.values import REAL, choice
from whitneyhom.reading.schema.geometry.shapes import Inclusion

_ALIGNED = 1e-9  # in units of a: the rounding in a lattice vector that lies along an axis
_POINTS = np.random.default_rng(0).random((8, 3))  # enough to tell whether a shift changes g


class MinimalSurfaceKeys(Inclusion):
    """The keys that the minimal surfaces share. Each has one period along each lattice vector."""

    example = "{shape: gyroid, fill: 0.3, material: 2.8}"
    synonyms = (
        dict(Inclusion.synonyms)
        | dict.fromkeys(("volume_fraction", "filling", "density", "relative_density"), "fill")
        | dict.fromkeys(("isovalue", "threshold", "t"), "level")
    )
    refusals = {
        **Inclusion.refusals,
        "thickness": "a wall's thickness varies along it; give `form: sheet` and its `fill` or `level`",
    }
    only_3d = True

    form: Annotated[str, choice("network", "sheet")] = Field(
        "network", description="A network fills g < `level`, and a sheet fills -`level` < g < `level`."
    )
    level: Annotated[float | None, REAL] = Field(None, description="The value of g on the surface.")
    fill: Annotated[float | None, REAL] = Field(
        None, description="In place of `level`: the share of the cell that the shape fills, from 0 to 1."
    )

    def build(self, context: Context) -> Shape:
        name, is_sheet = fold(self.shape), self.form == "sheet"
        level = self._level(name, is_sheet)
        if context.lattice is None:
            raise Mistakes
        own = np.abs(context.lattice.matrix @ np.array(self.rotation))
        if ((own > _ALIGNED).sum(axis=1) > 1).any():
            raise InputError(
                f"a {name} repeats along its own x, y and z, and the lattice vectors do not lie along those; "
                "use a lattice such as cubic, and turn the shape by multiples of 90° only"
            )
        x, y, z = own.max(axis=0).round(12).tolist()
        shape = MinimalSurface(name, level, (x, y, z), is_sheet)
        values = shape.values(_POINTS + np.array(context.sites)[:, None] @ np.array(self.rotation))
        if np.ptp(np.abs(values) if is_sheet else values, axis=0).max() > _ALIGNED:
            raise InputError(f"this {name} does not repeat on the lattice's centred sites; use `type: cubic`")
        return shape

    def _level(self, name: str, is_sheet: bool) -> float:
        if self.fill is not None and self.level is None:
            if not 0 < self.fill < 1:
                raise mistake_at("fill", message="it is a share of the cell; give a number between 0 and 1")
            return level_of(name, is_sheet, self.fill)
        if self.level is None or self.fill is not None:
            raise mistake_at(message=f"one of `fill` and `level` is needed; write it as in `{self.example}`")
        lowest, highest = 0 if is_sheet else -PEAKS[name], PEAKS[name]
        if not lowest < self.level < highest:
            outcome = "empty" if self.level <= lowest else "the whole cell"
            raise mistake_at(
                "level",
                message=f"the shape would be {outcome}; give a level between {lowest:g} and {highest:g}",
            )
        return self.level


class GyroidKeys(MinimalSurfaceKeys, title="Gyroid"):
    """g = sin X cos Y + sin Y cos Z + sin Z cos X, where X is 2πx over the period, and so on. 3D only."""


class SchwarzPKeys(MinimalSurfaceKeys, title="SchwarzP"):
    """g = cos X + cos Y + cos Z, where X is 2πx over the period, and so on. 3D only."""

    example = "{shape: schwarz_p, fill: 0.3, material: 2.8}"


class SchwarzDKeys(MinimalSurfaceKeys, title="SchwarzD"):
    """g = sin X cos(Y - Z) + cos X sin(Y + Z), where X is 2πx over the period, and so on. 3D only."""

    example = "{shape: schwarz_d, fill: 0.3, material: 2.8}"
