"""What a release offered, every later one offers. Each RELEASE.json was recorded by `surface.py`."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest
from released.surface import BASELINES, surface

import whitneyhom

HERE = Path(__file__).parent
RELEASES = sorted(path.stem for path in HERE.glob("*.json"))


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.fixture(params=RELEASES)
def released(request):
    return json.loads((HERE / f"{request.param}.json").read_text("utf-8"))


def assert_callable_as_before(name, before, now):
    positional = [p for p in before if p[1] != "KEYWORD_ONLY"]
    assert now[: len(positional)] == positional, name
    defaults = {p[0]: p[2] for p in now}
    for parameter, _, default in before:
        assert defaults.pop(parameter, "gone") == default, (name, parameter)
    assert None not in defaults.values(), f"{name} has a new parameter without a default"


def test_functions_take_what_they_took(released, today):
    assert set(released["names"]) <= set(today["names"])
    for name, before in released["functions"].items():
        assert_callable_as_before(name, before, today["functions"][name])
    assert today["result_fields"][: len(released["result_fields"])] == released["result_fields"]


def test_returned_objects_keep_their_attributes_and_methods(released, today):
    for kind, members in released["objects"].items():
        assert set(members) <= set(today["objects"][kind]), kind
        for name, before in members.items():
            if before:
                assert_callable_as_before(f"{kind}.{name}", before, today["objects"][kind][name])


def test_commands_keep_their_flags(released, today):
    for command, flags in released["commands"].items():
        now = today["commands"][command]
        for spelling, before in flags.items():
            flag = now[spelling]
            assert (flag["takes_value"], flag["repeats"]) == (before["takes_value"], before["repeats"])
            assert flag["required"] <= before["required"], (command, spelling)
            assert not flag["choices"] or set(before["choices"]) <= set(flag["choices"]), (command, spelling)
        assert not any(now[new]["required"] for new in now.keys() - flags.keys()), command


@pytest.mark.parametrize("release", RELEASES)
def test_released_baselines_are_never_rewritten(release):
    for line in (HERE / f"{release}.sha256").read_text().splitlines():
        digest, name = line.split()
        assert hashlib.sha256((BASELINES / name).read_bytes()).hexdigest() == digest, name


@pytest.mark.parametrize(
    ("name", "again"),
    [
        ("rods-fields", lambda study: whitneyhom.wave_fields(study, grid=4)),
        ("rods-slab-fields", lambda study: whitneyhom.slab_fields(study, 2, 30, grid=4)),
    ],
)
def test_released_field_files_open_whole_and_hold(name, again):
    old = whitneyhom.read_fields(BASELINES / f"{name}.h5")
    new = again(old.input.study())
    assert (old.labels, old.status, old.layers, list(old.fields)) == (
        new.labels,
        new.status,
        new.layers,
        list(new.fields),
    )
    np.testing.assert_array_equal(old.permittivity, new.permittivity)
    np.testing.assert_allclose(old.points, new.points, atol=1e-14)
    for field, values in old.fields.items():
        assert np.abs(values).max() > 0.1
        np.testing.assert_allclose(values, new.fields[field], atol=1e-5)
