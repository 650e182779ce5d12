"""Expressions of quantities, and where they appear: tables, CSV, JSON and xarray."""

import csv
import io
import json
import sys
from pathlib import Path

import numpy as np
import pytest
from cells import CRYSTAL, cell
from cli.driving import empty_folder, whom  # noqa: F401
from quantities.models import solved, span, stack

from whitneyhom import InputError, WhomError, read_fields, read_result
from whitneyhom.results.quantities.estimate import FUNCTIONS, Estimate
from whitneyhom.results.quantities.formula import Formula, Needs, frequency_value

BASELINES = Path(__file__).parents[1] / "baselines"
GIGAHERTZ = 1e9 * 1e-3 / 299_792_458  # as a/λ₀, for a = 1 mm
DUTIES = np.array([0.2, 0.4, 0.6])


@pytest.fixture(scope="module")
def grating():
    layers = ("(1 - duty) / 2", 1), ("duty", 2.7), ("(1 - duty) / 2", 1)
    return stack(*layers, parameters={"duty": 0.5}, sweep={"duty": DUTIES.tolist()}, frequency=[0, 0.2])


@pytest.fixture(scope="module")
def plasma():
    medium = {"drude": {"plasma": "10.3 GHz", "damping": "0 GHz"}}
    return stack(("1 mm", medium), frequency=span("6 GHz", "14 GHz", 9))


def test_the_static_birefringence_of_a_grating(grating):
    across, along = 1 / (DUTIES / 2.7 + 1 - DUTIES), 1 + 1.7 * DUTIES
    found = grating.quantity("(n_yz - n_yx)@0")
    assert (
        found.value == pytest.approx(np.sqrt(along) - np.sqrt(across), abs=1e-10) and found.error.max() < 1e-9
    )
    assert grating.quantity("ε_yy@0 - 1.7*fill").value == pytest.approx([1, 1, 1])
    assert grating.quantity("abs(n_xy)^2").value.shape == (3, 2)


def test_frequencies_take_units(plasma):
    for where in ("9.5GHz", f"{299.792458 / 9.5} mm", f"{9.5 * GIGAHERTZ}"):
        found = plasma.quantity(f"eps_xx@{where}")
        assert abs(found.value - (1 - (10.3 / 9.5) ** 2)) < 3 * found.error + 1e-10 < 1e-6
    zero = plasma.quantity("zero(eps_xx) - 300 MHz")
    assert (zero.unit, float(zero.value)) == ("THz", pytest.approx(0.01))
    assert frequency_value("29.9792458 mm", 1e-3) == pytest.approx(0.01)
    assert np.isnan(plasma.quantity("resonance(eps_xx)").value)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("esp_xx", "the nearest is eps_xx"),
        ("n_xx", "write n_xy or n_xz"),
        ("n_000z", "not the name"),
        ("2 + pi", "holds no quantity"),
        ("exp(n_xy)", "not a function"),
        ("abs(n_xy, n_xz)", "takes one value"),
        ("max(n_xy)", "two or more"),
        ("zero(fill)", "varies with frequency"),
        ("n_xy@20GHz", "outside this result"),
        ("n_xy@3 ohm", "no frequency"),
        ("zero(eps_xx) - 10", "give the number its unit"),
        ("n_zx", "needs a wave along z"),
        ("__import__('os')", "not an expression"),
    ],
)
def test_a_bad_expression_is_refused_with_its_remedy(plasma, text, words):
    with pytest.raises(InputError, match=words):
        plasma.quantity(text)


def test_errors_bound_what_the_operands_errors_can_do():
    rng = np.random.default_rng(1)
    values = rng.uniform(1, 3, (2, 500)) + 1j * rng.uniform(-1, 1, (2, 500))
    errors = rng.uniform(0, 0.05, (2, 500))
    moved = values + errors * np.exp(2j * np.pi * rng.random((2, 500)))
    sqrt, tan, most = (FUNCTIONS[name] for name in ("sqrt", "tan", "max"))
    cases = [
        lambda a, b: a * b - a,
        lambda a, b: a / b,
        lambda a, b: a**b,
        lambda a, b: sqrt(a) + tan(b),
        most,
    ]
    for case in cases:
        found, other = case(*map(Estimate.of, values, errors)), case(*map(Estimate.of, moved))
        assert 0.5 < (np.abs(other.value - found.value) / found.error).max() < 1.05


def test_an_expression_asks_only_for_the_waves_that_it_needs():
    rods = cell(CRYSTAL, frequency=[0.1, 0.2])
    assert Formula.parse("n_yz@0.15").needs(rods) == Needs(((0, 1, 0),), ("Ez",), (0.15,))
    assert Formula.parse("zero(mu_zz)").needs(rods) == Needs(rods.basis.directions, ("Hz",), (0.1, 0.2))
    assert Formula.parse("1 - fill").needs(rods) == Needs((), (), ())
    hexagonal = cell(CRYSTAL, frequency=0.1, lattice={"type": "hexagonal", "a": 1})
    (direction,) = Formula.parse("n_xz").needs(hexagonal).directions
    assert np.linalg.solve(hexagonal.lattice.matrix, direction)[1:] == pytest.approx([0, 0])
    with pytest.raises(InputError, match="2D cell has no n_xplus"):
        Formula.parse("n_xplus").needs(rods)


@pytest.mark.usefixtures("empty_folder")
class TestCommands:
    def test_a_sweep_shows_fill_and_birefringence_and_that_a_lens_wants_n_squared(self, grating):
        grating.save("in.h5")
        text = whom("show", "in.h5").stdout
        heading, row = (line.split() for line in text.splitlines()[2:4])
        shown = dict(zip(heading, row, strict=True))
        assert float(shown["fill"]) == 0.2 and "wave 1" not in text
        assert float(shown["n_yx-n_yz"]) == pytest.approx((0.2 / 2.7 + 0.8) ** -0.5 - 1.34**0.5, abs=1e-6)
        assert "a lens wants n²" in text

    def test_a_homogeneous_sweep_draws_no_such_remark(self, plasma):
        plasma.save("in.h5")
        assert not {"lens", "birefringence.", "fill"} & set(whom("show", "in.h5").stdout.split())

    def test_show_prints_an_expression_with_its_error_and_unit(self, plasma):
        plasma.save("in.h5")
        text = whom("show", "in.h5", "--entry", "zero(eps_xx)").stdout
        assert "zero(eps_xx) [GHz]" in text and "10.300000 ±" in text
        found = json.loads(whom("show", "in.h5", "--entry", "real(eps_xx)", "--json").stdout)["quantities"]
        assert found["real(eps_xx)"]["value"] == pytest.approx(1 - (10.3 / np.arange(6, 15)) ** 2)

    def test_features_in_words_and_in_json(self, plasma):
        plasma.save("in.h5")
        assert "6 GHz* to 10.30000 ±0.00001 GHz" in whom("show", "in.h5", "--features").stdout
        gap, zero = json.loads(whom("show", "in.h5", "--features", "--json").stdout)["features"]
        assert (gap["kind"], gap["from"]["frequency_error"], zero["kind"]) == ("gap", None, "zero")
        assert gap["to"]["frequency_THz"] == pytest.approx(0.0103) == zero["frequency_THz"]

    @pytest.mark.parametrize(("name", "words"), [("fem-spheres", "at least 3"), ("rods-slab", "whom run")])
    def test_features_need_the_spectrum_of_a_run(self, name, words):
        assert words in whom("show", BASELINES / f"{name}.h5", "--features", status=2).stderr

    def test_the_csv_has_the_quantities_and_their_errors(self, grating):
        grating.save("in.h5")
        row = list(csv.DictReader(io.StringIO(whom("export", "in.h5").stdout)))[2]
        found = [float(row[name]) for name in ("fill", "n_yz_re", "Z_yz_re")]
        assert found == pytest.approx([0.4, 1.68**0.5, 1.68**-0.5])
        assert all(0 < float(row[f"{name}_error"]) < 1e-9 for name in ("fill", "n_yz", "epsilon_xx"))


def test_xarray_has_labelled_axes_and_the_quantities(grating):
    data = grating.to_xarray("n_yz - n_yx").sel(duty=0.4, frequency=0)
    assert complex(data.epsilon.sel(i="z", j="z")) == pytest.approx(1.68) == complex(data.n_yz) ** 2
    assert float(data.fill) == pytest.approx(0.4) and data["n_yz - n_yx"].real > data["n_yz - n_yx_error"]


def test_xarray_of_released_files_agrees_with_opening_them():
    import xarray

    for name, read, variable in (("gold-wires", read_result, "zeta"), ("rods-fields", read_fields, "fine")):
        with xarray.open_dataset(BASELINES / f"{name}.h5", engine="h5netcdf") as opened:
            xarray.testing.assert_allclose(
                read(BASELINES / f"{name}.h5").to_xarray()[variable], opened[variable]
            )


def test_a_missing_xarray_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(WhomError, match="pip install xarray"):
        solved(layers=[{"thickness": 1, "material": 2}], frequency=0).to_xarray()
