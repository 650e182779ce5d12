import h5py
import numpy as np
import pytest
from scipy import constants
from scipy.spatial.transform import Rotation

from whitneyhom import homogenize
from whitneyhom.errors import InputError
from whitneyhom.reading.load import load_cell, parse_cell

CUBE = "lattice: {type: cubic, a: 1 mm}\nfrequency: 10 GHz\n"
GYROMAGNETIC = 2 * constants.value("Bohr magneton") / constants.hbar


def medium(material, head=CUBE):
    cell = parse_cell(f"{head}host: {material}").cell()
    return cell.media(cell.frequencies[0])[0]


def cross_with(vector):
    return np.array([np.cross(vector, axis) for axis in np.eye(3)]).T


def test_a_rotation_turns_both_tensors():
    turn = Rotation.from_euler("xyz", [10, 20, 30], degrees=True).as_matrix()
    found = medium("{eps: [2, 3+1j, 4], mu: [5, 6, 7], rotation: [10, 20, 30]}")
    assert found.tensors == pytest.approx(turn @ [np.diag([2, 3 + 1j, 4]), np.diag([5, 6, 7])] @ turn.T)
    assert found.is_reciprocal and found.is_passive
    assert medium("{eps: [2, 2, 2], mu: 3, rotation: [10, 20, 30]}").is_isotropic


def test_principal_values_are_any_scalar_materials_and_are_credited():
    head = "lattice: {type: square, a: 100 nm}\nwavelength: 1550 nm\nmaterials: {glass: {n: 1.5}}\n"
    material = "{eps: [glass, {eps: 2, loss_tangent: 0.5}, {library: main/SiO2/Malitson}]}"
    assert medium(material, head).tensors[0] == pytest.approx(np.diag([2.25, 2 + 1j, 2.0852042]))
    assert "Malitson" in parse_cell(f"{head}host: {material}").references[0]
    assert medium("{n: [1.5, 1.5, 2]}") == medium("{eps: [2.25, 2.25, 4]}")
    assert medium("{eps: glass, mu: 2}", head) == medium("{eps: 2.25, mu: 2}")


def test_terms_add_to_a_tensor_and_to_mu():
    line = "lorentz: {strength: 3, resonance: 20 GHz, damping: 1 GHz}"
    added = 3 * 400 / (300 - 10j)
    found = medium(f"{{eps: [2, 3, 4], loss_tangent: 0.1, {line}, mu: {{mu: 2, {line}}}}}")
    assert np.diag(found.tensors[0]) == pytest.approx(np.array([2, 3, 4]) * (1 + 0.1j) + added)
    assert found.mu == pytest.approx(2 + added)


def test_the_engineering_convention_conjugates_the_whole_tensor():
    physics = medium("{mu: [[3+1j, 2j, 0], [-2j, 3+1j, 0], [0, 0, 1]]}")
    engineering = CUBE + "convention: engineering\n"
    assert medium("{mu: [[3-1j, -2j, 0], [2j, 3-1j, 0], [0, 0, 1]]}", engineering) == physics
    ferrite = "{ferrite: {saturation: 1780 G, bias: 1600 Oe, linewidth: 20 Oe}}"
    assert medium(ferrite, engineering) == medium(ferrite)


def test_gain_is_that_of_the_anti_hermitian_part():
    assert medium("{eps: [[4, -1j, 0], [1j, 4, 0], [0, 0, 4]]}").is_lossless
    # No entry has a negative imaginary part, but the field (1, -1, 0) grows.
    amplifier = "eps: [[4+1j, 2j, 0], [2j, 4+1j, 0], [0, 0, 4]]"
    with pytest.raises(InputError, match="gain.* eigenvalue -1"):
        medium(f"{{{amplifier}}}")
    assert not medium(f"{{{amplifier}, gain: true}}").is_passive


def test_a_ferrite_solves_gilberts_equation():
    """-iωm = -γ (M × h + m × H) - iωα b × m, with all fields in teslas."""
    axis, omega = np.array([1, 2, 2]) / 3, 2 * np.pi * 10e9
    alpha = GYROMAGNETIC * 45e-4 / 2 / (2 * np.pi * 9.4e9)
    left = -1j * omega * np.eye(3) + (1j * omega * alpha - GYROMAGNETIC * 0.16) * cross_with(axis)
    expected = np.eye(3) + np.linalg.solve(left, -GYROMAGNETIC * 0.178 * cross_with(axis))
    common = "linewidth: 45 Oe, measured_at: 9.4 GHz, direction: [1, 2, 2]"
    for fields in (
        "saturation: 1780 G, bias: 1.6 kOe",
        f"saturation: {178 / constants.mu_0 / 1e6} kA/m, bias: 160 mT",
        f"saturation: 0.178 T, bias: {GYROMAGNETIC * 0.16 / 2 / np.pi} Hz",
    ):
        found = medium(f"{{eps: 15, ferrite: {{{fields}, {common}}}}}")
        assert found.tensors[1] == pytest.approx(expected, rel=1e-7) and found.eps == 15
    assert found.is_passive and not found.is_lossless
    reversed_bias = medium(f"{{ferrite: {{saturation: 1780 G, bias: -1600 Oe, {common}}}}}")
    assert reversed_bias.tensors[1] == pytest.approx(expected.T, rel=1e-7)


def test_a_linewidth_is_the_full_width_of_the_absorption_in_the_bias():
    resonant = 2 * np.pi * 10e9 / GYROMAGNETIC * 1e4
    loss = [
        medium(f"{{ferrite: {{saturation: 1780 G, bias: {bias} Oe, linewidth: 20 Oe}}}}")
        .tensors[1, 0, 0]
        .imag
        for bias in (resonant - 10, resonant, resonant + 10)
    ]
    assert np.array(loss) / loss[1] == pytest.approx([0.5, 1, 0.5], rel=1e-4)


@pytest.mark.parametrize("cyclotron", [7, -7])
def test_magnetized_carriers_solve_newtons_equation(cyclotron):
    """For electrons, (γ - iω) v = -e/m (E + v × B), and the current is -nev."""
    left = (2 - 10j) * np.eye(3) - cyclotron * cross_with([0, 1, 0])
    expected = 4 * np.eye(3) + 1j * 30**2 / 10 * np.linalg.inv(left)
    term = f"plasma: 30 GHz, damping: 2 GHz, cyclotron: {cyclotron} GHz, direction: y"
    assert medium(f"{{eps: 4, drude: {{{term}}}}}").tensors[0] == pytest.approx(expected)


def laminate(folder, unit=" nm", frequency="{from: 1 THz, to: 3 THz, points: 3}", more=""):
    layers = ", ".join(
        f"{{thickness: {d}{unit}, material: {eps}}}" for d, eps in ((1, 2), (2, 6 + 1j), (1, 2))
    )
    homogenize(parse_cell(f"layers: [{layers}]\nfrequency: {frequency}\n{more}"), output=folder / "fine.h5")
    return folder / "fine.h5"


def coarse(folder, a="1 um", frequency="2.5 THz", keys=""):
    text = f"lattice: {{type: square, a: {a}}}\nfrequency: {frequency}\nhost: {{result: fine.h5, {keys}}}"
    (folder / "coarse.yaml").write_text(text)
    return load_cell(folder / "coarse.yaml")


def tensors(study):
    return study.cell().media(study.frequencies[0])[0].tensors


MIXED = np.array([np.diag([2 / (1 / 2 + 1 / (6 + 1j)), 4 + 0.5j, 4 + 0.5j]), np.eye(3)])


def test_a_result_is_a_material_and_travels_with_the_input(tmp_path):
    path = laminate(tmp_path)
    study = coarse(tmp_path, keys="rotation: 90")
    assert tensors(study) == pytest.approx(MIXED[:, [1, 0, 2]][:, :, [1, 0, 2]], abs=1e-6)
    path.unlink()
    assert parse_cell(study.text, files=study.files).cell() == study.cell()


def test_cells_without_units_share_their_bare_length(tmp_path):
    laminate(tmp_path, "", "1e-5")
    assert tensors(coarse(tmp_path, 400, 1e-3)) == pytest.approx(MIXED, abs=1e-6)
    assert tensors(coarse(tmp_path, "1 mm", 1e-2, "period: 1 um")) == pytest.approx(MIXED, abs=1e-6)
    with pytest.raises(InputError, match="give its lattice constant as `period`"):
        coarse(tmp_path)


def alter(path, name, index, value):
    with h5py.File(path, "r+") as file:
        file[name][index] = value


@pytest.mark.parametrize(
    ("name", "index", "value", "words"),
    [
        ("zeta", (2, 1, 5), 0.01j, "coupling"),
        ("zeta", (1, 0, 0), np.nan, "undetermined"),
        ("zeta", (1, 3, 3), 1 - 0.01j, "gain"),
        ("zeta", (2, 0, 0), -30, "straight lines"),
        ("status", 2, "unconverged", "unconverged"),
    ],
)
def test_a_result_is_refused_only_where_it_is_unfit(tmp_path, name, index, value, words):
    alter(laminate(tmp_path), name, index, value)
    with pytest.raises(InputError, match=f"coarse.yaml:3: host.result: 'fine.h5': .*{words}"):
        coarse(tmp_path)
    assert tensors(coarse(tmp_path, frequency="1 THz")) == pytest.approx(MIXED, abs=1e-6)


def test_what_is_within_a_results_error_is_dropped(tmp_path):
    path = laminate(tmp_path)
    alter(path, "indicators/discretization", ..., 1e-3)
    for index, value in (((1, 1, 5), 2e-3), ((1, 0, 2), 2e-3), ((1, 3, 3), 1 - 2e-3j)):
        alter(path, "zeta", index, value)
    assert tensors(coarse(tmp_path)) == pytest.approx(MIXED, abs=1e-6)


def test_sweeps_other_files_and_other_frequencies_are_refused(tmp_path):
    path = laminate(tmp_path)
    for frequency in ("3.1 THz", "0"):
        with pytest.raises(InputError, match="outside its range"):
            coarse(tmp_path, frequency=frequency)
    laminate(tmp_path, more="sweep: {layers.1.material: [2, 3]}")
    with pytest.raises(InputError, match="sweeps layers.1.material"):
        coarse(tmp_path)
    laminate(tmp_path, more="incidence: {angle: 30}")
    with pytest.raises(InputError, match="one angle only"):
        coarse(tmp_path)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InputError, match="damaged"):
        coarse(tmp_path)


def test_a_result_of_a_later_format_is_refused_as_a_material(tmp_path):
    with h5py.File(laminate(tmp_path), "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(InputError, match="host.result: 'fine.h5': its format_version is 99"):
        coarse(tmp_path)
