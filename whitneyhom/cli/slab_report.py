"""A slab result in the terminal."""

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cli.digits import number_text, table_lines
from whitneyhom.cli.report import MOST_ROWS, SYMBOLS, print_references, title_of
from whitneyhom.cli.slab_digits import ROUNDING, decimals_of, figure_text, own_error, polar_texts
from whitneyhom.cli.terminal import say
from whitneyhom.results.columns import ENTRY_NAMES
from whitneyhom.results.layers import thickness_text
from whitneyhom.results.polar import power_scale
from whitneyhom.results.slab import SlabResult
from whitneyhom.results.summary import point_text, spectrum_text, value_text

_MODEL_NAMES = {"lattice": "real", "effective": "effective", "bulk": "bulk ζ", "pointwise": "ζ(r)"}
_MODEL_NAMES |= {"bare": "no surfaces", "local": "local ζ"}
# A quantity of this size has a column, however large its error is.
_ALWAYS_SEEN = 0.05


def model_names(result: SlabResult) -> dict[str, str]:
    kind = "nonlocal" if result.is_nonlocal else "adapted" if result.adapted else "effective"
    return _MODEL_NAMES | {"effective": kind}


def _amplitude_errors(result: SlabResult, model: str) -> Array:
    """The real slab has its own estimate. A model's slab is also no better known than the tolerance of ζ."""
    tolerance = ROUNDING if model == "lattice" else result.layout.tolerance[..., None, None, None]
    return np.maximum(np.nan_to_num(result.discretization, nan=np.inf, posinf=np.inf), tolerance)


def _decimals(result: SlabResult, place: tuple[int, ...]) -> int:
    """The number of decimals that both the real slab's error and the tolerance of ζ support."""
    return decimals_of(float(np.fmax(result.discretization[place], result.layout.tolerance[place[:-3]])))


def difference_text(error: float, decimals: int) -> str:
    return f"<{10.0**-decimals:g}" if error < 10.0**-decimals else "–" if np.isnan(error) else f"{error:.2g}"


def _with_errors(result: SlabResult, model: str, name: str) -> tuple[Array, Array]:
    """A quantity of one slab, and its own error."""
    arrays = result.responses[model].arrays()
    with np.errstate(invalid="ignore"):
        return arrays[name], own_error(name, arrays, _amplitude_errors(result, model))


def _column(result: SlabResult, model: str, name: str, places: list[tuple[int, ...]]) -> list[str]:
    values, errors = _with_errors(result, model, name)
    return [figure_text(values[place], errors[place]) for place in places]


def _polar_columns(result: SlabResult, model: str, places: list[tuple[int, ...]]) -> dict[str, list[str]]:
    """r and t in decibels of power, and their phases."""
    columns: dict[str, list[str]] = {}
    for name in "r" if result.layers == np.inf else "rt":
        values, errors = (each * power_scale(result, name) for each in _with_errors(result, model, name))
        levels, phases = zip(*(polar_texts(values[place], errors[place]) for place in places), strict=True)
        columns |= {f"{name} dB": [*levels], f"{name} °": [*phases]}
    return columns


def _shown(result: SlabResult) -> dict[str, str]:
    """Quantities by heading; those that only some slabs have are left out where they vanish."""
    shown = {"r": "r", "t": "t", "r cross": "r_cross", "t cross": "t_cross", "R": "R", "T": "T"}
    shown |= {"absorbed": "absorption", "diffracted": "diffracted"}
    if result.layers == np.inf:
        shown = {heading: name for heading, name in shown.items() if name[0] not in "tTa"}

    def is_seen(model: str, name: str) -> bool:
        values, errors = _with_errors(result, model, name)
        return bool((np.abs(values) > np.fmin(np.maximum(errors, ROUNDING), _ALWAYS_SEEN)).any())

    return {
        heading: name
        for heading, name in shown.items()
        if len(name) == 1 or any(is_seen(model, name) for model in result.responses)
    }


def _status_text(result: SlabResult, place: tuple[int, ...], model: str) -> str:
    """The status of one slab. That of the real one has the star of the point's warnings."""
    if model == "lattice":
        return f"{result.lattice_status[place]}{'*' if result.notes[place] else ' '}"
    is_local = model in ("bulk", "local") or (model == "effective" and not result.is_nonlocal)
    return f"{(result.zeta_status if is_local else result.status)[place]} "


def _full_rows(result: SlabResult, places: list[tuple[int, ...]], is_polar: bool = False) -> list[list[str]]:
    """The table of a single frequency, with a row for each slab at each angle."""
    shown, tables = _shown(result), {}
    for model in result.responses:
        if is_polar:
            tables[model] = _polar_columns(result, model, places)
            continue
        tables[model] = table = {head: _column(result, model, name, places) for head, name in shown.items()}
        if not result.is_real_only:
            errors = result.error_of(model)
            texts = (difference_text(errors[place], _decimals(result, place)) for place in places)
            table["error"] = [text * (model != "lattice") for text in texts]
        table["status"] = [_status_text(result, place, model) for place in places]
    rows, names = [["angle", "slab", *tables["lattice"]]], model_names(result)
    for row, place in enumerate(places):
        wave = f"{result.angles[place[-2]]:g}° {result.polarizations[place[-1]]}"
        for model, table in tables.items():
            rows.append(
                [wave * (model == "lattice"), names[model], *(texts[row] for texts in table.values())]
            )
    return rows


def _sweep_rows(result: SlabResult, places: list[tuple[int, ...]]) -> list[list[str]]:
    layout, shown = result.layout, _shown(result)
    headings: list[str] = [heading for heading in ("R", "T", "absorbed") if heading in shown]
    powers = {heading: _column(result, "lattice", shown[heading], places) for heading in headings}
    powers |= _polar_columns(result, "lattice", places)
    if not result.is_real_only:
        powers |= {
            f"{name} effective": _column(result, "effective", name, places) for name in "RT" if name in shown
        }
    errors, statuses = {"error": result.error}, {"real": "lattice"}
    statuses |= {"nonlocal": "effective", "ζ": "local"} if result.is_nonlocal else {"ζ": "effective"}
    if result.is_real_only:
        errors, statuses = {}, {"status": "lattice"}
    errors |= {f"{_MODEL_NAMES[m]} error": result.error_of(m) for m in list(result.responses)[2:]}
    physical = [
        {"nm": "wavelength", "eV": "energy"}.get(layout.spectral_unit, "frequency")
    ] * layout.has_units
    rows = [[*(axis.path for axis in layout.axes), "a/λ₀", *physical, "angle", *powers, *errors, *statuses]]
    for row, place in enumerate(places):
        point, decimals = int(np.ravel_multi_index(place[:-2], layout.shape)), _decimals(result, place)
        rows.append(
            [value_text(layout.parameters_at(point)[axis.path], axis.unit) for axis in layout.axes]
            + [f"{layout.frequencies.flat[point]:.6g}", *(spectrum_text(layout, point) for _ in physical)]
            + [f"{result.angles[place[-2]]:g}° {result.polarizations[place[-1]]}"]
            + [texts[row] for texts in powers.values()]
            + [
                *(difference_text(values[place], decimals) for values in errors.values()),
                *(_status_text(result, place, slab) for slab in statuses.values()),
            ]
        )
    return rows


def _adapted_rows(bulk: Array, adapted: Array, decimals: int) -> list[list[str]]:
    rows = [["", "bulk", "adapted"]]
    for name, *values in zip(ENTRY_NAMES, bulk.ravel().tolist(), adapted.ravel().tolist(), strict=True):
        texts, (block, _, axes) = [number_text(value, decimals) for value in values], name.partition("_")
        if set(texts) - {"0", "–"}:
            rows.append([f"  {SYMBOLS[block]}_{axes}", *texts])
    return rows


def print_slab(result: SlabResult, every_row: bool = False) -> None:
    layout, size = result.layout, result.status.size
    waves = len(result.polarizations)
    count = size if every_row else min(size, MOST_ROWS)
    chosen = waves * np.linspace(0, size // waves - 1, count // waves).round().astype(int)
    places = [tuple(map(int, np.unravel_index(n + i, result.shape))) for n in chosen for i in range(waves)]
    where = point_text(layout, 0) if layout.size == 1 else f"{layout.size:,} points"
    say(f"{title_of(result.input)}: {thickness_text(result.layers)}, {where}\n")
    if layout.size == 1:
        say("\n".join(table_lines(_full_rows(result, places), left=2)))
        say("\n".join(["", *table_lines(_full_rows(result, places, is_polar=True), left=2)]))
    else:
        say("\n".join(table_lines(_sweep_rows(result, places))))
    measure = "|Δr|" if result.layers == np.inf else "max(|Δr|, |Δt|)"
    remarks = [f"The error is {measure} against the real slab; r and t are of Ez (s) or Hz (p)."]
    if result.is_real_only:
        remarks = ["r and t are of Ez (s) or Hz (p)."]
    remarks.append("Decibels are of power, and phases go with exp(-iωt).")
    if size > 1 and np.isfinite(errors := result.error).any():
        worst = tuple(map(int, np.unravel_index(np.nanargmax(errors), result.shape)))
        remarks.append(
            f"Largest error of the effective slab: {difference_text(errors[worst], _decimals(result, worst))}"
        )
    if result.is_nonlocal:
        remarks.append(
            'The nonlocal slab has ζ(k_t) and the surface matrices; "no surfaces" has ζ(k_t) alone.'
        )
        if ((kept := result.columns["next_wave"]) > 0).any():
            remarks.append(
                f"The next Bloch wave keeps at most {np.nanmax(kept):.2g} of its amplitude over a row."
            )
    if any(result.notes[place] for place in places):
        remarks.append("A star marks a point with a warning.")
    if count < size:
        remarks.append(f"These are {count} of {size:,} rows; --json and the file hold them all.")
    say("\n".join(["", *remarks]))
    if result.adapted:
        say("\nThe adapted ζ is fitted to this slab at these angles. It is not a bulk property.")
        if layout.size == 1:
            decimals = min(4, _decimals(result, places[0]))
            say("\n".join(table_lines(_adapted_rows(result.bulk_zeta, result.zeta, decimals), left=1)))
    print_references(result.input)
