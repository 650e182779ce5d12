"""The body of each region within the cell: later solids override earlier ones."""

from netgen import occ

from whitneyhom.cell.geometry import Geometry
from whitneyhom.errors import InputError
from whitneyhom.meshing.bodies import Body, cell_body, images

_UNCHANGED = 1e-6  # the relative change of a volume or an area that is put down to their quadrature


def pieces(body: Body, dimension: int) -> list[Body]:
    """The faces of a 2D body, or the solids of a 3D one."""
    return list(dict.fromkeys(body.faces if dimension == 2 else body.solids))


def sides(body: Body, dimension: int) -> list[Body]:
    """The edges of a 2D body, or the faces of a 3D one."""
    return list(dict.fromkeys(body.edges if dimension == 2 else body.faces))


def painted(geometry: Geometry, variant: int) -> dict[int, Body]:
    """The regions that are not empty. Variants differ in whether solids are clipped or combined first."""
    dimension, cell = geometry.lattice.dimension, cell_body(geometry.lattice)
    clip_first = variant % 4 >= 2
    filled: dict[int, Body] = {}
    for index, solid in enumerate(geometry.solids):
        try:
            bodies = images(solid, geometry.lattice, variant)
        except InputError as error:
            raise InputError(f"inclusions.{index}: {error}") from error
        for image in bodies:
            inside = image * cell
            if not pieces(inside, dimension):
                continue
            body = inside if clip_first else image
            # `+` would also unify faces, which ruins spherical caps.
            filled = {
                r: occ.Fuse([old, body]) if r == solid.region else old - body for r, old in filled.items()
            }
            filled = {region: new for region, new in filled.items() if pieces(new, dimension)}
            if solid.region != 0:
                filled.setdefault(solid.region, body)
    regions, host = {}, cell
    for region, body in filled.items():
        if inside := pieces(body if clip_first else body * cell, dimension):
            regions[region] = fused(inside, dimension)
            host = host - regions[region] if pieces(host, dimension) else host
    return {0: host, **regions} if pieces(host, dimension) else regions


def fused(parts: list[Body], dimension: int) -> Body:
    """The parts without the needless edges that boolean operations leave, if that keeps their measures."""
    if dimension == 2:
        return occ.Compound(parts).UnifySameDomain(concatBSplines=False)
    return occ.Compound([_unified(part) for part in parts])


def _unified(solid: Body) -> Body:
    def measures(body: Body) -> tuple[float, float]:
        return sum(part.mass for part in body.solids), sum(face.mass for face in body.faces)

    # The operation alters what it is given.
    unified = solid.Move((0, 0, 0)).UnifySameDomain(concatBSplines=False)
    is_simpler = len(sides(unified, 2)) < len(sides(solid, 2))
    pairs = zip(measures(unified), measures(solid), strict=True)
    is_same = all(abs(new - old) < _UNCHANGED * old for new, old in pairs)
    return unified if is_simpler and is_same else solid
