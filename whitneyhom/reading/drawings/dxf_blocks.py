"""The entities that a DXF drawing shows, layer by layer, with its blocks opened.

The maps of nested blocks are multiplied here. ezdxf would rewrite each inner reference instead, and a
reference cannot express a shear, nor an array that has been scaled or mirrored.
"""

import math
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.drawings.dxf_entities import own_plane
from whitneyhom.reading.drawings.plane import check_corners, check_finite, copies
from whitneyhom.reading.drawings.polygons import filled
from whitneyhom.reading.mistakes import listing, quoted

_UPRIGHT = 1e-9  # how far a unit normal may lean from z by rounding


@dataclass(frozen=True, eq=False)
class Clip:
    """A region to which a block is cut, or which is cut out of it, within the clip of an `outer` block."""

    region: shapely.Geometry
    is_inverted: bool
    outer: "Clip | None"


@dataclass(frozen=True)
class Placed:
    """An entity, with the maps (m, 3, 3) that take it from its block into the drawing."""

    entity: Any
    maps: Array
    clip: Clip | None


@dataclass
class Contents:
    """The entities on each layer, and the numbers of each kind that are invisible there.

    hidden_blocks: the number of references that are invisible, or on a frozen layer.
    switched_off: the layers that are off or frozen.
    """

    layers: dict[str, list[Placed]] = field(default_factory=lambda: defaultdict(list))
    invisible: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    hidden_blocks: int = 0
    switched_off: set[str] = field(default_factory=set)


def _decoded(name: str) -> str:
    """A name without the escapes, such as \\U+00B5, that older files have for letters outside ASCII."""
    from ezdxf.lldxf.encoding import decode_dxf_unicode, decode_mif_to_unicode

    return unicodedata.normalize("NFC", decode_mif_to_unicode(decode_dxf_unicode(name)))


def caseless(name: str) -> str:
    """The form in which the names of layers and blocks are compared."""
    return _decoded(name).upper()


def block_names(document: Any) -> str:
    """A list of the blocks that a user has named."""
    return listing(
        _decoded(each.name) for each in document.blocks if not each.name.startswith(("*", "_", "$"))
    )


def _top(document: Any, block: str | None) -> Any:
    if block is None:
        return document.modelspace()
    for each in document.blocks:
        if caseless(each.name) == caseless(block):
            return each
    raise InputError(f"it has no block {quoted(block)}; its blocks are {block_names(document) or 'none'}")


def contents(document: Any, block: str | None, thawed: str | None) -> Contents:
    """What a block has on layer 0 takes the layer that it is placed on.

    A frozen layer, other than `thawed`, hides all of a block on it. A layer that is off hides only its own.
    """
    frozen = {caseless(layer.dxf.name) for layer in document.layers if layer.is_frozen()}
    found = Contents(
        switched_off=frozen | {caseless(each.dxf.name) for each in document.layers if each.is_off()}
    )
    frozen -= {thawed}
    waiting: list[tuple[Any, str, Array, Clip | None, int]]
    waiting, count, clip_corners = [(_top(document, block), "0", np.eye(3)[None], None, 0)], 0, 0
    deepest = len(document.blocks)
    while waiting:
        entities, inherited, maps, clip, depth = waiting.pop()
        if depth > deepest:
            raise InputError("a block contains itself; export the drawing again")
        for entity in entities:
            layer = caseless(_attribute(entity, "layer", "0"))
            layer, is_block = inherited if layer == "0" else layer, entity.dxftype() == "INSERT"
            is_hidden = _attribute(entity, "invisible", 0) or is_block and layer in frozen
            count += len(maps) * (math.prod(_array_shape(entity)) if is_block and not is_hidden else 1)
            if count > limits.DRAWN_ENTITIES:
                raise InputError(
                    f"it passes the limit of {limits.DRAWN_ENTITIES:,} entities; give one unit cell"
                )
            if is_block and is_hidden:
                found.hidden_blocks += len(maps)
            elif is_hidden:
                found.invisible[layer][entity.dxftype()] += len(maps)
            elif is_block:
                for inner, own in _clipped(
                    entity, (maps[:, None] @ _placements(entity)).reshape(-1, 3, 3), clip
                ):
                    waiting.append((entity.block(), layer, inner, own, depth + 1))
                    clip_corners += shapely.get_num_coordinates(own.region) if own and own is not clip else 0
                    check_corners(clip_corners)
            else:
                found.layers[layer].append(Placed(entity, maps, clip))
    return found


def _attribute(entity: Any, name: str, default: Any) -> Any:
    """An attribute of any entity. One of a kind that ezdxf does not know keeps them apart."""
    if entity.dxf.is_supported(name):
        return entity.dxf.get(name, default)
    return entity.graphic_properties().get(name, default)


def _array_shape(reference: Any) -> tuple[int, int]:
    """The columns and rows of a reference. Without a spacing they coincide, and count as one."""
    keys = reference.dxf
    return (
        max(keys.column_count, 1) if keys.column_spacing else 1,
        max(keys.row_count, 1) if keys.row_spacing else 1,
    )


def _placements(reference: Any) -> Array:
    """(n, 3, 3): the maps of a reference's copies. An array's spacing is turned with it, and not scaled."""
    keys, block = reference.dxf, reference.block()
    name = quoted(_decoded(keys.name))
    if block is None or block.block_record.is_xref:
        raise InputError(f"the block {name} is not in the file; bind it, and export again")
    if math.hypot(*reference.ocs().uz.xyz[:2]) > _UPRIGHT:
        raise InputError(f"the block {name} is tilted out of the xy plane; flatten the drawing")
    check_finite(np.array([keys.rotation, keys.xscale, keys.yscale, keys.column_spacing, keys.row_spacing]))
    cos, sin = math.cos(math.radians(keys.rotation)), math.sin(math.radians(keys.rotation))
    turned = np.array([[cos, -sin, keys.insert.x], [sin, cos, keys.insert.y], [0, 0, 1]])
    scales = np.array([keys.xscale, keys.yscale])
    offsets = np.indices(_array_shape(reference)).reshape(2, -1).T * [keys.column_spacing, keys.row_spacing]
    scaled = np.tile(np.diag([*scales, 1.0]), (len(offsets), 1, 1))
    scaled[:, :2, 2] = offsets - scales * block.block.dxf.base_point.xyz[:2]
    return own_plane(reference, 0) @ turned @ scaled


def _clipped(reference: Any, maps: Array, outer: Clip | None) -> Iterator[tuple[Array, Clip | None]]:
    """The maps (m, 3, 3) of a reference with the clip that holds for them. Each copy has its own."""
    from ezdxf.xclip import XClip

    check_finite(maps)
    if not (clip := XClip(reference)).is_clipping_enabled:
        yield maps, outer
        return
    path = clip.get_block_clipping_path()
    corners = np.array([(point.x, point.y) for point in path.inner_polygon()]).reshape(-1, 2)
    region = shapely.box(*corners.ravel()) if len(corners) == 2 else filled(corners, even_odd=True)
    for each in maps[:, None]:
        yield each, Clip(copies([region], each)[0], path.is_inverted_clip, outer)
