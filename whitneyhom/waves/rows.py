"""What an engine offers to a slab: one row of cells as a linear system on its two faces.

With the traces u on the faces and some inner unknowns, matrix @ (u, inner) = (g, 0), where g is the outward
flux per unit area.
"""

from collections.abc import Callable
from dataclasses import dataclass

from whitneyhom.arrays import Array
from whitneyhom.errors import SolverError
from whitneyhom.waves.floquet import Floquet


def _no_fields(states: Array, points: Array) -> Array:
    raise SolverError("this slab gives amplitudes only, and no fields")


@dataclass(frozen=True, eq=False)
class Row:
    """The unknowns are `size` traces on the front face, as many on the back face, then the inner ones.

    fields: from the unknowns (unknowns, waves) and points (n, 3) in the cell, e and h (n, 6, waves).
    shorted: (2, size), the traces that a conductor holds at zero.
    hidden: (2, size), the traces that lie on a conductor and mean nothing to this row.
    """

    matrix: Array
    size: int
    fields: Callable[[Array, Array], Array] = _no_fields
    shorted: Array | None = None
    hidden: Array | None = None

    def face(self, side: int) -> slice:
        return slice(side * self.size, (side + 1) * self.size)

    @property
    def inner(self) -> slice:
        return slice(2 * self.size, None)


@dataclass(frozen=True)
class LitRow:
    """A row at one angle. `moments` (modes, traces) gives the Floquet amplitudes about a face's centre.

    `padding` is a row of vacuum with the same traces. Put before and behind the slab, it lets the near field
    die out, so that a few modes make the radiation condition exact even where matter meets the surface.
    """

    row: Row
    modes: Floquet
    moments: Array
    padding: Row | None = None
