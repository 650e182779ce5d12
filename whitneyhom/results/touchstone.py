"""A slab as a microwave network."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.results.export import SIGNATURE
from whitneyhom.results.layers import thickness_text
from whitneyhom.results.layout import SPEED_OF_LIGHT
from whitneyhom.results.slab import Response, SlabResult
from whitneyhom.results.summary import value_text

VACUUM_IMPEDANCE = 376.730313412  # Ω
# A reference impedance that is off by less than this share reflects less than any instrument shows.
_CONSTANT = 1e-4
NO_UNITS = "The cell has no units, so a is taken as 299.792458 mm: 1 GHz stands for a/lambda0 = 1."


@dataclass(frozen=True)
class Choice:
    """Which network of a slab file is meant. None will do where the file has only one."""

    model: str | None = None
    angle: float | None = None
    polarization: str | None = None
    cell: int | None = None


@dataclass(frozen=True)
class Touchstone:
    text: str
    ports: int
    warnings: tuple[str, ...]


def hertz_per_unit(a: float | None) -> float:
    """The frequency at which a/λ₀ = 1, for a in metres. For a cell without units, see `NO_UNITS`."""
    return SPEED_OF_LIGHT / a if a and np.isfinite(a) else 1e9


def _chosen(option: str, wanted: object, offered: list[object]) -> int:
    if wanted is None and len(offered) == 1:
        return 0
    if wanted in offered:
        return offered.index(wanted)
    cause = (
        "A Touchstone file holds only one" if wanted is None else f"This slab file has no {option} {wanted}"
    )
    listed = ", ".join(map(str, offered if len(offered) < 12 else [*offered[:10], "...", offered[-1]]))
    raise InputError(f"{cause}: give {option}, as one of {listed}.")


def _admittances(result: SlabResult, index: tuple[Any, ...], chosen: dict[str, int]) -> Array:
    """(frequencies, polarizations, sides): H over E along the surface, in units of vacuum's; else NaN."""
    found = result.columns["admittance"][index][:, [*chosen.values()]]
    # An older file has none, and its slab stood in vacuum.
    found = np.where(np.isnan(found), np.cos(np.radians(result.angles[index[-1]])), found)
    with np.errstate(all="ignore"):
        return np.where(np.array([*chosen])[:, None] == "p", 1 / found, found)


def _scattering(
    response: Response, index: tuple[Any, ...], chosen: dict[str, int], admittances: Array
) -> Array:
    """(frequencies, ports, ports): each side of the first polarization, then of the second.

    Engineers' time factor is exp(+jωt), hence the conjugate. Their waves are those of tangential E, scaled to
    their power, and in a p wave E is +Hz over the admittance toward +x, but the opposite toward -x.
    """
    ports = [(name, side) for name in chosen for side in range(admittances.shape[-1])]
    flat = admittances.reshape(len(admittances), -1)
    with np.errstate(all="ignore"):
        scales = np.sqrt(flat.real) / np.where([name == "p" for name, _ in ports], flat, 1)
        ratios = scales[:, :, None] / scales[:, None]
    rows = []
    for outgoing, exit_side in ports:
        row = []
        for incident, lit_side in ports:
            name = "rt"[exit_side != lit_side] + "_back" * lit_side + "_cross" * (outgoing != incident)
            sign = (-1) ** ((outgoing == "p" and exit_side == 0) + (incident == "p" and lit_side == 1))
            row.append(sign * getattr(response, name)[(*index, chosen[incident])])
        rows.append(row)
    return (np.array(rows).transpose(2, 0, 1) * ratios).conj()


def s_parameters(result: SlabResult, model: str, polarization: str, ports: int) -> Array:
    """(frequencies, ports, ports) with exp(+jωt), for one slab of a result with one cell and one angle."""
    index: tuple[Any, ...] = (*[0] * len(result.axes), slice(None), 0)
    chosen = {polarization: result.polarizations.index(polarization)}
    return _scattering(
        result.responses[model], index, chosen, _admittances(result, index, chosen)[..., :ports]
    )


def touchstone(result: SlabResult, choice: Choice, ports: int | None = None) -> Touchstone:
    """A port for each polarization on each side; by default as many as the choice leaves.

    Only the front has ports where no wave can come from behind, as with a ground plane or a half-space.
    """
    import skrf

    layout, models = result.layout, list(result.responses)
    model = models[_chosen("--slab", choice.model or "lattice", [*models])]
    angle = _chosen("--angle", choice.angle, result.angles.tolist())
    cell = _chosen("--cell", choice.cell, [*range(layout.tolerance.size)])
    chosen = {name: number for number, name in enumerate(result.polarizations)}
    place = tuple(map(int, np.unravel_index(cell, layout.shape[:-1])))
    index: tuple[Any, ...] = (*place, slice(None), angle)
    response = result.responses[model]
    is_one_sided = np.isnan(response.r_back[index]).all() and np.isfinite(response.r[index]).any()
    sides = ("front",) if is_one_sided or ports == 1 else ("front", "back")
    if ports == len(sides) or choice.polarization:
        number = _chosen("--polarization", choice.polarization, [*chosen])
        chosen = {result.polarizations[number]: number}
    if ports not in (None, count := len(sides) * len(chosen)):
        cause = (
            "No wave comes from behind this slab" if is_one_sided else "Four ports need both polarizations"
        )
        raise InputError(f"{cause}, so it has {count} port{'s' * (count > 1)}. Name a .s{count}p file.")
    admittances = _admittances(result, index, chosen)[..., : len(sides)]
    s, warnings = _scattering(response, index, chosen, admittances), []
    if not layout.has_units:
        warnings.append(NO_UNITS)
    hertz = layout.frequencies[place] * hertz_per_unit(float(layout.lattice_constant[place]))
    kept = [n for n in np.argsort(hertz) if np.isfinite(s[n]).all()]
    if not kept:
        raise InputError(
            f"The {model} slab is undetermined at every frequency. See `whom show` for the reason."
        )
    if len(kept) < len(hertz):
        warnings.append(
            f"{len(hertz) - len(kept):,} frequencies at which the slab is undetermined are left out."
        )
    own = (*index, [*chosen.values()])
    if flagged := np.count_nonzero(np.isin(result.status[own], ("unconverged", "failed"))):
        warnings.append(f"{flagged:,} points are flagged unconverged or failed; see `whom show`.")
    crossed = np.abs([response.r_cross[own], response.t_cross[own]]) > layout.tolerance[place]
    if len(chosen) == 1 and crossed.any():
        warnings.append(
            f"The slab also scatters into the other polarization, which only a .s{2 * count}p file holds."
        )
    if (response.diffracted[own] > layout.tolerance[place]).any():
        warnings.append("Other diffraction orders carry power, which shows here as loss.")
    impedances = VACUUM_IMPEDANCE / admittances[kept[len(kept) // 2]].real.ravel()
    if np.abs(admittances[kept].reshape(len(kept), -1) * impedances / VACUUM_IMPEDANCE - 1).max() > _CONSTANT:
        warnings.append(
            "A medium outside is lossy or dispersive. S refers to its own wave impedance at each frequency, "
            "and the file names only a real one, from the middle of the band."
        )
    swept = [f"{a.path} = {value_text(a.values[i], a.unit)}" for a, i in zip(layout.axes, place, strict=True)]
    about = [result.input.name, *swept, thickness_text(result.layers), f"{result.angles[angle]:g} degrees"]
    comments = [
        f"{SIGNATURE}: the {model} slab of {ascii(', '.join(about))}",
        "The ports are: " + ", ".join(f"{side} {name}" for name in chosen for side in sides),
        "Waves of tangential E at the slab's faces, with the time factor exp(+j omega t).",
        *warnings,
    ]
    network = skrf.Network(
        frequency=skrf.Frequency.from_f(hertz[kept], unit="Hz"),
        s=s[kept],
        z0=np.tile(impedances, (len(kept), 1)),
        name="slab",
        comments="\n".join(comments),
    )
    # The first version of the format has one impedance for all ports.
    version = "1.0" if np.ptp(impedances) == 0 else "2.0"
    text = network.write_touchstone(return_string=True, skrf_comment=False, version=version)
    return Touchstone(text, len(impedances), tuple(warnings))
