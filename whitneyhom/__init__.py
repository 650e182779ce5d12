"""Effective parameters of metamaterials and photonic crystals by Whitney interpolation."""

from importlib import import_module
from typing import Any

# Each name is imported on first use, so that `whom --help` does not wait for NumPy.
_MODULE_OF = {
    "load_cell": "reading.load",
    "homogenize": "api",
    "homogenize_waves": "effective.supplied",
    "design": "api",
    "compare_slab": "api",
    "fit_medium": "api",
    "wave_fields": "api",
    "slab_fields": "api",
    "read_result": "api",
    "read_slab": "api",
    "read_fit": "api",
    "read_fields": "api",
    "Result": "results.result",
    "InputError": "errors",
    "WhomError": "errors",
    "__version__": "version",
}
__all__ = list(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
