"""`whom slab --compare`: a Touchstone file is matched to a slab before that is solved, and compared after."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import UNKNOWN, Array
from whitneyhom.cell.cut import Cut
from whitneyhom.cell.model import Cell
from whitneyhom.errors import InputError
from whitneyhom.jobs.checks import checked_cut, checked_layers, with_angles
from whitneyhom.jobs.slab import incident_names
from whitneyhom.reading import limits, units
from whitneyhom.reading.network import Network, read_network
from whitneyhom.reading.numerals import quantity
from whitneyhom.reading.study import Study
from whitneyhom.results.network import PROBE, NetworkComparison, NetworkRequest, Retrieved
from whitneyhom.results.slab import SlabResult
from whitneyhom.results.summary import physical_text
from whitneyhom.results.touchstone import NO_UNITS, hertz_per_unit, s_parameters
from whitneyhom.slab.retrieval import Retrieval, bloch_wavenumbers
from whitneyhom.waves.light import Light

# Frequencies that agree to this share are the same, since a file may give only seven digits.
_SAME_FREQUENCY = 1e-6
# A file that is closer to the slab by this factor in the other sign convention is probably in that one.
_MUCH_CLOSER = 3


@dataclass(frozen=True, eq=False)
class Measured:
    """A file at the cell's frequencies and the slab's faces.

    s: (frequencies, ports, ports) with exp(-iωt), under each sign convention that the file might have.
    """

    request: NetworkRequest
    cell: Cell
    cut: Cut
    lights: list[Light]
    polarization: str
    s: dict[str, Array]
    warnings: tuple[str, ...]


def _shifts(text: str, a: float | None, ports: int) -> Array:
    """(ports,): how far each reference plane lies outside its face, in units of a."""
    try:
        given = [quantity(word.strip()) for word in text.split(",")]
        if len(given) > ports:
            raise InputError(f"give one length{', or two for the front and the back' * (ports > 1)}")
        if any(each.value and bool(each.unit) != bool(a) for each in given):
            raise InputError(
                "write each length's unit, as in 5mm"
                if a
                else "the cell has no units, so give multiples of a"
            )
        shifts = [units.in_si(each, "length") / a if a and each.unit else each.value for each in given]
        if max(map(abs, shifts)) > limits.HUGE:
            raise InputError("it is of no possible size; check its unit")
    except InputError as error:
        raise InputError(f"--shift: {error}.") from None
    return np.resize(shifts, ports)


def _polarization(study: Study, wanted: str | None) -> str:
    names = incident_names(study)
    if wanted is None and len(names) > 1:
        raise InputError(
            "The file holds one polarization, and this cell has both. Give --polarization s or p."
        )
    if wanted not in (None, *names):
        raise InputError(
            f"This cell is solved for {names[0]} only. Change its `polarization`, or the option."
        )
    return wanted or names[0]


def _check_band(path: str, held: Array, wanted: Array, has_units: bool) -> None:
    """Frequencies are in hertz."""
    if held[0] * (1 - _SAME_FREQUENCY) <= wanted.min() and wanted.max() <= held[-1] * (1 + _SAME_FREQUENCY):
        return
    ends = held[0], held[-1], wanted.min(), wanted.max()
    low, high, first, last = (physical_text(hertz * 1e-12, "THz") for hertz in ends)
    raise InputError(
        f"{path}: it covers {low} to {high}, and the cell asks for {first} to {last}. Nothing is "
        "extrapolated, so give the cell frequencies within the file's band, as with --set frequency=..."
        + f" {NO_UNITS}"
        * (not has_units)
    )


def _resampled(held: Array, s: Array, wanted: Array) -> tuple[Array, float]:
    """S at other frequencies by a cubic spline, and how far that is from straight lines."""
    from scipy.interpolate import make_interp_spline

    nearest = np.interp(wanted, held, np.arange(len(held))).round().astype(int)
    is_between = np.abs(held[nearest] - wanted) > _SAME_FREQUENCY * wanted
    if len(held) == 1 or not is_between.any():
        return s[nearest], 0.0
    degree = min(3, len(held) - 1)
    fine, rough = (make_interp_spline(held, np.nan_to_num(s), k)(wanted) for k in (degree, int(degree > 1)))
    doubt = float(np.abs(fine - rough)[is_between].max())
    return np.where(is_between[:, None, None] & ~np.isnan(s[0]), fine, s[nearest]), doubt


def _referred(request: NetworkRequest, network: Network, impedances: Array) -> tuple[Array, list[str]]:
    """The file's S-parameters for the wave impedances (n, ports) of the media outside, and any warning."""
    if request.renormalize:
        from skrf.network import renormalize_s

        if np.isnan(network.s).any() or not (network.impedances.real > 0).all():
            raise InputError(f"{request.path}: --renormalize needs all parameters, and impedances above 0.")
        return renormalize_s(network.s, network.impedances, impedances), []
    row, port = np.unravel_index(np.abs(network.impedances / impedances - 1).argmax(), impedances.shape)
    named, own = network.impedances[row, port], impedances[row, port]
    return network.s, [
        f"The file names {named.real:.4g} Ω, and is taken to refer to the plane waves outside, which have "
        f"{own:.4g} Ω. If a solver renormalized it, add --renormalize."
    ] * bool(abs(named / own - 1) > PROBE)


def matched(study: Study, layers: float, angles: Iterable[float] | None, request: NetworkRequest) -> Measured:
    """Read the file, and refuse one that does not suit the slab. Nothing is solved."""
    (study, degrees), is_half_space = with_angles(study, angles), checked_layers(layers) == np.inf
    if np.prod(study.shape) > 1 or len(degrees) > 1:
        raise InputError("A Touchstone file holds one slab at one angle. Give one --angle, and no `sweep`.")
    polarization, cell = _polarization(study, request.polarization), study.cell()
    lights = [Light.of(cell.incidence, f, float(degrees[0]), is_half_space) for f in cell.frequencies]
    ports = 1 + all(light.defined.all() for light in lights)
    reason = "this slab has a front and a back" if ports == 2 else "no wave comes from behind this slab"
    shifts, network = (
        _shifts(request.shift, cell.lattice_constant, ports),
        read_network(request.path, ports, reason),
    )
    frequencies, hertz = np.array(cell.frequencies), hertz_per_unit(cell.lattice_constant)
    _check_band(request.path, network.hertz, frequencies * hertz, bool(cell.lattice_constant))

    # The media outside are known at the cell's frequencies only, and change slowly.
    held, order, wave = network.hertz / hertz, np.argsort(frequencies), "sp".index(polarization)
    indices = np.array([[light.kx(side) / light.omega for side in light.outside[:ports]] for light in lights])
    admittances = np.array([light.admittances[:ports, wave] for light in lights])
    impedances = units.VACUUM_IMPEDANCE / (1 / admittances if wave else admittances).real

    def at_held(values: Array) -> Array:
        return np.stack([np.interp(held, frequencies[order], column[order]) for column in values.T], axis=1)

    s, warnings = _referred(request, network, at_held(impedances))
    # The paths are removed before interpolating, since their phase may turn faster than the file samples it.
    exponents = -2j * np.pi * held[:, None] * at_held(indices) * shifts
    if np.abs(exponents.real).max() > np.log(limits.HUGE):
        raise InputError("--shift: no wave gets that far through the lossy medium behind; check its unit.")
    paths = np.exp(exponents)
    found = {
        convention: _resampled(held, values * paths[:, :, None] * paths[:, None], frequencies)
        for convention, values in (("engineering", s.conj()), ("physics", s))
    }
    if (doubt := found[request.convention][1]) > PROBE:
        warnings.append(
            f"Between the file's frequencies S is interpolated, and may be off by {doubt:.2g}. "
            "Give the cell frequencies that the file has."
        )
    warnings += [NO_UNITS] * (not cell.lattice_constant)
    values = {convention: each for convention, (each, _) in found.items()}
    return Measured(request, cell, checked_cut(study, cell), lights, polarization, values, (*warnings,))


def _retrieved(retrieval: Retrieval, s: Array, omega: Array) -> Retrieved:
    eps, mu, phase = retrieval.of(s[:, 0, 0], s[:, 1, 0]).T
    slip = (phase - retrieval.bloch * retrieval.thickness).real
    spread = retrieval.spread(s[:, 0, 0], s[:, 1, 0], PROBE)
    return Retrieved(eps, mu, phase / (omega * retrieval.thickness), spread, slip)


def compared(measured: Measured, slab: SlabResult) -> NetworkComparison:
    """Set the file beside the solved slab. With two ports this solves for the cell's Bloch wave."""
    request, lights, wave = measured.request, measured.lights, "sp".index(measured.polarization)
    s, warnings = {"file": measured.s[request.convention]}, [*measured.warnings]
    ports, omega = s["file"].shape[-1], np.array([light.omega for light in lights])
    s |= {model: s_parameters(slab, model, measured.polarization, ports).conj() for model in slab.responses}
    distances = {name: np.nansum(np.abs(values - s["lattice"])) for name, values in measured.s.items()}
    closest = min(distances, key=distances.__getitem__)
    if _MUCH_CLOSER * distances[closest] < distances[request.convention]:
        warnings.append(f"The file is much closer to the slab with --convention {closest}.")
    column = slab.polarizations.index(measured.polarization)
    if (np.abs([slab.lattice.r_cross[..., column], slab.lattice.t_cross[..., column]]) > PROBE).any():
        warnings.append("The slab also scatters into the other polarization, which shows here as loss.")
    is_surrounded = all(light.front == light.back for light in lights)
    if is_surrounded and (np.abs(s["lattice"][:, 0, 0] - s["lattice"][:, -1, -1]) > PROBE).any():
        warnings.append("The slab's two sides reflect differently, so ε and μ hold for the front only.")
    bloch, retrieved = np.full(len(lights), UNKNOWN), {}
    if ports == 2:
        bloch = bloch_wavenumbers(measured.cell, measured.cut, lights, wave, slab.layers)
        retrieval = Retrieval(lights, wave, slab.layers * measured.cut.spacing, bloch)
        retrieved = {name: _retrieved(retrieval, s[name], omega) for name in ("file", "lattice")}
    if request.convention == "engineering":
        s = {name: values.conj() for name, values in s.items()}
    return NetworkComparison(request, measured.polarization, s, retrieved, bloch / omega, (*warnings,))
