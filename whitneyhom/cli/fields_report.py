"""What `whom fields` prints: how far the fields in its file are from each other."""

import json

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cli.digits import number_text, table_lines
from whitneyhom.cli.report import print_references, title_of
from whitneyhom.cli.terminal import say
from whitneyhom.reading.result_file import FORMAT_VERSION
from whitneyhom.results.fields import FieldResult
from whitneyhom.results.json_text import plain
from whitneyhom.results.layers import exported_layers, thickness_text


def fields_json(result: FieldResult, output: str) -> str:
    cases = {
        "label": result.labels,
        "polarization": result.polarizations,
        "angle": plain(result.angles),
        "k": plain(result.k),
        **{f"{name}_error": plain(errors) for name, errors in result.errors().items()},
    }
    document = {"format_version": FORMAT_VERSION, "file": output, "frequency": result.frequency}
    document |= {
        "layers": exported_layers(result.layers),
        "grid": result.permittivity.shape,
        "status": result.status,
    }
    rows = [dict(zip(cases, values, strict=True)) for values in zip(*cases.values(), strict=True)]
    return json.dumps(document | {"cases": rows, "notes": result.notes})


def _texts(values: Array, decimals: int) -> list[str]:
    return [number_text(value, decimals) for value in np.asarray(values).tolist()]


def print_fields(result: FieldResult) -> None:
    nodes = " × ".join(map(str, result.permittivity.shape[: result.dimension]))
    what = thickness_text(result.layers) if result.layers else "basis waves"
    say(f"{title_of(result.input)}: {what}, a/λ₀ = {result.frequency:.8g}, {nodes} nodes")
    say(f"Status: {result.status}\n")
    columns = {"wave": list(result.labels)}
    if result.layers:
        columns |= {name: _texts(errors, 3) for name, errors in result.errors().items()}
        remark = (
            "The figures are RMS differences from the real field inside the slab, relative to that field."
        )
    else:
        columns["k a/2π"] = [f"({', '.join(_texts(k[: result.dimension], 3))})" for k in result.k]
        columns["remainder"] = _texts(result.errors()["coarse"], 3)
        remark = (
            "The remainder is the RMS of the fine field less its interpolant, relative to the fine field."
        )
    say("\n".join([*table_lines([list(columns), *zip(*columns.values(), strict=True)], left=1), "", remark]))
    print_references(result.input)
