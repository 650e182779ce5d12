"""Layout files, and the shapes that are read from them, in a square cell of 10 µm."""

import ezdxf
import shapely

from whitneyhom.cell.geometry import Pattern
from whitneyhom.reading.load import load_cell

HEAD = "unit: um\nlattice: {type: square, a: 10}\nfrequency: 1 THz\ninclusions:\n"


def square(half, x=-2, y=-2):
    return [(x - half, y - half), (x + half, y - half), (x + half, y + half), (x - half, y + half)]


def study_of(path, keys=""):
    cell = path.with_name("cell.yaml")
    cell.write_text(f"{HEAD}  - {{shape: layout, path: {path.name}, material: 4, {keys}}}\n")
    return load_cell(cell)


def write_dxf(path, draw, units=13, version="R2010", fmt="asc"):
    document = ezdxf.new(version, units=units)
    draw(document.modelspace())
    document.saveas(path, fmt=fmt)
    return path


def outline(study):
    """The first inclusion, in µm."""
    shape = study.cell().geometry.solids[0].shape
    islands = shape.islands if isinstance(shape, Pattern) else [[shape.vertices]]
    parts = shapely.MultiPolygon([(outer, holes) for outer, *holes in islands])
    return shapely.transform(parts, lambda points: 10 * points)


def area(study):
    return outline(study).area
