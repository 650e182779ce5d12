"""Which wave, component and cut of a field file a picture shows."""

from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.plots.core.dimensions import Dimension
from whitneyhom.plots.core.planes import cut_length
from whitneyhom.plots.core.request import PARTS, PlotRequest
from whitneyhom.plots.core.style import length_unit
from whitneyhom.results.fields import COMPONENTS, FieldResult
from whitneyhom.results.layers import thickness_text

TITLES = {
    "fine": "fine field",
    "coarse": "Whitney interpolant",
    "remainder": "remainder",
    "lattice": "real slab",
    "effective": "effective slab",
    "rebuilt": "rebuilt from the effective slab",
}
_MAIN = {"Ez": "Ez", "s": "Ez", "Hz": "Hz", "p": "Hz"}


@dataclass(frozen=True)
class Shown:
    """One component of one case. `fields` are (nx, ny, nz) complex."""

    case: int
    component: int
    fields: dict[str, Array]
    details: list[str]

    def name(self, part: str) -> str:
        field, axis = tuple(COMPONENTS[self.component])
        return PARTS[part][0].format(f"${'Z_0' * (field == 'H')}{field}_{axis}$")


def _case(result: FieldResult, request: PlotRequest) -> int:
    wanted = request.polarizations(list(dict.fromkeys(result.polarizations)))
    cases = [n for n, polarization in enumerate(result.polarizations) if polarization in wanted]
    listed = ", ".join(f"{n} ({result.labels[n]})" for n in cases)

    def bare(label: str) -> str:
        return "".join(label.lower().replace("°", "").replace("−", "-").split())

    if request.case:
        cases = [n for n in cases if bare(request.case) in (str(n), bare(result.labels[n]))]
        if not cases:
            raise InputError(f"it has no case {request.case}; choose from {listed}")
    elif cases[1:]:
        request.remarks.append(f"The first case is drawn; --case chooses from {listed}.")
    return cases[0]


def choose_field(result: FieldResult, request: PlotRequest) -> Shown:
    case, first = _case(result, request), next(iter(result.fields.values()))
    strengths = np.nansum(np.abs(first[case]) ** 2, axis=(0, 1, 2))
    # A static field is electric or magnetic, whatever its polarization.
    usual = _MAIN.get(result.polarizations[case], COMPONENTS[strengths[:3].argmax()])
    usual = usual if result.frequency else COMPONENTS[strengths.argmax()]
    names = [name.replace("_", "").capitalize() for name in request.entry]
    if names[1:] or not set(names) <= set(COMPONENTS):
        raise InputError(
            f"a field is drawn one component at a time; give --entry one of {', '.join(COMPONENTS)}"
        )
    component = COMPONENTS.index(names[0] if names else usual)
    fields = {name: values[case, ..., component] for name, values in result.fields.items()}
    if not any(np.nan_to_num(values).any() for values in fields.values()):
        raise InputError(
            f"{COMPONENTS[component]} is zero in {result.labels[case]}; choose another with --entry"
        )
    unit = "nm" if "\nwavelength:" in result.input.resolved else "THz"
    spectrum = Dimension.spectral(np.array([result.frequency]), np.array(result.lattice_constant), unit)
    details = [thickness_text(result.layers)] * bool(result.layers)
    details += [
        spectrum.setting(0),
        result.labels[case],
        *[f"status {result.status}"] * (result.status != "ok"),
    ]
    return Shown(case, component, fields, details)


def slab_faces(result: FieldResult) -> list[float]:
    """In the unit of the picture. A half-space has one."""
    return [x * length_unit(result.lattice_constant)[1] for x in (0, result.thickness) if x < np.inf]


def _slab_place(result: FieldResult, axis: int, request: PlotRequest) -> int:
    """The node along y or z that is nearest to the cut."""
    name, nodes = "xyz"[axis], result.grid[axis]
    level = cut_length(name, request.cut[name], result.lattice_constant) if name in request.cut else 0
    if name in request.cut and not nodes.min() - 1e-9 <= level <= nodes.max() + 1e-9:
        unit, size = length_unit(result.lattice_constant)
        span = f"{nodes.min() * size:.6g} and {nodes.max() * size:.6g} {unit}"
        raise InputError(f"--cut {name}={request.cut[name]} misses the grid; keep between {span}")
    return int(np.abs(nodes - level).round(12).argmin())


def slab_cut(result: FieldResult, axes: list[int], request: PlotRequest) -> tuple[list[int], list[str]]:
    """The nodes at which these axes are held, and their descriptions."""
    names = ["xyz"[axis] for axis in axes if axis < result.dimension]
    if not set(request.cut) <= set(names):
        remedy = f"give --cut only for {' or '.join(names)}" if names else "leave out --cut"
        raise InputError(f"this picture cannot be cut at {', '.join(request.cut)}; {remedy}")
    places = [_slab_place(result, axis, request) for axis in axes]
    unit, size = length_unit(result.lattice_constant)
    levels = [
        round(result.grid[axis][place], 12) * size + 0.0 for axis, place in zip(axes, places, strict=True)
    ]
    return places, [
        f"{n} = {level:.3g}" + f" {unit}" * bool(level) for n, level in zip(names, levels, strict=False)
    ]
