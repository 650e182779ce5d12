"""Finding, by trial, the inclusion that keeps a cell from being meshed."""

from dataclasses import replace

from whitneyhom.cell.geometry import Geometry, Helix, Pattern, Prism, Solid, SplitRing, StepFile
from whitneyhom.cell.polyhedron import Polyhedron
from whitneyhom.errors import SolverError
from whitneyhom.meshing.process import isolation
from whitneyhom.meshing.sizing import COARSEST, MeshSizes

_TRIAL_SECONDS = 60.0  # a coarse mesh takes seconds, so a trial that runs this long has hung
_NAMES = {
    SplitRing: "split_ring",
    StepFile: "file",
    Pattern: "polygons",
    Polyhedron: "triangles",
}  # where the cell file's word is not the class's name
_REMEDIES = {
    Helix: "make its wire thicker or its turns fewer, and keep the turns clear of each other",
    Prism: "check that its sides do not cross or nearly touch each other",
    Pattern: "check that its outlines do not cross or nearly touch each other",
    StepFile: "repair or simplify the solid in a CAD program",
}
_MOVE = "move or resize it by about 1% of the period, so that surfaces either cross clearly or stay clear"


def culprit(geometry: Geometry, sizes: MeshSizes) -> str:
    """The message for a cell that could not be meshed with these sizes: the cause, then the remedy."""
    solids, plain = geometry.solids, MeshSizes(max(sizes.size, COARSEST.size))

    def meshes(*chosen: Solid) -> bool:
        trial = replace(geometry, solids=chosen)
        try:
            isolation.call("whitneyhom.meshing.build:element_count", trial, plain, timeout=_TRIAL_SECONDS)
        except SolverError:
            return False
        return True

    if meshes(*solids):
        return (
            "the cell can be meshed coarsely, but not as finely as is needed "
            f"(elements of {sizes.size:.2g} periods or less); loosen the tolerance, or set a larger mesh.size"
        )
    if not solids or not meshes():
        return "even the empty cell cannot be meshed; choose shorter lattice vectors, closer to square"

    # The first `good` solids can be meshed, and the first `bad` cannot.
    good, bad = 0, len(solids)
    while bad - good > 1:
        middle = (good + bad) // 2
        good, bad = (middle, bad) if meshes(*solids[:middle]) else (good, middle)
    solid, name = solids[good], _name(solids[good])
    if good > 0 and meshes(solid):
        partner = next((i for i in range(good) if not meshes(solids[i], solid)), None)
        others = "the inclusions before it" if partner is None else _name(solids[partner])
        return f"{name} cannot be meshed together with {others}; {_MOVE}"
    own = _REMEDIES.get(type(solid.shape), "check that none of its dimensions is extremely small")
    grazing = "If it grazes a wall of the cell or its own periodic image"
    return f"{name} cannot be meshed; {own}. {grazing}, {_MOVE}"


def _name(solid: Solid) -> str:
    kind = type(solid.shape)
    return f"inclusions.{solid.inclusion} ({_NAMES.get(kind, kind.__name__.lower())})"
