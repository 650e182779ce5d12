"""A file's S-parameters beside a slab's, in the terminal."""

import numpy as np

from whitneyhom.cli.digits import number_text, table_lines
from whitneyhom.cli.report import MOST_ROWS
from whitneyhom.cli.slab_digits import ROUNDING, decimals_of, polar_texts
from whitneyhom.cli.slab_report import difference_text, model_names
from whitneyhom.cli.terminal import say
from whitneyhom.results.network import LARGEST_SPREAD, PROBE, NetworkComparison
from whitneyhom.results.slab import SlabResult
from whitneyhom.results.summary import spectrum_text

_RETRIEVED_DECIMALS = 3  # one more than an error of `PROBE` in S leaves
_FLAGS = {
    "branch": "the phase across the slab is over 90° from the Bloch wave's, so the branch is in doubt",
    "sensitive": f"an error of {PROBE:g} in S moves ε or μ by over {LARGEST_SPREAD:.0%}",
    "undetermined": "the slab or its Bloch wave was not found, or nothing is transmitted",
}


def print_comparison(comparison: NetworkComparison, slab: SlabResult) -> None:
    layout, request, s = slab.layout, comparison.request, comparison.s
    places = np.linspace(0, layout.size - 1, min(layout.size, MOST_ROWS)).round().astype(int).tolist()
    errors = slab.discretization[..., 0, slab.polarizations.index(comparison.polarization)].ravel()
    labels = [spectrum_text(layout, n) or f"{layout.frequencies.flat[n]:.6g}" for n in range(layout.size)]
    axis, ports = "frequency" if layout.has_units else "a/λ₀", range(s["file"].shape[-1])
    sources = {"file": "file", "lattice": "real"}
    headings = [
        f"{part} {name}" for p in ports for part in (f"S{p + 1}1 dB", "°") for name in sources.values()
    ]
    rows, differences = [[axis, *headings, "|ΔS|"]], comparison.difference()
    for n in places:
        texts = [
            np.transpose(
                [polar_texts(s["file"][n, p, 0], ROUNDING), polar_texts(s["lattice"][n, p, 0], errors[n])]
            )
            for p in ports
        ]
        rows.append([labels[n], *np.ravel(texts), difference_text(differences[n], decimals_of(errors[n]))])
    factor = "exp(+jωt)" if request.convention == "engineering" else "exp(-iωt)"
    say(f"\n{request.path} beside the real slab: {comparison.polarization}, at its faces, with {factor}\n")
    say("\n".join(table_lines(rows)) + "\n")
    for model in slab.responses:
        if np.isfinite(found := comparison.difference(model)).any():
            worst = int(np.nanargmax(found))
            size = difference_text(found[worst], decimals_of(errors[worst]))
            say(f"Largest |ΔS| from the {model_names(slab)[model]} slab: {size}, at {labels[worst]}")
    if not comparison.retrieved:
        say("ε and μ are not retrieved, since that needs a transmission.")
        return
    file, real = comparison.retrieved.values()
    columns = {"ε file": file.epsilon, "ε real": real.epsilon, "μ file": file.mu, "μ real": real.mu}
    columns |= {"kx/k₀ file": file.index, "kx/k₀ Bloch": comparison.bloch_index}
    rows, flags = [[axis, *columns, ""]], file.flags
    for n in places:
        rows.append(
            [labels[n], *(number_text(v[n], _RETRIEVED_DECIMALS) for v in columns.values()), flags[n]]
        )
    say("\nRetrieved from S11 and S21, on the branch of the cell's Bloch wave. Loss is positive.")
    if slab.angles[0]:
        say("At an angle, they are those of an isotropic slab.")
    say("\n" + "\n".join(table_lines(rows)))
    remarks = [f"{flag}: {meaning}." for flag, meaning in _FLAGS.items() if flag in flags[places]]
    if len(places) < layout.size:
        remarks.append(f"These are {len(places)} of {layout.size:,} rows; --json gives them all.")
    if remarks:
        say("\n".join(["", *remarks]))
