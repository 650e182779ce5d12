"""The body of each region within the cell: later solids override earlier ones."""

from netgen import occ

from whitneyhom.cell.geometry import Solid
from whitneyhom.errors import InputError
from whitneyhom.meshing.cad.bodies import Body, cross_section, domain_body, images
from whitneyhom.meshing.domain import BARE, Domain

_UNCHANGED = 1e-6  # the relative change of a volume or an area that is put down to their quadrature


def pieces(body: Body, dimension: int) -> list[Body]:
    """The faces of a 2D body, or the solids of a 3D one."""
    return list(dict.fromkeys(body.faces if dimension == 2 else body.solids))


def sides(body: Body, dimension: int) -> list[Body]:
    """The edges of a 2D body, or the faces of a 3D one."""
    return list(dict.fromkeys(body.edges if dimension == 2 else body.faces))


def painted(domain: Domain, variant: int) -> dict[int, Body]:
    """The body of each region that is not empty. By `variant`, solids are clipped or combined first."""
    dimension, cell = domain.dimension, domain_body(domain)
    clip_first = variant % 4 >= 2
    filled: dict[int, Body] = {}
    for solid in domain.geometry.solids:
        for image in [] if solid.is_sheet else _images(solid, domain, variant):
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


def imprints(domain: Domain, variant: int) -> list[Body]:
    """The sheets and other faces (edges in 2D) that the mesh must follow besides the interfaces.

    They may overlap.
    """
    dimension, cell = domain.dimension, domain_body(domain)
    sheets: dict[int, Body] = {}
    found = [cross_section(domain, axis, level) for axis, level in domain.planes]
    for solid in domain.geometry.solids:
        for image in _images(solid, domain, variant) if solid.is_sheet or sheets else []:
            if not solid.is_sheet:
                found += [side for old in sheets.values() for side in sides(old * image, dimension)]
            elif new := sides(image * cell, dimension):
                # In 2D no sheet erases another: those of a stack may lie at different heights.
                body = occ.Compound(new)
                sheets = (
                    _covered(sheets, solid.region, body) if dimension == 3 else {**sheets, len(sheets): body}
                )
    merged = [fused(sides(body, 3), 2) if dimension == 3 else body for body in sheets.values()]
    return found + [side for body in merged for side in sides(body, dimension)]


def _covered(sheets: dict[int, Body], region: int, new: Body) -> dict[int, Body]:
    """The sheets of each region, after a new one is laid over them."""
    sheets = {r: occ.Fuse([old, new]) if r == region else old - new for r, old in sheets.items()}
    return {r: body for r, body in {region: new, **sheets}.items() if r != BARE and len(body.faces)}


def _images(solid: Solid, domain: Domain, variant: int) -> list[Body]:
    try:
        return images(solid, domain, variant)
    except InputError as error:
        raise InputError(f"inclusions.{solid.inclusion}: {error}") from error


def fused(parts: list[Body], dimension: int) -> Body:
    """The parts without the needless edges left by boolean operations, if volumes and areas survive."""
    if dimension == 2:
        return occ.Compound(parts).UnifySameDomain(concatBSplines=False)
    return occ.Compound([_unified(part) for part in parts])


def _unified(solid: Body) -> Body:
    def measures(body: Body) -> tuple[float, float]:
        return sum(part.mass for part in body.solids), sum(face.mass for face in body.faces)

    # UnifySameDomain alters its argument, and a move by zero makes a copy.
    unified = solid.Move((0, 0, 0)).UnifySameDomain(concatBSplines=False)
    is_simpler = len(sides(unified, 2)) < len(sides(solid, 2))
    pairs = zip(measures(unified), measures(solid), strict=True)
    is_same = all(abs(new - old) < _UNCHANGED * old for new, old in pairs)
    return unified if is_simpler and is_same else solid
