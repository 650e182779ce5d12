"""`whom plot` as a user meets it: its files, its refusals and their names."""

import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest
from cells import rod
from cli.driving import ROOT, files_here, whom
from matplotlib.figure import Figure
from PIL import Image
from plots.drawing import cell_file, draw, run

from whitneyhom.cli.plot import KINDS
from whitneyhom.plots.kinds import PICTURES

pytestmark = pytest.mark.usefixtures("empty_folder")


def test_a_cell_and_its_result_get_pictures_of_their_own():
    run(frequency=[0.1, 0.2])
    for arguments in (["cell.yaml"], ["cell.h5"], ["cell.h5", "--kind", "bands"]):
        whom("plot", *arguments, "--dpi", 40)
    assert files_here() == ["cell-bands.png", "cell-geometry.png", "cell.h5", "cell.png", "cell.yaml"]
    assert set(KINDS) == {kind for kinds in PICTURES.values() for kind in kinds}


@pytest.mark.parametrize(("name", "start"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF"), ("a.svg", b"<?xml")])
def test_each_format_is_written_and_replaces_a_picture_but_nothing_else(name, start):
    run()
    for _ in range(2):
        assert whom("plot", "cell.h5", "-o", name, "--dpi", 40).stdout == f"Saved {name}\n"
    assert Path(name).read_bytes().startswith(start)
    Path(name).write_text("<html>my <svg> notes")
    assert "is not a picture" in whom("plot", "cell.h5", "-o", name, status=2).stderr
    assert Path(name).read_text() == "<html>my <svg> notes"


def test_a_failed_write_leaves_the_earlier_picture(monkeypatch):
    def fail(figure, path, **options):
        Path(path).write_bytes(b"half")
        raise OSError(28, "No space left on device")

    run()
    Path("cell.png").write_bytes(b"\x89PNG earlier")
    monkeypatch.setattr(Figure, "savefig", fail)
    assert "No space left" in whom("plot", "cell.h5", status=1).stderr
    assert Path("cell.png").read_bytes() == b"\x89PNG earlier" and len(files_here()) == 3


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    run(folder / "point")
    run(
        folder / "static", frequency=0, sweep={"inclusions.0.radius": {"from": 0.05, "to": 0.3, "points": 33}}
    )
    (folder / "cut.h5").write_bytes((folder / "point.h5").read_bytes()[:3000])
    cell_file(folder / "solid.yaml", lattice={"type": "cubic", "a": 1})
    cell_file(folder / "wrong.yaml", host="glas")
    return folder


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("missing.h5", "cannot be read"),
        ("cut.h5", "damaged"),
        ("wrong.yaml", "wrong.yaml:"),
        ("point.h5 -o a.jpg", "End the name with .png"),
        ("point.h5 -o nowhere/a.png", "does not exist"),
        ("point.yaml -k bands", "needs a file of `whom run`"),
        ("point.h5 -k spectra", "needs a file of `whom slab`"),
        ("point.h5 -k bands", "bands need a sweep"),
        ("static.h5 -k bands", "static points have no bands"),
        ("static.h5 -k pointwise", "--grid"),
        ("static.h5 --polarization Ez", "holds no Ez waves"),
        ("static.h5 --entry eps_zz", "undetermined"),
        ("static.h5 --entry epsilon_xw", "not the name of a quantity"),
        ("static.h5 -k indicators --entry eps", "no indicator"),
        ("static.h5 --at radius=0.5", "choose from inclusions.0.radius = 0.05 to 0.3"),
        ("static.h5 --at radius=5nm", "has no unit"),
        ("static.h5 --at height=1", "choose from inclusions.0.radius, frequency"),
        ("static.h5 --at radius", "NAME=VALUE"),
        ("static.h5 --at radius=0.3 --against radius", "named twice"),
        ("static.h5 --against frequency", "one frequency only"),
        ("static.h5 --limits 2 1", "the lower first"),
        ("static.h5 --cut z=0", "does not use --cut"),
        ("static.h5 --set host=2", "this is a result"),
        ("point.yaml --cut z=0", "drawn whole"),
        ("solid.yaml --cut z=0.7", "misses the cell"),
        ("solid.yaml --cut q=0", "names no plane"),
    ],
)
def test_what_a_file_cannot_give_is_refused(inputs, command, message):
    name, *options = command.split()
    assert message in whom("plot", inputs / name, *options, status=2).stderr
    assert files_here() == []


def rendered(figure):
    """The texts as they are typeset: whether each is mathematics, and its characters."""
    from matplotlib.text import Text

    figure.draw_without_rendering()
    return [text._preprocess_math(text.get_text()) for text in figure.findobj(Text)]


@pytest.mark.parametrize("name", [r"$\nonsense{$", r"_a$b\$c$"])
def test_names_stay_plain_text(name):
    materials = {name: 4, "other": 2}
    run("$x^$", materials=materials, inclusions=[rod(0.3, name)], sweep={"host": [name, "other"]})
    for figure in (draw("$x^$.yaml"), draw("$x^$.h5")):
        typeset = rendered(figure)
        assert any(name in text and not is_math for text, is_math in typeset)
        assert any("$x^$.yaml" in text and not is_math for text, is_math in typeset)


@pytest.mark.filterwarnings("error")
def test_the_users_own_matplotlib_settings_and_alphabet_do_no_harm():
    with matplotlib.rc_context({"text.usetex": True, "savefig.facecolor": "black"}):
        whom("plot", cell_file("格子_%.yaml"), "-o", "a.png", "--dpi", 40)
    with Image.open("a.png") as picture:
        assert picture.getpixel((0, 0))[:3] == (255, 255, 255)


@pytest.mark.slow
def test_the_papers_figures_are_redrawn_and_hold():
    script = ROOT / "scripts" / "paper_figures.py"
    done = subprocess.run([sys.executable, script, "."], capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr
    assert len(files_here()) == 6 and all((ROOT / "docs" / "figures" / n).exists() for n in files_here())
    lines = (line.split(": ") for line in done.stdout.splitlines())
    found = {name: [float(number) for number in numbers.split(",")] for name, numbers in lines}
    misses = [numbers[0] for name, numbers in found.items() if " against " in name]
    assert len(misses) == 4 and max(misses) < 1e-6
    assert found["eps and mu at 0.24959"] == pytest.approx([2.015925, 0.988738], abs=2e-6)
    assert found["Double-negative band"] == pytest.approx([0.33198, 0.41859], abs=2e-5)
