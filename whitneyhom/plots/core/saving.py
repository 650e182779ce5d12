"""Writing a picture whole, and over nothing but a picture."""

import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from whitneyhom.errors import InputError
from whitneyhom.results.atomic import PathName, check_writable, replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("png", "pdf", "svg")
_PICTURE = re.compile(rb"\x89PNG|%PDF-|(\xef\xbb\xbf)?\s*(<[?!][^>]*>\s*)*<svg")


def check_picture(path: PathName) -> str:
    """Raise InputError unless a picture may be put at `path`; return its format."""
    target, form = check_writable(path), Path(path).suffix[1:].lower()
    if form not in FORMATS:
        raise InputError(f"{path}: the suffix names no picture format. End the name with .png, .pdf or .svg.")
    if target.exists():
        with open(target, "rb") as existing:
            start = existing.read(1 << 16)
        if start and not _PICTURE.match(start):
            raise InputError(
                f"{path}: this file exists and is not a picture, so it will not be replaced. "
                "Choose another name, or remove it."
            )
    return form


def save_picture(draw: Callable[[], "Figure"], path: PathName, dpi: int = 150) -> None:
    """A user's matplotlibrc is set aside while drawing: with TeX on, their names would be run as TeX."""
    form = check_picture(path)
    from matplotlib import style

    from whitneyhom.plots.core.style import SETTINGS

    with style.context(["default", SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure = draw()
        with replacing(path) as scratch:
            figure.savefig(scratch, format=form, dpi=dpi, bbox_inches="tight", pad_inches=0.08)
