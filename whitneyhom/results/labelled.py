"""Arrays with their labels, as an xarray Dataset. xarray is optional, and is imported only here."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from whitneyhom.errors import WhomError
from whitneyhom.results.layout import SPECTRAL_NAMES, Layout, shared_row


def dataset(
    variables: Mapping[str, Any], coordinates: Mapping[str, Any], attributes: Mapping[str, Any]
) -> Any:
    """Each variable and coordinate is (dimensions, array), or (dimensions, array, attributes)."""
    try:
        import xarray
    except ImportError:
        raise WhomError("to_xarray needs the xarray package. Install it with `pip install xarray`.") from None
    return xarray.Dataset(variables, coordinates, attributes)


def flat_name(path: str) -> str:
    """A dataset's path in a result file as a name in a Dataset, which has no groups."""
    return path.replace("/", "_")


def point_coordinates(layout: Layout, taken: set[str]) -> tuple[tuple[str, ...], dict[str, Any]]:
    """The dimensions of a result's points, and the coordinates along them.

    A swept axis is named by its path, and a parameter by its own name if that is not `taken`.
    """
    spectra = layout.spectra()
    taken = taken | {*spectra, "normalized_frequency", *(axis.path for axis in layout.axes)}
    short = [axis.path.removeprefix("parameters.") for axis in layout.axes]
    names = [axis.path if name in taken else name for name, axis in zip(short, layout.axes, strict=True)]
    dimensions = (*names, "frequency")
    coordinates: dict[str, Any] = {
        name: (name, axis.array(), {"units": axis.unit} if axis.unit else {})
        for name, axis in zip(names, layout.axes, strict=True)
    }
    scale, units = layout.frequency_scale()
    coordinates["frequency"] = ("frequency", scale, {"units": units})
    spectra["normalized_frequency"] = spectra.pop("frequency")
    units_of = {name: unit for unit, name in SPECTRAL_NAMES.items()}
    for name, values in spectra.items():
        values = np.array(shared_row(values))
        coordinates[name] = (dimensions[-values.ndim :], values, {"units": units_of.get(name, "a/lambda0")})
    return dimensions, coordinates
