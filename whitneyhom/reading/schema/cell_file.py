"""The top level of the cell file, and the Cell that it describes."""

from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import Field

from whitneyhom.cell.geometry import Geometry
from whitneyhom.cell.materials import PEC, VACUUM
from whitneyhom.cell.model import Band, Cell, Incidence, MeshOptions, Options, Polarization, Structure
from whitneyhom.errors import InputError
from whitneyhom.reading import limits, units
from whitneyhom.reading.mistakes import Collector, Mistakes, closest, quoted
from whitneyhom.reading.numerals import Quantity, real
from whitneyhom.reading.schema.basis import BASIS, MESH, read_basis
from whitneyhom.reading.schema.core.context import Context
from whitneyhom.reading.schema.core.ranges import values_schema
from whitneyhom.reading.schema.core.section import MAGNETIC, Read, Section
from whitneyhom.reading.schema.core.values import NUMBER, TEXT, choice, choose, text
from whitneyhom.reading.schema.geometry.inclusions import INCLUSIONS
from whitneyhom.reading.schema.geometry.layers import LAYERS
from whitneyhom.reading.schema.incidence import INCIDENCE
from whitneyhom.reading.schema.lattice import LATTICE, measure_stack
from whitneyhom.reading.schema.materials.material import HOST, MATERIALS
from whitneyhom.reading.schema.parameters import PARAMETERS, Parameters
from whitneyhom.reading.schema.spectrum import FREQUENCY, SPECTRAL_KEYS, WAVELENGTH
from whitneyhom.waves import engines

DEFAULT_TOLERANCE = {2: 1e-6, 3: 1e-2}  # by dimension; each digit costs far more in 3D
_ROUNDING = 1e-16  # of double precision
_CONVENTIONS = ("physics", "engineering")
_POLARIZATIONS = ("Ez", "Hz", "both")
_CHOOSE_FIELD = "write Ez (electric field along the rods) or Hz (magnetic field along them)"
_AMBIGUOUS = dict.fromkeys(("te", "tm"), f"TE and TM are used both ways in the literature; {_CHOOSE_FIELD}")
_AMBIGUOUS |= {"s": "s is called Ez here; write that", "p": "p is called Hz here; write that"}


def _unit(value: Any, context: Context) -> str:
    context.has_unit_key = True
    context.unit = units.in_si(Quantity(1, text(value)), "length")
    return units.spelling(value)


def _convention(value: Any, context: Context) -> str:
    context.engineering = None
    convention = choose(value, _CONVENTIONS)
    context.engineering = convention == "engineering"
    return convention


def _polarization(value: Any, context: Context) -> str:
    if context.dimension == 3:
        raise InputError(
            "a 3D cell is always solved for both polarizations, and this key is for 2D; remove it"
        )
    if isinstance(value, list) and value:
        chosen = {choose(each, _POLARIZATIONS, _AMBIGUOUS) for each in value}
        return "both" if len(chosen) > 1 else chosen.pop()
    return choose(value, _POLARIZATIONS, _AMBIGUOUS)


def _tolerance(value: Any, context: Context) -> float:
    tolerance = real(value)
    if not _ROUNDING <= tolerance < 1:
        raise InputError(
            f"{quoted(value)} is not a possible relative error; give one between 1e-16 and 1, as 1e-4"
        )
    return tolerance


# The axes are taken out and checked before the rest is read, once for each cell.
_SWEEP = Read(
    lambda value, context: value,
    "paths, with a list or a [range](#range) each",
    lambda: {"type": ["object", "null"], "additionalProperties": values_schema({})},
)


class CellFile(Section):
    """A cell and how to homogenize it. It needs `lattice` or `layers`, and `frequency` or `wavelength`."""

    example = "lattice: {type: square, a: 1}"
    synonyms = (
        dict.fromkeys(("background", "matrix", "default_material"), "host")
        | dict.fromkeys(("geometry", "objects", "shapes"), "inclusions")
        | dict.fromkeys(("freq", "f", "frequencies", "energy"), "frequency")
        | dict.fromkeys(("lambda", "wavelengths"), "wavelength")
        | dict.fromkeys(("params", "variables", "vars", "constants"), "parameters")
        | {"tol": "tolerance", "solver": "engine", "pol": "polarization", "stack": "layers"}
    )
    refusals = {
        "omega": "angular frequencies are not taken; divide by 2π and write `frequency`",
        "mu": MAGNETIC,
        "substrate": "the medium behind a slab is `incidence: {back: 2.25}`; write that",
    } | {
        key: f"this key belongs under `incidence`; write `incidence: {{{key}: ...}}`"
        for key in ("angle", "normal")
    }

    unit: Annotated[str | None, Read(_unit, "length unit", TEXT)] = Field(
        None, description="The unit of bare lengths. Without it, all lengths have a unit or none has."
    )
    convention: Annotated[
        str, Read(_convention, "`physics` or `engineering`", {"enum": list(_CONVENTIONS)})
    ] = Field(
        "physics",
        description="The sign of loss in typed complex numbers: 4+0.3j or 4-0.3j. Output is `physics`.",
    )
    parameters: Annotated[Any, PARAMETERS] = Field(
        None, description="Values to use by name, in an expression wherever a number goes."
    )
    lattice: Annotated[Any, LATTICE] = Field(
        None, description="The lattice. The cell is centred on the origin."
    )
    frequency: Annotated[Any, FREQUENCY] = Field(
        None, description="A bare number is a/λ₀, and 0 is static. Units: Hz to PHz, eV, 1/cm."
    )
    wavelength: Annotated[Any, WAVELENGTH] = Field(
        None, description="The vacuum wavelength, as a length, in place of `frequency`."
    )
    materials: Annotated[Any, MATERIALS] = Field(None, description="Materials to use by name.")
    host: Annotated[Any, HOST] = Field(None, description="What fills the cell. The default is vacuum.")
    inclusions: Annotated[Any, INCLUSIONS] = Field(
        None, description="Later ones override earlier ones. What leaves the cell wraps around."
    )
    layers: Annotated[Any, LAYERS] = Field(
        None,
        description="A stack from the low x face to the high one, in place of the lattice and its filling.",
    )
    incidence: Annotated[Any, INCIDENCE] = Field(
        None, description="The slab's normal and surroundings, and the angle."
    )
    polarization: Annotated[
        str, Read(_polarization, "`Ez`, `Hz` or `both`", {"enum": list(_POLARIZATIONS)})
    ] = Field("both", description="2D only: the field that points along the rods.")
    basis: Annotated[Any, BASIS] = Field(None, description="The waves that ζ is fitted to.")
    method: Annotated[Literal["whitney", "face"], choice("whitney", "face")] = Field(
        "whitney", description="Coarse fields from edge circulations, or from means over the cell's faces."
    )
    engine: Annotated[str, choice("auto", *engines.NAMES)] = Field(
        "auto", description="The solver. `auto` takes the fastest one that meets the tolerance."
    )
    symmetry: Annotated[str, choice("auto", "none")] = Field(
        "auto", description="`none` solves the cell without using its mirrors and rotations."
    )
    tolerance: Annotated[float | None, Read(_tolerance, "number", NUMBER)] = Field(
        None, description="The target error of ζ. The default is 1e-6 in 2D and for `layers`, and 1e-2 in 3D."
    )
    mesh: Annotated[Any, MESH] = Field(None, description="Overrides for the `fem` engine.")
    sweep: Annotated[Any, _SWEEP] = Field(None, description="Values to vary. Their product is run.")


def read_cell(tree: dict[str, Any], context: Context) -> Cell:
    """The cell of a tree in which every swept path holds one value. Raises Mistakes."""
    parameters = Parameters(tree, CellFile.key_names())
    tree = parameters.substituted(tree)
    context.notes += parameters.notes
    context.used_parameters |= parameters.used
    try:
        return _read_numbers(tree, context)
    except Mistakes as error:
        raise Mistakes(map(parameters.traced, error.found)) from None


def _read_numbers(tree: dict[str, Any], context: Context) -> Cell:
    """The cell of a tree whose expressions are replaced by their values."""
    collector = Collector()
    if all(key in tree for key in SPECTRAL_KEYS):
        collector.add(("wavelength",), "`frequency` is given too; keep one of the two")
    elif not any(key in tree for key in SPECTRAL_KEYS) and not _is_misspelt(tree, SPECTRAL_KEYS):
        collector.add((), "`frequency` is missing; add it, as in `frequency: 0.25`, or give `wavelength`")
    if "layers" in tree:
        tree = _as_stack(tree, context, collector)
    elif "lattice" not in tree and not _is_misspelt(tree, ("lattice", "layers")):
        collector.add((), f"`lattice` is missing; add it, as in `{CellFile.example}`, or give `layers`")
    with collector.at():
        keys = CellFile.read(tree, context)
    collector.finish()
    filled = keys.layers or keys.inclusions or ()
    host = keys.layers[0][1] if keys.layers else keys.host or VACUUM
    materials = tuple(dict.fromkeys([host, *(material for _, material in filled)]))
    if host == PEC and all(solid.is_sheet or material == PEC for solid, material in filled):
        collector.add(
            ("layers" if keys.layers else "host",),
            "the whole cell is pec, and holds no field; add an inclusion of another material",
        )
        collector.finish()
    solids = tuple(replace(solid, region=materials.index(material)) for solid, material in filled)
    if context.lattice is None:
        raise Mistakes
    dimension, scale = context.lattice.dimension, context.known_scale()
    if keys.wavelength and keys.unit:
        context.spectral_unit = "nm"
    both: tuple[Polarization, ...] = ("Ez", "Hz")
    chosen = tuple(each for each in both if keys.polarization in (each, "both"))
    options = Options(
        basis=keys.basis or read_basis(None, context),
        tolerance=keys.tolerance or DEFAULT_TOLERANCE[2 if keys.layers else dimension],
        method=keys.method,
        engine=keys.engine,
        mesh=keys.mesh or MeshOptions(),
        uses_symmetry=keys.symmetry == "auto",
    )
    return Cell(
        Structure(Geometry(context.lattice, solids), materials, scale.a if scale.physical else None),
        Band(context.frequencies, ("3D",) if dimension == 3 else chosen),
        options,
        keys.incidence or Incidence(),
    )


def _as_stack(tree: dict[str, Any], context: Context, collector: Collector) -> dict[str, Any]:
    """Takes the scale from the layers. Returns the tree without the keys that they replace."""
    replaced = [key for key in ("lattice", "host", "inclusions") if key in tree]
    for key in replaced:
        collector.add((key,), "`layers` already gives the whole cell; remove one of the two")
    if "unit" in tree:
        with Collector().at():  # a mistake is reported with the other keys
            _unit(tree["unit"], context)
    with collector.at("layers"):
        measure_stack(tree["layers"], context)
    return {key: value for key, value in tree.items() if key not in replaced}


def _is_misspelt(tree: dict[str, Any], keys: tuple[str, ...]) -> bool:
    """Then the unknown key is the one mistake to report."""
    words = [key.split(":")[0] for key in list(tree)[: limits.SCANNED] if key not in CellFile.key_names()]
    return any(CellFile.synonyms.get(word) in keys or closest(word, keys) for word in words)
