"""Fields as a VTK file, for ParaView or VisIt."""

import mmap
import re
from pathlib import Path

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.results.atomic import PathName, check_writable, replacing
from whitneyhom.results.fields import FieldResult

_FORMATS = {".vtu": "vtu", ".vtk": "vtk42"}
# The name of an array by which a file is known as one of ours.
_MARK = "permittivity_Re"
# The corners of a quadrilateral, and of a hexahedron, in VTK's order.
_CORNERS = [(x, y, z) for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))]


def check_vtk_destination(path: PathName) -> None:
    """Raise InputError unless `path` is writable, and free or an earlier VTK file of fields."""
    if Path(path).suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: VTK files are written as .vtu or .vtk. Choose one of these endings.")
    target = check_writable(path)
    if target.exists() and not _is_ours(target):
        raise InputError(
            f"{path}: this file exists and was not written by `whom fields`, so it will not be replaced. "
            "Choose another name with -o, or remove it."
        )


def _is_ours(path: Path) -> bool:
    try:
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            return content[:5] in (b"<?xml", b"# vtk") and content.find(_MARK.encode()) >= 0
    except (OSError, ValueError):
        return False


def _arrays(result: FieldResult) -> dict[str, Array]:
    """Real point data. Viewers cannot scale an infinite ε, so a conductor has ε = 0 and a mask of its own."""
    conductor = np.isinf(result.permittivity).ravel()
    permittivity = np.where(conductor, 0, result.permittivity.ravel())
    arrays = {_MARK: permittivity.real, "permittivity_Im": permittivity.imag, "conductor": conductor}
    for case, label in enumerate(result.labels):
        wave = re.sub(r"[^\w+.-]+", "_", label.replace("°", "deg")).strip("_")
        for name, values in result.fields.items():
            for letter, vector in zip("EH", np.split(values[case].reshape(-1, 6), 2, axis=1), strict=True):
                arrays |= {
                    f"{wave}_{name}_{letter}_Re": vector.real,
                    f"{wave}_{name}_{letter}_Im": vector.imag,
                }
    return {name: values.astype(np.float32) for name, values in arrays.items()}


def write_vtk(path: PathName, result: FieldResult) -> None:
    """Each field of each case as the vectors Re E, Im E, Re H and Im H at the nodes. Lengths are in a."""
    import meshio

    check_vtk_destination(path)
    solid, shape = result.dimension == 3, result.permittivity.shape
    numbers = np.arange(result.permittivity.size).reshape(shape)
    nx, ny, nz = shape[0] - 1, shape[1] - 1, shape[2] - solid
    corners = [
        numbers[x : x + nx, y : y + ny, z : z + nz].ravel() for x, y, z in _CORNERS[: 8 if solid else 4]
    ]
    if solid and not result.layers and np.linalg.det(result.vectors) < 0:
        corners = corners[4:] + corners[:4]
    cells = [("hexahedron" if solid else "quad", np.column_stack(corners))]
    mesh = meshio.Mesh(result.points.reshape(-1, 3), cells, _arrays(result))
    with replacing(path) as scratch:
        mesh.write(scratch, _FORMATS[Path(path).suffix.lower()])
