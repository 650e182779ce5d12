"""Reading the solids of a STEP file."""

import re
import tempfile
from pathlib import Path
from typing import Any

from netgen import occ

from whitneyhom.cell.geometry import StepFile
from whitneyhom.errors import InputError

_METRIC_UNIT = re.compile(rb"SI_UNIT\s*\([^,()]*,\s*\.METRE\.\s*\)")
_CONVERSION = re.compile(rb"(LENGTH_MEASURE_WITH_UNIT\s*\(\s*(?:\w*LENGTH_MEASURE\s*\()?)\s*[-+.\dEe]+")


def step_solids(file: StepFile) -> list[Any]:
    """The solids in units of a."""
    # OpenCascade converts to millimetres. Declaring millimetres keeps the coordinates as they are written.
    content = _CONVERSION.sub(rb"\g<1>1.", _METRIC_UNIT.sub(b"SI_UNIT(.MILLI.,.METRE.)", file.content))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "shape.step")
        path.write_bytes(content)
        try:
            solids = list(occ.OCCGeometry(str(path)).shape.solids)
        except Exception as error:
            raise InputError(f"{file.name} cannot be read as a STEP file; export it again") from error
    if not solids:
        raise InputError(f"{file.name} holds no solid; export closed solids, not surfaces or a mesh")
    # Names and mesh sizes that Netgen stored in the file are not wanted.
    occ.ResetGlobalShapeProperties()
    return [solid.Scale(occ.Pnt(0, 0, 0), file.scale) for solid in solids]
