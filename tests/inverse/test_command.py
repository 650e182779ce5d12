"""`whom design`: its files, its refusals, its workers and its interruptions."""

import csv
import json
from pathlib import Path

import pytest
from cli.driving import files_here, whom, write

from whitneyhom import design, homogenize
from whitneyhom.effective.solve.homogenizer import Homogenizer
from whitneyhom.sweep import batches

pytestmark = pytest.mark.usefixtures("empty_folder")
CELL = """\
# A laminate, whose ε along the layers is 1 + 9 w / 200 nm.
parameters:
  w: 50 nm   # the dense layer
  spare: 1
layers:
  - {thickness: w, material: &dense 10}
  - {thickness: 200 nm - w, material: 1}
materials: {copy: *dense}
frequency: 0
"""
VARY = ("design", "cell.yaml", "--vary", "w=10:190")


def test_only_the_value_changes_in_the_file():
    write(CELL)
    printed = whom(*VARY, "--target", "eps_yy=5.5", "--spread", "w=0.01um").stdout
    assert Path("cell-design.yaml").read_text("utf-8") == CELL.replace("50 nm", "100 nm")
    assert "w = 100 nm" in printed and "= 0.045 per nm" in printed and "5.05 to 5.95" in printed
    assert files_here() == ["cell-design.yaml", "cell.yaml"]


def test_a_table_gives_a_sweep_a_csv_and_a_plot():
    write(CELL)
    done = whom(*VARY, "--target", "eps_yy=1.9:10.9:3", "-o", "lens.yaml", "--json", status=1)
    designs = json.loads(done.stdout)["designs"]
    assert [each["status"] for each in designs] == ["ok", "ok", "unreachable"]
    assert "1 of 3 rows are out of reach" in done.stderr and "from 1.45 to 9.55" in done.stderr
    with open("lens.csv", encoding="utf-8") as file:
        assert [float(row["w [nm]"]) for row in csv.DictReader(file)] == pytest.approx([20, 120, 190])
    assert Path("lens.png").read_bytes().startswith(b"\x89PNG")
    assert homogenize("lens.yaml").epsilon[:, 0, 1, 1] == pytest.approx([1.9, 6.4])
    # Its own output is an input again, and its files are replaced.
    assert (
        "120"
        in whom("design", "lens.yaml", *VARY[2:], "--target", "eps_yy=[2.8, 6.4]", "-o", "lens.yaml").stdout
    )


@pytest.mark.parametrize(
    "options, words",
    [
        ("--vary v=1:2 --target eps_yy=2", "no such parameter (it has"),
        ("--vary spare=1:2 --target eps_yy=2", "No value of the cell depends on spare"),
        ("--vary layers.0.material=2:9 --target eps_yy=2", "alias at materials.copy would not follow"),
        ("--vary layers.1=1:2 --target eps_yy=2", "name one real number"),
        ("--vary w=10 --target eps_yy=2", "two bounds"),
        ("--vary w=10nm:0.01um --target eps_yy=2", "bounds are equal"),
        ("--vary w=1GHz:2GHz --target eps_yy=2", "give it in nm"),
        ("--vary w=1:9 --vary parameters.w=1:9 --target eps_yy=2", "twice"),
        ("--vary w=1:9 --target eps=2", "--target eps:"),
        ("--vary w=1:9 --target eps_yy", "is not QUANTITY=VALUE"),
        ("--vary w=1:9 --target eps_yy=2nm", "pure number"),
        ("--vary w=1:9 --target zero(eps_yy)=1THz", "has one frequency"),
        ("--vary w=1:9 --target eps_yy=2+1j", "must be real"),
        ("--vary w=1:9 --target eps_yy=1:2:1e9", "1 to 1,000 values"),
        ("--vary w=1:9 --target eps_yy=1:2:3 --target eps_xx=1:2:4", "row by row"),
        ("--vary w=1:9 --target eps_yy=2 --spread w=-1", "either side"),
        ("--vary w=1:9 --target eps_yy=2 --set sweep.spare=[1,2]", "one cell"),
        ("--vary w=1:9 --target eps_yy=2 -o data.csv", "End its name with .yaml"),
        ("--vary w=1:9 --target eps_yy=1:2:3 -o data.yaml", "not one of `whom design`"),
    ],
)
def test_refusals_come_before_any_solve(monkeypatch, options, words):
    monkeypatch.delattr(Homogenizer, "points")
    write(CELL), write("wavelength,n\n", "data.csv")
    assert words in whom("design", "cell.yaml", *options.split(), status=2).stderr
    assert files_here() == ["cell.yaml", "data.csv"]


def test_an_interruption_loses_no_solve(monkeypatch):
    request, solved, points = (write(CELL), {"w": (10, 190)}, {"eps_xx": 2}), [], Homogenizer.points

    def counted(self, *arguments):
        if len(solved) == limit:
            raise KeyboardInterrupt
        solved.append(self.cell)
        return points(self, *arguments)

    monkeypatch.setattr(Homogenizer, "points", counted)
    limit = 12
    with pytest.raises(KeyboardInterrupt) as caught:
        design(*request, output="out.yaml")
    assert "12 points are saved in out.yaml.partial" in caught.value.__notes__[0]
    with open("out.yaml.partial", "ab") as file:
        file.write(b"a record that was cut short" * 3)
    limit = None
    found = design(*request, output="out.yaml")
    assert len(solved) == len(set(solved)) == found.solves
    assert found[0].parameters["w"] == pytest.approx(1000 / 9)
    assert files_here() == ["cell.yaml", "out.yaml"]


def test_workers_give_the_same_designs(monkeypatch):
    request, counts = (write(CELL), {"w": (10, 190)}, {"eps_xx": [2, 3]}), []
    alone = design(*request, progress=lambda *pair: counts.append(pair))
    assert counts[-1] == (alone.solves, alone.solves) and counts == sorted(counts)
    monkeypatch.setattr(batches, "SHARED_SECONDS", 0.2)
    assert design(*request, jobs=2).designs == alone.designs
