"""The public functions, classes and flags as plain data. Run it to record a new release beside the old."""

import dataclasses
import inspect
import json
from pathlib import Path

import click

import whitneyhom
from whitneyhom.cli import main

BASELINES = Path(__file__).parents[1] / "baselines"


def parameters(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def flags(command):
    """Each spelling of an option, and each argument, with what it takes and whether it is needed."""
    return {
        spelling: {
            "takes_value": not getattr(p, "is_flag", False),
            "repeats": p.multiple or p.nargs == -1,
            "required": p.required,
            "choices": sorted(map(str, getattr(p.type, "choices", ()))),
        }
        for position, p in enumerate(command.params)
        for spelling in (p.opts + p.secondary_opts if isinstance(p, click.Option) else [f"#{position}"])
    }


def members(value):
    """Public attributes, with their parameters if they are methods."""
    names = {name for name in dir(value) if not name.startswith("_")}
    found = {name: inspect.getattr_static(type(value), name, None) for name in sorted(names)}
    return {name: parameters(m) if inspect.isfunction(m) else None for name, m in found.items()}


def returned_objects():
    import numpy as np

    def wave(points):
        e = np.exp(2j * np.pi * 0.1 * points[:, :1]) * [0, 1, 0]
        return e, np.cross([1, 0, 0], e)

    run, slab = (
        whitneyhom.read_result(BASELINES / "rods.h5"),
        whitneyhom.read_slab(BASELINES / "rods-slab.h5"),
    )
    return {
        "study": whitneyhom.load_cell(BASELINES / "rods.yaml"),
        "run": run,
        "run.axes": run.axes[0],
        "run.input": run.input,
        "slab": slab,
        "slab.lattice": slab.lattice,
        "fields": whitneyhom.read_fields(BASELINES / "rods-fields.h5"),
        "point": whitneyhom.homogenize_waves(np.eye(3), 0.1, [wave]),
    }


def surface():
    public = {name: getattr(whitneyhom, name) for name in whitneyhom.__all__}
    context = click.Context(main)
    return {
        "names": sorted(public),
        "functions": {name: parameters(f) for name, f in public.items() if inspect.isfunction(f)},
        "result_fields": [field.name for field in dataclasses.fields(whitneyhom.Result)],
        "objects": {name: members(value) for name, value in returned_objects().items()},
        "commands": {name: flags(main.get_command(context, name)) for name in main.list_commands(context)},
    }


if __name__ == "__main__":
    print(json.dumps(surface(), ensure_ascii=False))
