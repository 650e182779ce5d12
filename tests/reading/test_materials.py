"""Each form of material, against closed forms and published values."""

import random

import numpy as np
import pytest
import yaml

from whitneyhom.errors import InputError
from whitneyhom.reading.load import load_cell, parse_cell
from whitneyhom.reading.optical import library
from whitneyhom.reading.optical.formats import read_data

EPSILON_0 = 8.8541878188e-12
FILM = "lattice: {type: square, a: 50 nm}\nhost: {file: film.csv}\nwavelength: 600 nm\n"
TABLE = "Wavelength (nm),n,k\n500,1.7,0.05\n600,1.6,0.03\n1200,1.55,0.02\n"
AT_600 = (1.6 + 0.03j) ** 2


def host(study):
    return study.cell().media(study.frequencies[0])[0].eps


def permittivity(material, spectrum="frequency: 1 GHz", a="10 mm"):
    return host(parse_cell(f"lattice: {{type: square, a: {a}}}\nhost: {material}\n{spectrum}"))


def film(table, **overrides):
    content = table if isinstance(table, bytes) else table.encode()
    return parse_cell(FILM, overrides=overrides, files={"film.csv": content})


@pytest.mark.parametrize(
    ("material", "expected"),
    [
        ("−10 + 1.5i", -10 + 1.5j),
        ("4 + j0.3", 4 + 0.3j),
        ("1e-3J", 1e-3j),
        ("{n: 3.5, k: 0.1}", 12.24 + 0.7j),
        ("{n: 3.5+0.1i}", 12.24 + 0.7j),
        ("{eps: 4.4, loss_tangent: 0.02}", 4.4 + 0.088j),
        ("{eps: 4-0.3j, gain: true}", 4 - 0.3j),
        ("4-0.3j\nconvention: engineering", 4 + 0.3j),
        ("{n: 2, k: 0.5}\nconvention: engineering", 3.75 + 2j),
        ("{eps: 4, conductivity: 0.05 S/m}", 4 + 0.05j / (2e9 * np.pi * EPSILON_0)),
        ("{eps: 4, conductivity: 0.5 mS/cm}", 4 + 0.05j / (2e9 * np.pi * EPSILON_0)),
        ("{conductivity: 58 MS/m}", 1 + 58e6j / (2e9 * np.pi * EPSILON_0)),
        ("{eps: 9, drude: {plasma: 20 GHz, damping: 500 MHz}}", 9 - 400 / (1 + 0.5j)),
        (
            "{eps: 2, loss_tangent: 0.1, drude: {plasma: 1 GHz}, lorentz: "
            "[{strength: 3, resonance: 2 GHz, damping: 1 GHz}, {strength: 1, resonance: 3 GHz}]}",
            2 + 0.2j - 1 + 12 / (3 - 1j) + 9 / 8,
        ),
    ],
)
def test_forms(material, expected):
    assert permittivity(material) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("entry", "wavelength", "index"),
    [
        ("main/Au/Johnson", "821.1 nm", 0.16 + 5.083j),  # Johnson and Christy's table, at 1.51 eV
        ("MAIN/au/johnson", "0.1879 um", 1.28 + 1.188j),  # and its last row
        ("'https://refractiveindex.info/?shelf=main&book=SiO2&page=Malitson'", "1550 nm", 1.444024),
        ("specs/SCHOTT-optical/N-BK7", "587.56 nm", 1.5168),  # SCHOTT's n_d
    ],
)
def test_library_values(entry, wavelength, index):
    eps = permittivity(f"{{library: {entry}}}", f"wavelength: {wavelength}", "50 nm")
    assert eps == pytest.approx(index**2, rel=1e-6)


def test_a_stored_study_needs_no_library(monkeypatch):
    study = parse_cell(FILM, overrides={"host": "{library: main/Au/Johnson}"})
    monkeypatch.setattr(library, "catalogue", dict)
    again = parse_cell(study.text, study.name, study.overrides, study.files)
    assert host(again) == host(study)
    assert "Phys. Rev. B 6, 4370" in again.references[0]


def check_entry(entry):
    """Compares with the `refractiveindex` package's own formulas. False if refused for a stated reason."""
    from refractiveindex.refractiveindex import _compute_formula

    try:
        data = read_data(entry.path.read_bytes())
    except InputError as error:
        assert any(cause in str(error) for cause in ("gives no n", "twice", "in common")), (entry.name, error)
        return False
    assert data.reference
    for wavelength in np.geomspace(*data.span, 5).tolist():
        try:
            eps = data.permittivity(wavelength)
        except InputError as error:
            causes = ("n is negative", "no real index", "means gain", "conflicting")
            assert any(cause in str(error) for cause in causes), (entry.name, error)
            continue
        assert eps.imag >= 0
        if hasattr(data.real, "number"):
            # That package needs a term's last coefficient even where it is 0.
            padding = (0,) * (data.real.number < 7 and len(data.real.coefficients) % 2 == 0)
            expected = _compute_formula(data.real.number, data.real.coefficients + padding, wavelength)
            assert np.sqrt(eps).real == pytest.approx(expected, rel=1e-9), entry.name
    return True


def test_a_sample_of_the_library():
    assert sum(map(check_entry, list(library.catalogue().values())[::40])) > 80


@pytest.mark.slow
def test_every_entry_of_the_library_loads_or_gives_its_reason():
    shelves = yaml.load((library._database() / "catalog-nk.yml").read_bytes(), yaml.CBaseLoader)
    listed = {
        f"{shelf['SHELF']}/{book['BOOK']}/{page['PAGE']}": page["data"]
        for shelf in shelves
        for book in shelf.get("content", ())
        for page in book.get("content", ())
        if "PAGE" in page
    }
    assert {name: entry.file for name, entry in library.catalogue().items()} == listed
    assert sum(map(check_entry, library.catalogue().values())) > 0.99 * len(listed)


ENTRY = """\
REFERENCES: "A. Author, <i>Journal</i> 1"
DATA:
  - type: tabulated k
    data: |
        0.5 0.02
        0.7 0.04
  - type: tabulated n
    data: |
        0.8 1.4
        0.4 1.8
"""
TABLES = {
    "clean": TABLE,
    "spreadsheet": "\ufeffFilm 3\r\n\r\nWavelength (nm);n;k\r\n700;1,55;0,02\r\n600;1,6;0,03\r\n;;\r\n",
    "unicode text": TABLE.replace(",", "\t").encode("utf-16"),
    "code page": "Wellenlänge [µm];n;k\n0,6;1,6;3E-02\n".encode("cp1252"),
    "quoted decimal commas": 'sep=,\n"λ, µm","n","k"\n"0,5","1,7","0,05"\n"0,6","1,6","0,03"\n',
    "thousands": "wavelength/nm;n;k\n1.200;1,0;0,09\n300;1,9;0\n",
    "columns of blanks": "# Sample 7\n# wavelength (nm)   n   k\n  500  1.7  0.05\n  700  1.5  1.0D-02\n",
    "long headings": "Wavelength (nm)   Refractive index   Extinction coefficient\n600 1.6 0.03\n",
    "row of units": "Wavelength,n,k\nnm,,\n600,1.6,0.03\n",
    "other order": "Note,K,Lambda_nm,N,\ngood,0.03,600,1.6,\nEnd of data\n",
    "site csv": "wl,n\n0.4,1.8\n0.8,1.4\n\nwl,k\n0.5,0.02\n0.7,0.04\n",
    "side by side": "wl,n,wl,k\n0.4,1.8,0.5,0.02\n0.8,1.4,0.7,0.04\n0.9,1.3\n",
    "site yaml": ENTRY,
    "blank cells": "nm,n,k\n500,1.7,0.05\n600,,0.03\n650,1.55,\n",
    "repeated rows": "nm,n,k\n600,1.59,0.03\n500,1.7,0.05\n600,1.61,0.03\n",
    "permittivity": "Wavelength (nm),ε′,ε″\n600,2.5591,0.096\n",
    "complex": "wavelength (nm),eps\n600,2.5591+0.096i\n",
    "energy": "Energy (eV)\tRe(eps)\tIm(eps)\n1.06640330722\t2.4591\t0.096\n3.06640330722\t2.6591\t0.096\n",
    "loss tangent": f"f (THz),eps,tan delta\n400,2.5591,{0.096 / 2.5591}\n600,2.5591,{0.096 / 2.5591}\n",
}


@pytest.mark.parametrize("form", TABLES)
def test_forms_of_one_table(form):
    assert host(film(TABLES[form])) == pytest.approx(AT_600, rel=1e-9)


def test_columns_and_unit_from_the_cell_file():
    keys = "{file: film.csv, unit: nm, columns: [skip, wavelength, n, k]}"
    for header in ("", "#,x,y1,y2\n", "row,wavelength,n,k\n"):
        assert host(film(header + "1,500,1.7,0.05\n2,700,1.5,0.01\n", host=keys)) == pytest.approx(AT_600)


def test_slightly_negative_k_is_zero_and_noted():
    study = film(TABLE.replace("0.03", "-0.002"))
    assert host(study) == pytest.approx(1.6**2)
    assert "negative k" in study.notes[0]
    assert not film(TABLE.replace("0.02", "-0.002")).notes


@pytest.mark.parametrize("negative", ["−10,5", "(10,5)", "10,5-", "-1,05E+01"])
def test_negative_numbers_from_spreadsheets(negative):
    assert host(film(f"nm;eps1;eps2\n600;{negative};1")) == pytest.approx(-10.5 + 1j)


def test_signs_of_loss_in_a_table():
    negative = TABLE.replace(",0.0", ",-0.0")
    assert host(film(negative, convention="engineering")) == pytest.approx(AT_600)
    assert host(film(TABLE, convention="engineering")) == pytest.approx(AT_600)
    assert host(film(negative, **{"host.gain": True})) == pytest.approx(AT_600.conjugate())


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("600,1.6,0.03\n", "columns: [wavelength, n, k]"),
        (TABLE.replace(" (nm)", ""), "has no unit"),
        (TABLE.replace("(nm)", "(um)"), "outside the range"),
        (TABLE.replace("1.6", "n/a"), "line 3: 'n/a'"),
        (TABLE.replace("500", "#N/A"), "line 2: '#N/A'"),
        ("nm,n,k\n500,1.7,\n700,1.5,\n", "k is empty"),
        (TABLE.replace("1.6,", ""), "2 of 3 values"),
        (TABLE.replace("600", "6OO"), "line 3: '6OO'"),
        (TABLE.replace(".", ","), "decimal commas"),
        (TABLE.replace(",k", ",alpha"), "may be the loss"),
        (TABLE.replace(",k", ",mu"), "magnetic"),
        (TABLE.replace("n,k", "n_o,n_e"), "anisotropic"),
        (TABLE.replace("n,k", "n,n"), "several columns"),
        (TABLE.replace(",0.0", ",-0.0"), "convention: engineering"),
        (TABLE + "600,2.6,0.03\n", "conflicting"),
        ("nm n k\n500 1.7 0.05\n600 0.03\n700 1.5 0.01\n", "line 3"),
        ("wl,k\n0.6,0.03\n", "does not follow"),
        ("wl,n\n0.4,1.8\n0.8,1.4\nwl,k\n0.4,0.02\n0.5,0.04\n", "outside the range"),
        (ENTRY.replace("tabulated k", "tabulated n2"), "not a linear"),
        ("PK\x03\x04", "save the sheet as CSV"),
        ("", "no rows"),
    ],
)
def test_refused_tables(refusal, table, words):
    message = refusal(FILM, files={"film.csv": table.encode()})
    assert message.startswith("cell.yaml:2: host")
    assert words in message


def check_table_mutation(seed):
    generator = random.Random(seed)
    table = generator.choice([each for each in TABLES.values() if isinstance(each, str)])
    for _ in range(generator.randint(1, 3)):
        at = generator.randrange(len(table))
        insert = generator.choice(["", "", *",;\t\n \"'-.e09j#(", "1e308", "nan", "\r"])
        table = table[:at] + insert + table[at + generator.randint(0, 2) :]
    try:
        eps = host(film(table))
    except InputError as error:
        assert all(line.startswith("cell.yaml:2: host") and "; " in line for line in str(error).split("\n"))
        return False
    assert np.isfinite(eps) and eps.imag >= 0
    return True


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_mutation_of_a_table_is_passive_or_refused():
    assert 0 < sum(map(check_table_mutation, range(500))) < 400


def test_a_table_is_found_beside_the_cell_file_and_enters_the_fingerprint(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "cell.yaml").write_text(FILM.replace("film.csv", "data\\Film.CSV"))
    studies = []
    for table in (TABLE, TABLE.replace("1.6", "1.61")):
        (tmp_path / "data" / "film.csv").write_text(table)
        studies.append(load_cell(tmp_path / "cell.yaml"))
    assert host(studies[0]) == pytest.approx(AT_600)
    assert studies[0].fingerprint != studies[1].fingerprint
