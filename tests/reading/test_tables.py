"""Tables of optical data: scales and other text in headings, several samples, and instruments' files."""

import random
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from whitneyhom.cli import main
from whitneyhom.errors import InputError
from whitneyhom.reading.load import parse_cell
from whitneyhom.reading.optical.formats import read_data

AT_600 = (1.6 + 0.2j) ** 2
AT_2_GHZ = 299_792_458 / 2e3  # µm


def read(table, columns=None, unit=None):
    return read_data(table.encode(), unit, columns)


def refusal_of(table, columns=None):
    with pytest.raises(InputError) as caught:
        read(table, columns)
    return str(caught.value)


def board(heading, separator=","):
    rows = [["f (GHz)", "eps'", heading], ["1", "10", "2"], ["3", "10", "2"]]
    return "\n".join(map(separator.join, rows))


@pytest.mark.parametrize("separator", [",", ";", "\t", " ", "   "])
@pytest.mark.parametrize(
    ("heading", "factor"),
    [
        ("tan delta (x10^-4)", 1e-4),
        ("tan δ (×10⁻⁴)", 1e-4),
        ("tanδ × 10^-4", 1e-4),
        ("tand*1e-4", 1e-4),
        ("tan d [1e-3]", 1e-3),
        ("tand (10^{-3})", 1e-3),
        ("tand (x 10-3)", 1e-3),
        ("tand (E-3)", 1e-3),
        ("tand (0.001)", 1e-3),
        ("tand/10^-3", 1e-3),
        ("tand in 1e-3", 1e-3),
        ("loss tangent (%)", 1e-2),
        ("Df %", 1e-2),
        ("Df_percent", 1e-2),
        ("Df [‰]", 1e-3),
        ("Df (per mille)", 1e-3),
        ("Df (ppm)", 1e-6),
        ("10^4*tand", 1e-4),
        ("1000tand", 1e-3),
        ("Df (1)", 1),
        ("Df [-]", 1),
        ("Df (measured)", 1),
        ("Loss tangent (tan δ)", 1),
    ],
)
def test_a_scale_is_applied(heading, factor, separator):
    data = read(board(heading, separator))
    assert data.permittivity(AT_2_GHZ) == pytest.approx(10 + 20j * factor, rel=1e-12)
    assert not data.remarks


@pytest.mark.parametrize("separator", [",", "\t", " "])
@pytest.mark.parametrize(
    "heading",
    [
        *("tand (x10^4)", "tand x 1000", "tand (10^4)", "tand/1000", "1e-4*tand", "eps'' x10^-3"),
        *("tand (10e-4)", "tand (x2)", "tand (5e-4)", "tand (%) (1e-3)", "tand (100)", "tand (thousandths)"),
        *("tand (log10)", "tand (dB)", "tand (a.u.)", "tand (error)", "log(tand)", "-tand", "1/tand"),
        *("tand in thousandths", "tand squared", "eps^2", "eps'' (F/m)", "eps'' (mm)", "tand (imag)"),
    ],
)
def test_text_that_may_change_a_value_is_refused(heading, separator):
    assert "columns" in refusal_of(board(heading, separator))


@pytest.mark.parametrize("axis", ["Wavelength (10^-9 m)", "λ [x1e-3 um]", "Wavelength / 1e-9 m"])
def test_a_scale_on_the_axis(axis):
    assert read(f"{axis},n,k\n500,1.7,0.3\n700,1.5,0.1").permittivity(0.6) == pytest.approx(AT_600)


@pytest.mark.parametrize("axis", ["Wavelength (nm) x10", "Wavelength (nm) (air)", "ω (THz)", "1/λ (um)"])
def test_an_axis_in_doubt_is_refused(axis):
    assert "columns" in refusal_of(f"{axis},n,k\n500,1.7,0.3\n700,1.5,0.1")


@pytest.mark.parametrize(
    "header",
    ["Wavelength,n,k\nnm,,%\n", "Wavelength (nm),n,k\n,,x10^-2\n", "Wavelength n k\n[nm] [-] [1e-2]\n"],
)
def test_a_scale_in_the_row_of_units(header):
    rows = "500,1.7,30\n700,1.5,10".replace(",", "," if "," in header else " ")
    assert read(header + rows).permittivity(0.6) == pytest.approx(AT_600)
    tabs = (header + rows).replace(",", "\t")
    assert read(tabs).permittivity(0.6) == pytest.approx(AT_600)


@pytest.mark.parametrize(
    "title", ["# k in units of 1e-2", "k values multiplied by 100", ",,x10^-2", "Loss in %", "(k x 10^2)"]
)
def test_a_scale_in_a_title_is_refused_unless_the_columns_are_named(title):
    table = f"{title}\nnm,n,k\n500,1.7,30\n700,1.5,10"
    assert "line 1" in refusal_of(table)
    assert read(table, ("nm", "n", "k (%)")).permittivity(0.6) == pytest.approx(AT_600)


@pytest.mark.parametrize(
    "title", ["5% MgO, 1x10^18 cm-3", "n and k of a thin film, 10 s", "Si (100)", "k = 0.001 at most"]
)
def test_other_titles_are_only_titles(title):
    assert read(f"{title}\nnm,n,k\n500,1.7,0.3\n700,1.5,0.1").reference == title


@pytest.mark.parametrize("label", ["SiO2", "300 K", "sample 3", "Johnson and Christy 1972", "Au"])
def test_a_label_is_noted(label):
    data = read(f"nm,n ({label}),k ({label})\n500,1.7,0.3\n700,1.5,0.1")
    assert data.permittivity(0.6) == pytest.approx(AT_600)
    assert len(data.remarks) == 1 and label in data.remarks[0]


def test_named_columns_keep_the_scale_of_the_header():
    names = ("frequency", "eps", "loss_tangent")
    for heading in ("tan delta (x10^-4)", "Verlust (x10^-4)"):
        assert read(board(heading), names).permittivity(AT_2_GHZ) == pytest.approx(10 + 2e-3j)
    assert read("x,y,z (%)\n1,10,2\n3,10,2", names, "GHz").permittivity(AT_2_GHZ) == pytest.approx(10 + 0.2j)
    assert "not clear" in refusal_of(board("tand (x10^4)"), names)
    settled = read(board("tand (x10^4)"), (*names[:2], "loss_tangent (1e-4)"))
    assert settled.permittivity(AT_2_GHZ) == pytest.approx(10 + 2e-3j)


@pytest.mark.parametrize(
    ("header", "count"),
    [("nm,n,k", 0), ("x,y,z", 0), ("nm,k,n", 2), ("um,n,k", 1), ("nm,n,k (log)", 1), ("nm,eps1,eps2", 2)],
)
def test_columns_that_contradict_the_header_are_noted(header, count):
    data = read(f"{header}\n500,1.7,0.3\n700,1.5,0.1", ("wavelength (nm)", "n", "k"))
    assert data.permittivity(0.6) == pytest.approx(AT_600)
    assert sum("contradicts" in remark for remark in data.remarks) == count


def test_a_heading_may_say_which_part_it_is():
    data = read("nm,n (real part),k (imaginary part)\n500,1.7,0.3\n700,1.5,0.1")
    assert data.permittivity(0.6) == pytest.approx(AT_600)


FIRST, SECOND = "500,1.5,0\n700,1.5,0\n", "510,1.51,0\n690,1.51,0\n"


@pytest.mark.parametrize(
    "table",
    [
        f"Sample A\nnm,n,k\n{FIRST}\nSample B\nnm,n,k\n{SECOND}",
        f"nm,n,k\n{FIRST}nm,n,k\n{FIRST.replace('1.5', '1.51')}",
        f"nm,n,k\n{FIRST}annealed\n{SECOND}",
        f"nm,n,k\n{FIRST}# annealed\n{SECOND}",
        f"nm,n,k\n{FIRST}\n{SECOND}",
        f"nm,n,k\n{FIRST}{SECOND}",
        f"nm,n,k\n{FIRST}690,1.51,0\n510,1.51,0\n",
        f"nm,n,k\n{FIRST}{FIRST.replace('1.5', '1.51')}",
        f"Sample 1\nnm,n,k\n{FIRST}Sample 2\n800,2,0\n900,2,0\n",
        f"Sample 1\nnm n k\n{FIRST}Sample 2\n800,2,0\n900,2,0\n".replace(",", " "),
        "Sample,nm,n,k\nA,500,1.5,0\nB,510,1.51,0\nB,690,1.51,0\nA,700,1.5,0\n",
        '"w [mm]","Freq [GHz]","Dk []","Df []"\n1,1,4,0\n2,1,4.1,0\n1,3,4,0\n2,3,4.1,0\n',
        "nm,n\n"
        + "".join(f"{x + shift},{2 - (x + shift) / 1e3}\n" for shift in (0, 9) for x in range(400, 800, 50)),
    ],
)
def test_several_samples_are_refused(table):
    assert "one sample" in refusal_of(table)


@pytest.mark.parametrize("seed", range(20))
def test_one_sample_may_be_in_any_order(seed):
    rows = [f"{x},{1.6 + 0.1 * np.sin((x - 600) / 60)},0.2" for x in range(400, 801, 20)]
    random.Random(seed).shuffle(rows)
    assert read("\n".join(["nm,n,k", *rows])).permittivity(0.6) == pytest.approx(AT_600)


def test_one_sample_may_come_in_pages():
    data = read("nm,n,k\n400,2,0\n500,1.7,0.3\nnm,n,k\n700,1.5,0.1\n800,1,0\n")
    assert data.permittivity(0.6) == pytest.approx(AT_600)
    assert "joined" in data.remarks[0]


HC = 1.2398419843320026  # eV µm
FILMS = {
    "Woollam nm": "My film\nnm\nNK\n500 1.7 0.3\n700 1.5 0.1\n",
    "Woollam with no comment": "\nANGSTROMS\nnk\t\t\n5000\t1.7\t0.3\t\n7000\t1.5\t0.1\t\n",
    "Woollam microns": "300 K 2 nm\nMICRONS\nE1E2\n.5 2.42 0.6\n.7 2.62 0.68\n",
    "Woollam eV": f"film\neV\ne1e2\n{HC / 0.6 - 1} 2.42 0.6\n{HC / 0.6 + 1} 2.62 0.68\n",
    "Woollam 1/cm": f"film\n1/CM\nNK\n{1e4 / 0.6 - 9} 1.7 0.3\n{1e4 / 0.6 + 9} 1.5 0.1\n",
    "Woollam export": "Opt. Const. of Gen-Osc vs. nm\nnm\te1 Gen-Osc\te2 Gen-Osc\n600\t2.52\t0.64\t\n",
    "Sopra nm": " 4  500  700  2\n 1.7  .3\n 1.6  .2\n 1.5  .1\n",
    "Sopra eV": f"1 {HC / 0.6 - 1} {HC / 0.6 + 3} 2\n1.7 .3\n1.5 .1\n1 0\n\x1a",
    "Sopra um": "2 0.7 0.5 1\n1.5 .1\n1.7 .3\n",
    "Sopra in one column": "4\n500\n700\n1\n1.7\n.3\n1.5\n.1\n",
    "Sopra in one column under a row": "4 500 700 1\n1.7\n.3\n1.5\n.1\n25 C, annealed\n",
    "Sopra with a closing line": "4 500 700 1\n1.7 .3\n1.5 .1\nSiO2 film, 2 samples at 300 K\n",
    "Sopra with a closing date": "4 500 700 1\n1.7 .3\n1.5 .1\n12 May 1998\n",
    "Sopra records": "VERSION*1*\nFORMAT*1*\nPOINTS*2*\nDATA1*1*5.0e2*1.7*3.0e-1*\nDATA1*2*700*1.5*0.1*\n"
    "COMMENT*A film*\nEOF*\n",
    "A": "Wavelength (A) n k\n5000 1.7 0.3\n7000 1.5 0.1\n",
    "A after a stroke": "lambda / A  n  k\n5000 1.7 0.3\n7000 1.5 0.1\n",
    "A as a row of units": "Wavelength,n,k\nA,,\n5000,1.7,0.3\n7000,1.5,0.1\n",
}
BOARDS = {
    "CST plot": "Frequency / GHz   Eps' (Fit)/real\n-----\n1 4.4\n3 4.2\n\n"
    "Frequency / GHz   Eps'' (Fit)/real\n-----\n1 0.1\n3 0.3\n",
    "CST tree": "".join(
        f'#Parameters = {{w=1; k=10}}\n#"Frequency / MHz"\t"Eps{primes} (Fit) [Real]"\n#-----\n{rows}'
        for primes, rows in (("'", "1000\t4.4\n3000\t4.2\n"), ("''", "1000\t0.1\n3000\t0.3\n"))
    ),
    "CST tangent": "Frequency / GHz   Eps' (Theory)/real\n---\n2 4.3\n\n"
    f"Frequency / GHz   Eps TangD (Theory)/real\n---\n2 {0.2 / 4.3}\n",
    "CST parts": '#"Frequency / GHz"\t"Eps [Re]"\t"Eps [Im]"\n#---\n2\t4.3\t0.2\n',
    "HFSS": '"Freq [GHz]","re(eps_r) []","im(eps_r) []"\n1,4.4,0.1\n3,4.2,0.3\n',
    "HFSS names": f'"Freq [Hz]"\t"Relative Permittivity []"\t"Dielectric Loss Tangent []"\n'
    f"2e9\t4.3\t{0.2 / 4.3}\n",
}


@pytest.mark.parametrize("form", [*FILMS, *BOARDS])
def test_what_instruments_and_solvers_export(form):
    data = read((FILMS | BOARDS)[form])
    wavelength, expected = (0.6, AT_600) if form in FILMS else (AT_2_GHZ, 4.3 + 0.2j)
    assert data.permittivity(wavelength) == pytest.approx(expected, rel=1e-9)
    assert not data.remarks


def test_a_variation_of_hfss_is_a_label():
    data = read('"Freq [GHz]","re(eps) [] - w=\'1mm\'","im(eps) [] - w=\'1mm\'"\n2,4.3,0.2\n')
    assert data.permittivity(AT_2_GHZ) == pytest.approx(4.3 + 0.2j)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("film\nCAUCHY\n1.5 0.01 0\n", "model"),
        ("nm,n,k\num,,\n500,1.5,0\n", "what the columns are"),
        ("film\nfurlongs\nNK\n1 1.5 0\n", "line 2"),
        ("film\nnm\nNK\n500 1.7 0.3\n700 x 0.1\n", "line 5"),
        (FILMS["Sopra nm"].replace(" 1.5  .1\n", ""), "2 rows"),
        (FILMS["Sopra in one column"].removesuffix(".1\n"), "without its k"),
        (FILMS["Sopra records"].replace("POINTS*2", "POINTS*3"), "has 2"),
        (FILMS["Sopra records"].replace("FORMAT*1", "FORMAT*2"), "FORMAT*1*"),
        (BOARDS["CST plot"] + "Frequency / GHz   Eps' (Theory)/real\n1 4.5\n3 4.1\n", "one sample"),
        (BOARDS["CST plot"].replace("Eps' (Fit)/real", "Eps' (Fit)/imag"), "may change"),
        (BOARDS["CST plot"].replace("Eps''", "Mue'"), "permeability"),
    ],
)
def test_refused_exports(table, words):
    assert words in refusal_of(table)


def test_a_table_is_described_in_its_own_unit(refusal):
    cell = "lattice: {type: square, a: 1 mm}\nhost: {file: board.csv}\nfrequency: 5 GHz"
    for form in ("HFSS", "CST plot"):
        message = refusal(cell, files={"board.csv": BOARDS[form].encode()})
        assert "5 GHz (59.9585 mm) is outside the range of its data, 1 to 3 GHz (" in message


def test_one_table_gives_both_eps_and_mu():
    eps, mu = (
        f"{{file: a.csv, columns: [frequency, {c}]}}"
        for c in ("eps, eps_imag, skip, skip", "skip, skip, eps, eps_imag")
    )
    text = f"lattice: {{type: square, a: 1 mm}}\nhost: {{eps: {eps}, mu: {mu}}}\nfrequency: 2 GHz"
    cell = parse_cell(text, files={"a.csv": b"f (GHz),e',e'',mu',mu''\n1,9,1,3,2\n3,7,1,1,0\n"}).cell()
    (medium,) = cell.media(cell.frequencies[0])
    assert (medium.eps, medium.mu) == pytest.approx((8 + 1j, 2 + 1j))


def test_a_capital_a_is_an_angstrom_in_the_cell_file():
    cell = parse_cell("lattice: {type: square, a: 500 A}\nwavelength: 500 nm").cell()
    assert cell.frequencies == pytest.approx([0.1])


@pytest.fixture
def materials(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(main, ["materials", *arguments])


def test_the_command_prints_a_table_in_its_unit_and_takes_its_columns(materials):
    Path("board.asc").write_text("1 4.4 10\n3 4.2 30\n")
    assert "--columns" in materials("board.asc").stderr
    text = materials("board.asc", "--columns", "frequency,eps,eps_imag (%)", "--unit", "GHz").stdout
    assert "frequency (GHz)" in text
    assert read(text).permittivity(AT_2_GHZ) == pytest.approx(4.3 + 0.2j)


def test_the_command_replaces_only_a_picture(materials):
    Path("film.mat").write_text(FILMS["Woollam nm"])
    Path("notes.png").write_text("my notes")
    assert materials("film.mat", "--plot", "notes.png").exit_code == 2
    assert Path("notes.png").read_text() == "my notes"
    assert [materials("film.mat", "--plot", "film.svg").exit_code for _ in range(2)] == [0, 0]
