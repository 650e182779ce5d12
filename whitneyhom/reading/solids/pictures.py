"""Which pixels of a PNG picture or of a NumPy array are filled."""

import io
import math
import warnings
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError

MOST_PIXELS = 4096**2  # or 256³ voxels
MOST_BYTES = 8 * MOST_PIXELS + 1000  # that many in double precision, with their header
_PNG, _NPY = b"\x89PNG", b"\x93NUMPY"
_GREY = 0.1  # a value farther than this from both 0 and 1 is neither empty nor filled
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)  # the brightness of red, green and blue (ITU-R BT.601)


@dataclass(frozen=True, eq=False)
class Picture:
    """`filled` has the file's own axes: two, or three for an array of voxels."""

    filled: Array
    is_array: bool
    notes: tuple[str, ...]


@lru_cache(maxsize=4)
def read_picture(content: bytes) -> Picture:
    if not content.startswith((_PNG, _NPY)):
        raise InputError(
            "it is neither a PNG picture nor a NumPy array; save it as PNG, or with `numpy.save`"
        )
    is_array = content.startswith(_NPY)
    try:
        with warnings.catch_warnings(action="ignore"):
            values = _array(content) if is_array else _darkness(content)
    except (InputError, MemoryError):
        raise
    except Exception:  # The readers raise errors of any kind on a damaged file.
        raise InputError("the file is damaged or cut short; save it again") from None
    notes = []
    if grey := np.count_nonzero((values > _GREY) & (values < 1 - _GREY)):
        kind, rule = ("values lie between 0 and 1", "above ½") if is_array else ("pixels are grey", "darker")
        rule += "" if is_array else " than mid-grey"
        notes.append(f"{grey / values.size:.2%} of its {kind}; those {rule} are filled, and the others empty")
    if values.min() < -_GREY or values.max() > 1 + _GREY:
        notes.append(f"its values run from {values.min():g} to {values.max():g}; all above ½ are filled")
    return Picture(values > 0.5, is_array, tuple(notes))


def _require_few(shape: tuple[int, ...]) -> None:
    if math.prod(shape) > MOST_PIXELS:
        size = " × ".join(map(str, shape))
        raise InputError(
            f"its {size} pixels pass the limit of {MOST_PIXELS:,}; give one cell, in fewer pixels"
        )


def _array(content: bytes) -> Array:
    file, npy = io.BytesIO(content), np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    _require_few(shape)
    if len(shape) not in (2, 3) or 0 in shape:
        raise InputError(f"the array has the shape {shape}; give one with two or three axes")
    if dtype.kind not in "biuf":
        raise InputError("the array does not hold real numbers; give values from 0 to 1")
    values = np.load(io.BytesIO(content), allow_pickle=False)
    if not np.isfinite(values).all():
        raise InputError("the array holds NaN or infinity; give values from 0 to 1")
    return values.view(np.uint8) if dtype.kind == "b" else values


def _darkness(content: bytes) -> Array:
    """(rows, columns), from 0 to 1, of the picture laid on white paper."""
    from PIL import Image, ImageOps

    _require_few((int.from_bytes(content[16:20]), int.from_bytes(content[20:24])))
    image = ImageOps.exif_transpose(Image.open(io.BytesIO(content), formats=["PNG"]))
    if image.mode.startswith("I"):  # 16 bits of grey, which a conversion would clip
        grey = np.asarray(image)
        return (1 - grey / 0xFFFF) * (grey != image.info.get("transparency"))
    colours = np.asarray(image.convert("RGBA")) / np.float32(0xFF)
    return (1 - colours[..., :3] @ _LUMA) * colours[..., 3]
