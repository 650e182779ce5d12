import pytest

from whitneyhom.cell.materials import PEC
from whitneyhom.cell.symmetry import symmetry_of
from whitneyhom.errors import InputError
from whitneyhom.reading.load import parse_cell

GRAPHENE = "{graphene: {chemical_potential: 0.4 eV, relaxation_time: 0.1 ps}}"
RESISTOR = "{sheet_resistance: 500 ohm}"


def stack(*materials):
    """A number is a layer of that ε, and anything else a sheet."""
    rows = (f"- {{thickness: {int(isinstance(each, int))}, material: {each}}}\n" for each in materials)
    return parse_cell("unit: um\nfrequency: 3 THz\nlayers:\n" + "".join(rows)).cell()


def sheet(*materials):
    cell = stack(2, *materials, 3)
    (solid,) = (solid for solid in cell.geometry.solids if solid.is_sheet)
    assert solid.center == (0, 0, 0)
    return cell.materials[solid.region]


@pytest.mark.parametrize("sheets", [(GRAPHENE,) * 2, (GRAPHENE, RESISTOR, GRAPHENE), (RESISTOR,) * 3])
def test_sheets_that_follow_each_other_add_their_conductances(sheets):
    parts = [sheet(each).medium(0.02).conductance for each in sheets]
    assert sheet(*sheets).medium(0.02).conductance == pytest.approx(sum(parts), rel=1e-14)
    assert sheet(*sheets).is_constant == (GRAPHENE not in sheets)


def test_a_conductor_shorts_the_other_sheets_and_their_order_does_not_count():
    assert sheet(GRAPHENE, "pec") == PEC
    assert symmetry_of(stack(2, GRAPHENE, RESISTOR, 3, RESISTOR, GRAPHENE, 2)).name == "C2v"


def test_sheets_at_both_ends_are_refused():
    with pytest.raises(InputError, match="list both at one end"):
        stack(GRAPHENE, 2, GRAPHENE)
