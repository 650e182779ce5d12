"""Which pictures each kind of file gives, and which options each picture takes."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path

from matplotlib.figure import Figure

from whitneyhom.errors import InputError
from whitneyhom.plots.cell.geometry import draw_geometry
from whitneyhom.plots.core.request import PlotRequest
from whitneyhom.plots.fields.maps import draw_fields
from whitneyhom.plots.fields.profiles import draw_profile
from whitneyhom.plots.fit import draw_fit
from whitneyhom.plots.run.bands import draw_bands
from whitneyhom.plots.run.indicators import draw_indicators
from whitneyhom.plots.run.oblique import draw_isofrequency
from whitneyhom.plots.run.parameters import draw_parameters
from whitneyhom.plots.run.pointwise import draw_pointwise
from whitneyhom.plots.slab.spectra import draw_spectra
from whitneyhom.reading.result_file import open_file
from whitneyhom.results.fields import FieldResult
from whitneyhom.results.fits.result import FitResult
from whitneyhom.results.kinds import open_table
from whitneyhom.results.slab import SlabResult

# The first is the default.
PICTURES = {
    "cell": ("geometry",),
    "run": ("parameters", "bands", "isofrequency", "indicators", "pointwise", "geometry"),
    "slab": ("spectra", "geometry"),
    "fit": ("fit", "geometry"),
    "fields": ("fields", "profile", "geometry"),
}
_OPTIONS = {
    "geometry": "at cut",
    "parameters": "at against entry part polarization limits",
    "bands": "at against polarization",
    "isofrequency": "at polarization",
    "indicators": "at against entry limits",
    "pointwise": "at entry part polarization cut limits",
    "spectra": "at against entry part polarization limits",
    "fit": "at against entry part polarization limits",
    "fields": "case entry part polarization cut limits",
    "profile": "case entry part polarization cut limits",
}
_OF_A_RUN = {
    "parameters": draw_parameters,
    "bands": draw_bands,
    "isofrequency": draw_isofrequency,
    "indicators": draw_indicators,
    "pointwise": draw_pointwise,
}
_HDF5 = b"\x89HDF"


def content_of(path: str) -> str:
    """A key of PICTURES. Whatever is not HDF5 is taken for a cell file."""
    try:
        with open(path, "rb") as file:
            if file.read(len(_HDF5)) != _HDF5 and not path.lower().endswith((".h5", ".hdf5")):
                return "cell"
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the name.") from None
    with open_file(path) as result:
        return str(result.attrs["kind"])


def _check(content: str, picture: str, request: PlotRequest, overrides: Mapping[str, str]) -> None:
    if content not in PICTURES:
        raise InputError("this release cannot draw such a file; install a later one")
    if picture not in PICTURES[content]:
        maker = next(name for name, pictures in PICTURES.items() if picture in pictures)
        what = "a cell file" if content == "cell" else f"a file of `whom {content}`"
        raise InputError(
            f"{what} gives {', '.join(PICTURES[content])}; --kind {picture} needs a file of `whom {maker}`"
        )
    if overrides and content != "cell":
        raise InputError("--set changes a cell file, and this is a result; choose among its points with --at")
    taken = _OPTIONS[picture].split()
    for name in (field.name for field in fields(request) if field.name not in ("regions", "remarks")):
        if getattr(request, name) and name not in taken:
            raise InputError(f"--kind {picture} does not use --{name}; it takes --{', --'.join(taken)}")


def _draw(
    path: str, content: str, picture: str, request: PlotRequest, overrides: Mapping[str, str]
) -> Figure:
    if content == "cell":
        from whitneyhom.reading.load import load_cell

        study = load_cell(path, overrides)
        request.remarks.extend(study.notes)
        return draw_geometry(study, request)
    with open_table(path) as source:
        if picture == "geometry":
            return draw_geometry(source.input.study(), request)
        if content == "slab":
            return draw_spectra(SlabResult.collect(source), request)
        if content == "fit":
            return draw_fit(FitResult.collect(source), request)
        if content == "fields":
            return (draw_fields if picture == "fields" else draw_profile)(
                FieldResult.collect(source), request
            )
        return _OF_A_RUN[picture](source, request)


def draw_file(path: str, picture: str | None, request: PlotRequest, overrides: Mapping[str, str]) -> Figure:
    """The picture of this kind, or the one that suits the file."""
    content = content_of(path)
    picture = picture or PICTURES.get(content, ("",))[0]
    try:
        _check(content, picture, request, overrides)
        return _draw(path, content, picture, request, overrides)
    except InputError as error:
        if str(error).startswith((f"{path}:", f"{Path(path)}:")):
            raise
        raise InputError(f"{path}: {error}.") from None
