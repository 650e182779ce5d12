"""`whom fit` and its file, as a user meets them."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from cli.driving import PHYSICAL, RODS, files_here, whom, write
from numpy.testing import assert_allclose, assert_array_equal
from plots.drawing import curves, draw, panel, words

from whitneyhom import InputError, fit_medium, read_fit
from whitneyhom.errors import SolverError
from whitneyhom.jobs.fit import solving
from whitneyhom.slab.fitting.samples import Sampler
from whitneyhom.slab.real import RowLadder

pytestmark = pytest.mark.usefixtures("empty_folder")
BAND = RODS.replace("0.24959", "[0.1, 0.11, 0.12]") + "polarization: Hz\n"
QUICK = ("--layers", "1:3", "--jobs", 1)


def json_of(*arguments):
    def refuse(constant):
        raise ValueError(f"{constant} is not JSON")

    return json.loads(whom(*arguments, "--json").stdout, parse_constant=refuse)


def test_the_verdict_comes_first_and_the_file_shows_it_again():
    printed = whom("fit", write(PHYSICAL), "--angles", "0:10", *QUICK).stdout
    lines = printed.splitlines()
    assert lines[0] == "cell.yaml: a table for 0° to 10°, 1 to 3 layers, 2 points"
    assert lines[2].startswith("s: within 0.0") and lines[3].startswith("p: within 0.0")
    assert "The bulk ζ is off by up to" in lines[2] and "4000 nm" in printed
    assert printed == whom("show", "cell-fit.h5").stdout + "\nSaved cell-fit.h5\n"


def test_json_has_the_error_of_the_whole_use_and_a_model_that_gives_its_points():
    found = json_of("fit", write(BAND), "--model", "lorentz", *QUICK)
    points, model = found["points"], found["model"]
    assert found["error"] == max(max(p["error"], p["between_error"] or 0) for p in points)
    assert all(0 < p["error"] < p["bulk_error"] for p in points) and model["from_bulk"] == ["epsilon_xx"]
    for point in points:
        f, terms = point["frequency"], [term for term in model["terms"] if term["block"] == "epsilon"]
        response = sum(
            t["sigma"][1][1] * t["frequency"] ** 2 / (t["frequency"] ** 2 * (t["form"] == "lorentz") - f**2)
            for t in terms
        )
        assert point["zeta"][1][1] == pytest.approx([model["epsilon_infinity"][1][1] + response, 0])
    assert json_of("show", "cell-fit.h5") == found


def test_the_angles_are_by_default_those_of_the_file():
    assert fit_medium(write(RODS + "incidence: {angle: 20}"), layers=1).use.angles == (20,)
    swept = fit_medium(write(RODS + "sweep: {incidence.angle: [0.1 rad, 0 rad]}"), layers=1)
    assert swept.use.text() == "0° to 5.72958°, 1 layer" and swept.layout.shape == (1,)


def test_each_cell_of_a_sweep_has_its_own_medium_whoever_solves_it():
    write(BAND + "sweep: {inclusions.0.radius: [0.2, 0.3]}")
    found = json_of("fit", "cell.yaml", "--layers", "1:3", "--jobs", 2)
    assert found["error"] == found["cells"][1]["error"] > found["cells"][0]["error"]
    fit, alone = (
        read_fit("cell-fit.h5"),
        fit_medium(write(BAND.replace("0.33", "0.3"), "one.yaml"), layers=(1, 3)),
    )
    assert_allclose(fit.zeta[1], alone.zeta, atol=1e-9)
    assert fit.medium(1).verdict == alone.medium().verdict
    assert "inclusions.0.radius = 0.3" in whom("show", "cell-fit.h5").stdout
    with pytest.raises(InputError, match="2 cells. Choose one from 0 to 1"):
        fit.medium()


def test_a_fit_is_saved_read_exported_and_checked():
    fit = fit_medium(write(BAND), (0, 10), (1, 3), "lorentz")
    fit.save("fit.h5")
    again = read_fit("fit.h5")
    assert_array_equal(again.errors, fit.errors)
    assert_allclose(again.medium().lorentz.zeta(0.11)[1, 1], fit.zeta[1, 1, 1])
    assert again.to_xarray()["errors"].dims == ("frequency", "place", "angle", "layers", "polarization")
    assert "bulk_error" in whom("export", "fit.h5").stdout.splitlines()[0]
    assert "agrees" in whom("check", "fit.h5").stdout
    whom("fit", "cell.yaml", "--angles", "0:10", *QUICK, "-o", "table.h5")
    assert "the fit changed: a table" in whom("check", "table.h5", "fit.h5", status=1).stdout
    assert "whole band" in whom("merge", "fit.h5", "table.h5", "-o", "both.h5", status=2).stderr
    with h5py.File("fit.h5", "r+") as file:
        file["zeta"][0, 1, 1] += 0.01
    assert "ζ drifted" in whom("check", "fit.h5", status=1).stdout
    with h5py.File("fit.h5", "r+") as file:
        file.attrs["media"] = "[{}]"
    assert "damaged" in whom("show", "fit.h5", status=2).stderr


def test_an_interrupted_fit_resumes_even_with_another_model(monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(solving, "finish", interrupt)
        assert "3 of 3 points are saved" in whom("fit", write(BAND), *QUICK, status=130).stderr
    monkeypatch.setattr(Sampler, "at", interrupt)
    assert "Resuming: 3 of 3" in whom("fit", "cell.yaml", "--model", "lorentz", *QUICK).stderr
    assert read_fit("cell-fit.h5").error < 0.01 and files_here() == ["cell-fit.h5", "cell.yaml"]


@pytest.mark.parametrize("model", ["table", "lorentz"])
@pytest.mark.parametrize("lost", [[0.12], [0.1, 0.11, 0.12]])
def test_frequencies_without_real_slabs_are_flagged_and_claim_nothing(model, lost, monkeypatch):
    solve = RowLadder.solve

    def failing(self, frequency, polarization, questions, tolerance):
        is_lost = frequency > min(lost) - 1e-3
        return (
            [SolverError("no luck")] * len(questions)
            if is_lost
            else solve(self, frequency, polarization, questions, tolerance)
        )

    monkeypatch.setattr(RowLadder, "solve", failing)
    done = whom("fit", write(BAND), "--model", model, *QUICK, status=1)
    assert f"missing at {len(lost)} of the frequencies" in done.stdout and "no luck" in done.stderr
    fit = read_fit("cell-fit.h5")
    assert (np.isnan(fit.columns["error"]) == (fit.status == "failed")).all() and fit.status[-1] == "failed"
    assert np.isnan(fit.error) if len(lost) == 3 else fit.error < 0.01


def test_the_picture_has_both_errors_and_the_medium():
    fit = fit_medium(write(BAND), (0, 10), (1, 3), output="cell.h5")
    figure = draw()
    errors = panel(figure, "error in r and t")
    assert_allclose(curves(errors)[0][:, 1], fit.columns["error"])
    assert_allclose(curves(errors, "--")[0][:, 1], fit.columns["bulk_error"])
    assert "ε$_{yy}$" in words(figure)
    by_angle = panel(draw(at={"frequency": "0.12", "layers": "2"}, against=("angle",)), "error in r and t")
    assert_allclose(curves(by_angle)[0][:, 1], fit.errors[2, 0, :, 1, 0])
    assert "error of the bulk ζ" in words(draw(against=("frequency", "angle")))
    whom("plot", "cell.h5")
    assert Path("cell.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--angles 0:90", "no wave reaches"),
        ("--angles nan", "no wave reaches"),
        ("--angles 30:0", "lower end first"),
        ("--angles 0:10:30", "more than two ends"),
        ("--angles :30", "is no angle"),
        ("--layers 0:3", "from 1 to"),
        ("--layers 1.5", "no whole number"),
        ("--layers 1:inf", "could have any index"),
        ("--terms 2", "Add --model lorentz"),
        ("--model lorentz --terms 0", "from 1 to 12 terms"),
        ("--set frequency=0", "no wave to reflect"),
        ("--angles 0:60 --set frequency={from:0.1,to:0.2,points:20000}", "more than the limit"),
    ],
)
def test_a_use_that_cannot_be_fitted_is_refused(options, cause):
    arguments = [word.replace(":", ": ") if "{" in word else word for word in options.split()]
    assert cause in whom("fit", write(RODS), *arguments, status=2).stderr
    assert files_here() == ["cell.yaml"]


@pytest.mark.parametrize(
    "arguments", [{"angles": [0, 10, 20]}, {"angles": "0:30"}, {"layers": (1, 2.5)}, {"model": "x"}]
)
def test_the_function_refuses_what_the_command_cannot_say(arguments):
    with pytest.raises(InputError):
        fit_medium(write(RODS), **arguments)
