"""What is refused, and that the message gives the line, the cause and a remedy."""

import random
import re

import pytest

from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.load import load_cell, parse_cell

PLANE = "lattice: {type: square, a: 1}\nfrequency: 0.1\n"
SPACE = "lattice: {type: cubic, a: 1}\nfrequency: 0.1\n"
NANO = "lattice: {type: square, a: 500 nm}\nfrequency: 100 THz\n"
NO_LATTICE = "frequency: 0.1\nhost: 2\n"
NO_FREQUENCY = "lattice: {type: square, a: 1 mm}\nhost: 2\n"


def inclusion(keys):
    return f"inclusions: [{{material: 4, {keys}}}]"


# Each mistake stands on line 3.
MISTAKES = [
    (PLANE, inclusion("shape: box, size: [0, 0.5]"), "no thickness for this material"),
    (SPACE, inclusion("shape: box, size: [0, 0, 0.5]"), "only one side"),
    (PLANE, inclusion("shape: box, size: [endless, 0.1], rotation: 10"), "lattice direction"),
    (PLANE, inclusion("shape: cylinder, radius: 0.3, height: 0"), "2D cell is endless"),
    (PLANE, inclusion("shape: split_ring, form: square, outer_radius: 2, inner_radius: 1, gap: 3"), "hole"),
    (SPACE, "inclusions: [{shape: box, size: 0.5, material: {sheet_resistance: 5}}]", "`height: 0`"),
    (SPACE, "inclusions: [{shape: box, size: 0.5, material: aperture}]", "use vacuum"),
    (PLANE, "inclusions: [{shape: box, size: [0, 0.5], material: vacuum}]", "write `aperture`"),
    (PLANE, "host: {sheet_conductance: 1 mS}", "cannot fill a volume"),
    (PLANE, "host: {sheet_conductance: 1 S/m}", "not a unit of this quantity"),
    (PLANE, "host: {sheet_resistance: -5}", "gain"),
    (PLANE, "host: {graphene: {chemical_potential: 0.4, relaxation_time: 1 ps}}", "physical size"),
    (NANO, "host: {graphene: {chemical_potential: 0.4, relaxation_time: 0.1}}", "0.1 ps"),
    (NANO, "host: graphene", "chemical_potential"),
    (NANO, "host: {ferrite: {saturation: 1780, bias: 0}}", "unit of magnetic field"),
    (PLANE, "host: {ferrite: {saturation: 1, bias: 0.1}}", "infinite"),
    (PLANE, "host: {eps: 2, kappa: 0.1}", "several things"),
    (PLANE, "host: {eps: [2, 3]}", "three principal values"),
    (PLANE, "host: {eps: [2, pec, 3]}", "scalar material"),
    (PLANE, "host: {eps: [2, 0, 3]}", "singular"),
    (PLANE, "host: {mu: 0}", "μ is exactly 0"),
    (PLANE, "host: {n: 2, mu: 2}", "goes with `eps`"),
    (PLANE, "host: {eps: [2, 3, 4], rotation: [30, 0, 0]}", "3D lattice"),
    (PLANE, "incidence: {normal: z}", "endless along z"),
    (PLANE, "incidence: {azimuth: 10}", "xy plane"),
    (PLANE, "incidence: {angle: 90}", "between -90 and 90"),
    (PLANE, "incidence: {front: 2+0.1j}", "lossless"),
    (PLANE, "incidence: {front: pec}", "lossless"),
    (PLANE, "incidence: {back: {eps: [2, 2, 3]}}", "isotropic"),
    ("frequency: 0.1\nlayers: [{thickness: 1, material: 2}]\n", "host: 3", "already gives"),
    ("frequency: 0.1\n\n", "layers: []", "no thickness"),
    ("frequency: 0.1\n\n", "layers: [{thickness: -1, material: 2}]", "not positive"),
    ("frequency: 0.1\nunit: nm\n", "layers: [{thickness: 1e60, material: 2}]", "possible size"),
    (PLANE, inclusion("shape: cylinder, raduis: 0.3"), "raduis: unknown key; did you mean `radius`"),
    (PLANE, inclusion("shape: cylinder"), "`radius` is missing"),
    (PLANE, inclusion("shape: cylinder, radius:0.3"), "space after the colon"),
    (PLANE, inclusion("shape: cylinder, radius: 0,33"), "decimal comma"),
    (PLANE, inclusion("shape: cylinder, radius: 1/0"), "divides by 0"),
    (PLANE, inclusion("shape: cylinder, radius: .nan"), "not finite"),
    (PLANE, inclusion("shape: cylinder, radius: 1e999"), "not finite"),
    (PLANE, inclusion("shape: cylinder, radius: true"), "not a number"),
    (PLANE, inclusion("shape: cylinder, radius: 0"), "not positive"),
    (PLANE, inclusion("shape: cylinder, radius: 165"), "limit of 1,000"),
    (PLANE, inclusion("shape: cylinder, radius: 3 nm"), "the lattice has none"),
    (PLANE, inclusion("shape: cylinder, radius: 0.3, height: 1"), "2D cell is endless"),
    (PLANE, inclusion("shape: cylinder, radius: 0.3, axis: x"), "the axis is z"),
    (PLANE, inclusion("shape: circle, radius: 0.3"), "called cylinder"),
    (PLANE, inclusion("shape: sphere, radius: 0.3"), "cubic"),
    (PLANE, inclusion("shape: box, size: [0,3, 0,4]"), "decimal comma"),
    (PLANE, inclusion("shape: box, size: [1, 1, 1]"), "2 components"),
    (PLANE, inclusion("shape: box, size: 0.1, rotation: [10, 0, 0]"), "only about z"),
    (PLANE, inclusion("shape: prism, vertices: [[0, 0], [1, 1], [1, 0], [0, 1]]"), "crosses"),
    (PLANE, inclusion("shape: prism, vertices: [[0, 0], [1, 0], [2, 0]]"), "touches"),
    (PLANE, inclusion("shape: split_ring, outer_radius: 0.2, inner_radius: 0.3, gap: 0.1"), "not below"),
    (SPACE, inclusion("shape: cylinder, radius: 0.1, rotation: [30, 0, 0]"), "lattice direction"),
    (SPACE, inclusion("shape: helix, radius: 0.2, wire_radius: 0.02, pitch: 0.3"), "whole number"),
    (SPACE, inclusion("shape: helix, radius: 0.3, wire_radius: 0.15, pitch: 0.25"), "turns touch"),
    (SPACE, inclusion("shape: file, path: ring.step"), "not among the files"),
    (NANO, inclusion("shape: cylinder, radius: 165"), "has no unit"),
    (NANO, inclusion("shape: cylinder, radius: 1 THz"), "not a length"),
    (NANO, inclusion("shape: cylinder, radius: 1 nm**9**9**9"), "too large"),
    (PLANE, "host: 4-0.3j", "convention: engineering"),
    (PLANE, "host: {n: 2, k: -0.1}", "gain: true"),
    (PLANE, "host: {eps: 2, loss_tangent: -0.1}", "gain: true"),
    (PLANE, "host: [2, 3, 4]", "tensor"),
    (PLANE, "host: {n: 2, eps: 4}", "would be ignored"),
    (PLANE, "host: {eps: 4, k: 0.1}", "goes with `n`"),
    (NANO, "host: {library: main/Au/Johnson, loss_tangent: 0.1}", "would be ignored"),
    (NANO, "host: {library: main/Au/Jonson}", "did you mean main/Au/Johnson"),
    (NANO, "host: {library: main/Au/Johnson}", "outside the range"),
    (PLANE, "host: {library: main/Au/Johnson}", "no unit"),
    (PLANE, "host: {eps: 1, conductivity: 5 S/m}", "no unit"),
    (NANO, "host: {eps: 1, conductivity: 5 ms/m}", "milli or as mega"),
    (NANO, "host: {drude: {plasma: 1.37e16 rad/s}}", "angular"),
    (NANO, "host: {drude: {plasma: 2e15}}", "bare frequency"),
    (PLANE, "host: {lorentz: {strength: 1, resonance: 0.1}}", "without damping"),
    (PLANE, "host: {drude: {plasma: 0.1}}", "exactly 0"),
    ("lattice: square\nfrequency: [0.1, 0]\n", "host: {drude: {plasma: 2, damping: 1}}", "use pec"),
    (PLANE, "host: 0", "exactly 0"),
    (PLANE, "host: 2,25", "comma"),
    (PLANE, "host: pec", "holds no field"),
    (PLANE, "host: gold", "whom materials"),
    (PLANE, "host:", "missing"),
    (PLANE, "polarization: TE", "Ez"),
    (SPACE, "polarization: Ez", "for 2D"),
    (PLANE, "tolerance: 0", "relative error"),
    (PLANE, "engine: fme", "fem"),
    (PLANE, "basis: {directions: [x, z]}", "not along z"),
    (PLANE, "basis: {directions: [x, [-1, 0]]}", "repeated"),
    (PLANE, "basis: {directions: [[2, 2]]}", "[1, 1]"),
    (PLANE, "basis: {directions: [x, 1]}", "not a direction"),
    (PLANE, "basis: {weights: [1]}", "1 weights for 2"),
    (PLANE, "basis: {probes: [x]}", "in the basis"),
    (PLANE, "mesh: {memory: 4}", "4 GB"),
    (PLANE, "Frequency: 0.2", "twice, first on line 2"),
    (PLANE, "wavelength: 3", "keep one"),
    (NO_LATTICE, "lattice: {type: rectangular, a: 1}", "needs `b`"),
    (NO_LATTICE, "lattice: {type: square, a: 1, b: 2}", "has no `b`"),
    (NO_LATTICE, "lattice: {type: square, a: -1}", "not positive"),
    (NO_LATTICE, "lattice: {vectors: [[1, 0], [2, 0]]}", "span no cell"),
    (NO_FREQUENCY, "frequency: -0.1", "not a possible"),
    (NO_FREQUENCY, "frequency: [0.1, 1e-1]", "repeated"),
    (NO_FREQUENCY, "frequency: [0,25]", "decimal comma"),
    (NO_FREQUENCY, "frequency: 0.1, 0.2", "brackets"),
    (NO_FREQUENCY, "frequency: 10e9", "bare frequency"),
    (NO_FREQUENCY, "frequency: [1, 2, 3 GHz]", "each its unit"),
    (NO_FREQUENCY, "frequency: {from: 1, to: 3 GHz, points: 3}", "each its unit"),
    (NO_FREQUENCY, "frequency: {from: 0.1, to: 0.2}", "`points`"),
    (NO_FREQUENCY, "frequency: {from: 0.1, to: 0.2, step: 0.03}", "steps long"),
    (NO_FREQUENCY, "frequency: 3 mm", "`wavelength`"),
    (NO_FREQUENCY, "frequency: 900 mHz", "milli or as mega"),
    (NO_FREQUENCY, "frequncy: 0.1", "did you mean `frequency`"),
    (NO_FREQUENCY, "wavelength: 0", "not a possible"),
    (PLANE, "\thost: 2", "tab"),
    (PLANE, "host: {eps: 2\nengine: fem", "close every bracket"),
    (PLANE, "host: !!python/object/apply:math.sqrt [4]", "not allowed"),
    (PLANE, "host: &loop [*loop]", "alias"),
    (PLANE, "--- {host: 2}", "second YAML document"),
    (PLANE, "host: \x07", "control character"),
]


@pytest.mark.parametrize(("head", "line", "words"), MISTAKES, ids=[line for _, line, _ in MISTAKES])
def test_mistake(refusal, head, line, words):
    messages = refusal(head + line).splitlines()
    assert words in messages[0]
    assert all(re.match("cell.yaml:3: .+; .+", message) for message in messages)
    assert len(messages) == 1 or "decimal comma" in words


def test_all_mistakes_are_reported_at_once_in_order(refusal):
    text = """\
tolerence: 1e-3
lattice: {type: square, a: 1}
inclusions:
  - shape: split_ring
    outer_radius: 0.2
    inner_radius: 0.3
    gap: 0.1
    material: 4-1j
  - shape: cylinder
    radius: -1
    centre: [0, 0]
    material: glas
materials: {glass: 2.25, ferrite: {mu: 4-1j}}
frequency: [0.1, x, -2]
polarization: TM
polarization: TE
"""
    lines = [int(message.split(":")[1]) for message in refusal(text).splitlines()]
    assert lines == [1, 6, 8, 10, 11, 12, 13, 14, 14, 15, 16]


def test_a_mistake_in_the_lattice_causes_no_others(refusal):
    text = NANO.replace("500 nm", "500 nn") + "host: {drude: {plasma: 9 eV}}\n"
    assert refusal(text + inclusion("shape: cylinder, radius: 100 nm")).count("\n") == 0


LAUGHS = "".join(f"k{i + 1}: &k{i + 1} [{', '.join([f'*k{i}'] * 9)}]\n" for i in range(12))
WIDE = "{from: 2, to: 3, points: 5000}"
OVERSIZED = {
    "text": "#" * (limits.CELL_BYTES + 1),
    "nesting": "host: " + "[" * 100_000,
    "aliases": "k0: &k0 1\n" + LAUGHS,
    "nested aliases": "k0: &k0 1\n" + "".join(f"k{i + 1}: &k{i + 1} [*k{i}]\n" for i in range(2000)),
    "value": "host: " + "9" * 100_000,
    "inclusions": "inclusions: [&a {shape: cylinder, radius: 0.1, material: 2}" + ", *a" * 1000 + "]",
    "range": "sweep: {host: {from: 2, to: 3, points: 1e10}}",
    "step": "sweep: {host: {from: 2, to: 3, step: 1e-300}}",
    "product": f"sweep: {{host: {WIDE}, lattice.a: {WIDE}}}",
}


@pytest.mark.parametrize("kind", OVERSIZED)
def test_limits(refusal, kind):
    message = refusal(PLANE + OVERSIZED[kind])
    assert "limit" in message
    assert len(message) < 500


def test_the_list_of_mistakes_is_bounded(refusal):
    message = refusal(PLANE + "".join(f"key{i}: 1\n" for i in range(5000)))
    assert len(message.splitlines()) == limits.MISTAKES_LISTED + 1


def test_control_characters_do_not_reach_the_terminal(refusal):
    assert refusal(PLANE + r'host: "\e[2J\nx"').isprintable()


@pytest.mark.parametrize(
    ("content", "words"),
    [(None, "no such file"), (b"", "empty"), (b"\x89HDF\r\n", "HDF5"), (b"\0\1\0\0" * 9, "not text")],
)
def test_files_that_are_no_cell_files(tmp_path, content, words):
    if content is not None:
        (tmp_path / "cell.yaml").write_bytes(content)
    with pytest.raises(InputError, match=f"cell.yaml.*{words}"):
        load_cell(tmp_path / "cell.yaml")


SEEDS = [
    """\
unit: nm
convention: engineering
lattice: {type: orthorhombic, a: 400, b: 0.5 um, c: 300}
materials:
  metal: {eps: 9, drude: {plasma: 9 eV, damping: 20 THz}, lorentz: [{strength: 1, resonance: 2 eV}]}
  film: {file: film.csv, unit: nm, columns: [wavelength, n, k], gain: false}
host: {eps: 2, loss_tangent: 0.01, conductivity: 1 S/m}
inclusions:
  - &wire {shape: cylinder, radius: 30, axis: [1, 0, 0], material: metal}
  - {<<: *wire, height: 50, rotation: {axis: y, angle: 20}, material: film}
  - {shape: helix, radius: 90, wire_radius: 9, pitch: 150, turns: 2, material: pec}
  - {shape: split_ring, outer_radius: 90, inner_radius: 50, gap: 9, material: 4-1j}
wavelength: {from: 500, to: 700, points: 3}
mesh: {order: 3, size: 100, memory: 2 GB}
sweep:
  inclusions.0.center.y: {from: 0, to: 20, step: 20}
""",
    """\
lattice:
  vectors: [[1, 0], [0.5, 0.8]]
inclusions:
  - shape: prism
    vertices: [[0, 0], [0.3, 0], [0, 0.3]]
    rotation: 15
    material: {n: 2, k: 0.1}
  - {shape: box, size: [0.1, 0.2], center: [0.1, 0], material: -3+1i}
frequency: [0, 0.1]
polarization: Ez
basis: {directions: [x, [1, 1]], weights: [1, 2], weighting: plain, probes: [y]}
tolerance: 1e-4
sweep: {host: [2, {n: 1.5}], inclusions.1.size.0: {from: 0.1, to: 0.2, points: 2, spacing: log}}
""",
    """\
unit: um
lattice: {type: fcc, a: 5}
host: {eps: 15, ferrite: {saturation: 1780 G, bias: 1 kOe, linewidth: 20 Oe, measured_at: 9 GHz, g_factor: 2}}
inclusions:
  - {shape: box, size: [endless, 1, 0], material: {sheet_resistance: 50+2j ohm}}
  - {shape: trace, points: [[0, 0], [1, 0], [1, 1]], width: 0.2, closed: true, height: 0, material: aperture}
  - shape: split_ring
    form: square
    outer_radius: 2
    inner_radius: 1
    gap: 0.5
    height: 0
    material: {graphene: {chemical_potential: 0.4 eV, relaxation_time: 0.1 ps, temperature: 300}}
incidence: {normal: z, azimuth: 10, front: {n: 1.5}, back: pec, angle: 30}
symmetry: none
frequency: 1 THz
""",
    """\
layers:
  - {thickness: 1, material: {eps: [2, {n: 2}, 3], mu: {mu: 1, lorentz: {strength: 1, resonance: 2}}}}
  - {thickness: 0, material: {sheet_conductance: 1 mS}}
  - {thickness: 2, material: {eps: [[4, 1j, 0], [-1j, 4, 0], [0, 0, 2]], rotation: [0, 0, 30]}}
  - {thickness: 3, material: {n: [1, 2, 3], k: 0.1}}
  - {thickness: 1, material: {drude: {plasma: 1, damping: 0.1, cyclotron: -0.3, direction: z}}}
frequency: [0.1, 0.2]
sweep: {incidence.angle: [0, 10], layers.0.thickness: [1, 2]}
""",
]
TOKENS = [
    *("", "0", "-1", "1e308", "1e-320", "-1e308", ".nan", "1j", "1e308+1e308j", "null", "true", "2020-01-01"),
    *(
        "[]",
        "{}",
        "[[]]",
        "[0, 0]",
        "[null]",
        "{a: b}",
        "{from: 1}",
        "*wire",
        "&x",
        "!",
        "?",
        "|",
        "'",
        '"',
        "%",
    ),
    *(
        "1 nm",
        "1e300 m",
        "0 eV",
        "1 if",
        "1 nan",
        "1 in/in",
        "µ",
        "²",
        "\ud800",
        "\t",
        "\n",
        ":",
        ",",
        ".",
        "-",
    ),
]


def mutate(text, generator):
    words = re.findall(r"\w[\w.+-]*|\s+|.", text)
    position = generator.choice([i for i, word in enumerate(words) if word[0].isalnum()])
    kind = generator.random()
    if kind < 0.45:
        words[position] = generator.choice(TOKENS)
    elif kind < 0.65:
        words[position] = generator.choice([word for word in words if word[0].isalnum()])
    elif kind < 0.75:
        words.insert(generator.randrange(len(words)), generator.choice(TOKENS))
    elif kind < 0.9:
        group = generator.choice(list(re.finditer(r"\[[^][]*\]|\{[^{}]*\}|(?<=: ).*", text)))
        return text[: group.start()] + generator.choice(TOKENS) + text[group.end() :]
    else:
        lines = text.splitlines(keepends=True)
        lines[generator.randrange(len(lines))] = generator.choice(["", generator.choice(lines)])
        return "".join(lines)
    return "".join(words)


def check_mutation(seed):
    """True if the mutated file is valid."""
    generator = random.Random(seed)
    text, overrides = SEEDS[seed % len(SEEDS)], {}
    files = {"film.csv": b"400,1.5,0.1\n800,1.4,0\n"}
    for _ in range(generator.choice((1, 1, 2))):
        text = mutate(text, generator)
    if seed % 5 == 0:
        path = generator.choice(
            ("inclusions.0.center.0", "sweep.host.to", "materials.film.unit", "lattice.a")
        )
        text, overrides = (
            SEEDS[seed % len(SEEDS)],
            {mutate(path.replace(".", " . ") + " : [1]", generator)[:-6]: generator.choice(TOKENS)},
        )
    try:
        study = parse_cell(text, overrides=overrides, files=files)
    except InputError as error:
        assert all(re.match(r"cell.yaml(:\d+|: --set.*): .+; .+", line) for line in str(error).split("\n")), (
            error
        )
        return False
    again = parse_cell(study.resolved(), files=study.files)
    for index in study.sample():
        cell = study.cell(index)
        assert cell == again.cell(index)
        assert all(medium.is_passive for f in cell.frequencies for medium in cell.media(f))
    return True


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seeds", [range(300), pytest.param(range(300, 3000), marks=pytest.mark.slow)])
def test_any_mutation_is_valid_or_clearly_refused(seeds):
    outcomes = [check_mutation(seed) for seed in seeds]
    assert 0 < sum(outcomes) < len(outcomes) / 2
