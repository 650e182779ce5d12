"""The unit and the size of a STEP file, as far as they are read without a mesher."""

import pytest

from whitneyhom.reading.load import parse_cell

MILLIMETRE = "#1 = ( LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.MILLI.,.METRE.) );"
INCH = """#1 = ( CONVERSION_BASED_UNIT('INCH',#8) LENGTH_UNIT() NAMED_UNIT(#10) );
#8 = LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),#9);
#9 = ( LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.MILLI.,.METRE.) );"""
STEP = f"""ISO-10303-21;
DATA;
{MILLIMETRE}
#2 = ( GEOMETRIC_REPRESENTATION_CONTEXT(3) GLOBAL_UNIT_ASSIGNED_CONTEXT
((#1)) REPRESENTATION_CONTEXT('a; name','') );
#3 = MANIFOLD_SOLID_BREP('',#20);
#4 = VERTEX_POINT('',#5); #5 = CARTESIAN_POINT('',(0.,0.,0.));
#6 = VERTEX_POINT('',#7); #7 = CARTESIAN_POINT('',(1.,2.,3.));
ENDSEC;
END-ISO-10303-21;
"""


def cell_file(a, keys=""):
    inclusion = f"{{shape: file, path: part.step, material: pec{keys}}}"
    return f"lattice: {{type: cubic, a: {a}}}\nfrequency: 0\ninclusions: [{inclusion}]"


@pytest.mark.parametrize(
    ("step", "a", "keys", "scale"),
    [
        (STEP, "5", "", 0.2),
        (STEP, "1 cm", ", scale: 2", 0.2),
        (STEP.replace(".MILLI.", "$"), "500 cm", "", 0.2),
        (STEP.replace(MILLIMETRE, INCH), "254 mm", "", 0.1),
        (STEP.replace(MILLIMETRE, INCH), "10", "", 0.1),
    ],
)
def test_scale(step, a, keys, scale):
    study = parse_cell(cell_file(a, keys), files={"part.step": step.encode(), "other": b""})
    assert study.cell().geometry.solids[0].shape.scale == pytest.approx(scale)
    assert study.files == {"part.step": step.encode()}


@pytest.mark.parametrize(
    ("step", "a", "words"),
    [
        ("solid stl", "5", "not a STEP file"),
        (STEP[:300], "5", "cut short"),
        (STEP.replace("MANIFOLD_SOLID_BREP", "OPEN_SHELL"), "5", "no solid"),
        (STEP.replace(MILLIMETRE, ""), "5 mm", "no length unit"),
        (STEP, "500 nm", "check the unit"),
    ],
)
def test_refused(refusal, step, a, words):
    assert words in refusal(cell_file(a), files={"part.step": step.encode()})


@pytest.mark.parametrize(("other", "count"), [("gyroid, fill: 0.2", 1), ("sphere, radius: 0.5", 0)])
def test_a_step_solid_that_the_cut_grid_replaces_by_triangles_gets_a_note(other, count):
    text = cell_file(10).replace("inclusions: [", f"inclusions: [{{material: 2, shape: {other}}}, ")
    notes = parse_cell(text, files={"part.step": STEP.encode()}).notes
    assert sum(note.startswith("inclusions.1") and "flat triangles" in note for note in notes) == count
