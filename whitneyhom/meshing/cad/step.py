"""Reading the solids of a STEP file."""

import re
import tempfile
from math import ceil, log
from pathlib import Path
from typing import Any

from netgen import occ

from whitneyhom.cell.geometry import StepFile
from whitneyhom.errors import InputError

_TEXT = re.compile(r"'[^']*'|/\*.*?\*/", re.DOTALL)
_METRIC_UNIT = re.compile(r"SI_UNIT\s*\([^,()]*,\s*\.METRE\.\s*\)")
_MEASURE = r"_MEASURE_WITH_UNIT\s*\(\s*(?:\w*LENGTH_MEASURE\s*\()?)\s*[-+.\dEe]+"
_CONVERSION, _UNCERTAINTY = re.compile(f"(LENGTH{_MEASURE}"), re.compile(f"(UNCERTAINTY{_MEASURE}")
_PRODUCT = re.compile(
    r"#(\d+)\s*=\s*PRODUCT_DEFINITION(?:_WITH_ASSOCIATED_DOCUMENTS)?\s*\([^#]*(#\d+)[^#]*(#\d+)"
)
_USE = re.compile(r"NEXT_ASSEMBLY_USAGE_OCCURRENCE\s*\([^#]*#\d+[^#]*#(\d+)")
_SHAPE = re.compile(r"#(\d+)\s*=\s*PRODUCT_DEFINITION_SHAPE\s*\([^#]*#(\d+)")
_REPRESENTATION = re.compile(r"=\s*SHAPE_DEFINITION_REPRESENTATION\s*\(\s*#(\d+)\s*,\s*#(\d+)")
_SOLID = re.compile(r"=\s*(?:MANIFOLD_SOLID_BREP|BREP_WITH_VOIDS|FACETED_BREP)\s*\(")
# By the power of 1000 that a unit is of the millimetre.
_PREFIXES = dict(
    enumerate([".PICO.", ".NANO.", ".MICRO.", ".MILLI.", "$", ".KILO.", ".MEGA.", ".GIGA.", ".TERA."], -3)
)
_PRECISION = 1e-8  # in units of a; OpenCascade widens it where the file's faces meet less well


def step_solids(file: StepFile) -> list[Any]:
    """The solids in units of a."""
    # OpenCascade converts to millimetres, and loses what is under 1e-7 of one. So the unit is declared anew,
    # as the one that makes the cell between 1 and 1000 mm wide.
    power = min(max(ceil(log(file.scale, 1000)), min(_PREFIXES)), max(_PREFIXES))
    text = _TEXT.sub(lambda match: "''" * match[0].startswith("'"), file.content.decode("latin-1"))
    text = _METRIC_UNIT.sub(f"SI_UNIT({_PREFIXES[power]},.METRE.)", text)
    text = _UNCERTAINTY.sub(rf"\g<1>{_PRECISION / file.scale:E}", _CONVERSION.sub(r"\g<1>1.", text))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "shape.step")
        path.write_text(_as_one_assembly(text), encoding="latin-1")
        try:
            solids = list(occ.OCCGeometry(str(path)).shape.solids)
        except Exception as error:
            raise InputError(f"{file.name} cannot be read as a STEP file; export it again") from error
    if not (listed := len(_SOLID.findall(text))) and not solids:
        raise InputError(f"{file.name} holds no solid; export closed solids, not surfaces or a mesh")
    # Names and mesh sizes that Netgen stored in the file are not wanted.
    occ.ResetGlobalShapeProperties()
    scaled = [solid.Scale(occ.Pnt(0, 0, 0), file.scale / 1000**power) for solid in solids]
    if (kept := sum(solid.mass > _PRECISION**2 for solid in scaled)) < max(listed, len(solids)):
        raise InputError(
            f"only {kept} of the {max(listed, len(solids))} solids in {file.name} can be read; "
            "check its unit and `scale`, or repair the solids in a CAD program and export them again"
        )
    return scaled


def _as_one_assembly(text: str) -> str:
    """Netgen reads only the first top-level part, so all of them are made the parts of a new one."""
    used = set(_USE.findall(text))
    owners = dict(_SHAPE.findall(text))
    shapes = {owners.get(shape): representation for shape, representation in _REPRESENTATION.findall(text)}
    roots = [product for product in _PRODUCT.findall(text) if product[0] in shapes.keys() - used]
    if len(roots) < 2:
        return text
    entities: list[str] = []
    first = max(map(int, re.findall(r"#(\d+)", text))) + 1

    def add(entity: str) -> str:
        entities.append(f"#{first + len(entities)}={entity};\n")
        return f"#{first + len(entities) - 1}"

    whole = add(f"PRODUCT_DEFINITION('','',{roots[0][1]},{roots[0][2]})")
    context = add("GEOMETRIC_REPRESENTATION_CONTEXT('','',3)")
    origin = add("CARTESIAN_POINT('',(0.,0.,0.))")
    for root, *_ in roots:
        frame = add(f"SHAPE_REPRESENTATION('',({origin}),{context})")
        use = add(f"NEXT_ASSEMBLY_USAGE_OCCURRENCE('','','',{whole},#{root},$)")
        place = add(f"PRODUCT_DEFINITION_SHAPE('','',{use})")
        unmoved = add(f"SHAPE_REPRESENTATION_RELATIONSHIP('','',#{shapes[root]},{frame})")
        add(f"CONTEXT_DEPENDENT_SHAPE_REPRESENTATION({unmoved},{place})")
    head, end, tail = text.rpartition("ENDSEC")
    return head + "".join(entities) + end + tail
