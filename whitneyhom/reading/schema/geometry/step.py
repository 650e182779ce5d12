"""What is checked of a STEP file before a mesher sees it: its solids, their unit and their size."""

import re
from functools import lru_cache

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import StepFile
from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.mistakes import quoted
from whitneyhom.reading.numerals import as_number
from whitneyhom.reading.schema.core.context import Context

_PREFIXES = {"$": 1.0, "KILO": 1e3, "DECI": 0.1, "CENTI": 1e-2, "MILLI": 1e-3, "MICRO": 1e-6, "NANO": 1e-9}
_MARGIN = 1000  # characters at each end of the file, within which its markers lie
_CONVERSIONS = 3  # foot to inch to mm is two; a longer chain of units is a loop


@lru_cache(maxsize=4)
def _entities(content: bytes) -> dict[str, str]:
    """The text of each numbered entity, without blanks, names or comments."""
    text = content.decode("latin-1")
    if "ISO-10303-21" not in text[:_MARGIN].upper():
        raise InputError(
            "it is not a STEP file; export the part as STEP (AP203, AP214 or AP242), in plain text"
        )
    if "END-ISO-10303-21" not in text[-_MARGIN:].upper():
        raise InputError("the file is cut short; export or copy it again")
    text = "".join(re.sub(r"'[^']*'|/\*.*?(?:\*/|$)", "", text, flags=re.DOTALL).split()).upper()
    entities = dict(statement.partition("=")[::2] for statement in text.split(";"))
    if not re.search("MANIFOLD_SOLID_BREP|BREP_WITH_VOIDS|FACETED_BREP", text):
        raise InputError("it holds no solid; close its surfaces, and export them as solid bodies")
    return entities


def _referred(entity: str, entities: dict[str, str]) -> list[str]:
    return [entities.get(number, "") for number in re.findall("#[0-9]+", entity)]


def _metres(unit: str, entities: dict[str, str], depth: int = 0) -> float | None:
    if match := re.search(r"SI_UNIT\(\.?(\w+|\$)\.?,\.METRE\.\)", unit):
        return _PREFIXES.get(match[1])
    # An inch is given as a measure, such as 25.4, of another unit.
    for measure in _referred(unit, entities) if depth < _CONVERSIONS else ():
        if match := re.search(r"LENGTH_MEASURE\(([^()]*)\),(#[0-9]+)", measure):
            factor, base = as_number(match[1]), _metres(entities.get(match[2], ""), entities, depth + 1)
            return factor.real * base if factor and base and factor.real > 0 else None
    return None


@lru_cache(maxsize=4)
def declared_units(content: bytes) -> frozenset[float | None]:
    """The file's length units in metres; None for one that is not understood."""
    entities = _entities(content)
    contexts = [entity for entity in entities.values() if "GLOBAL_UNIT_ASSIGNED_CONTEXT" in entity]
    assigned = [unit for context in contexts for unit in _referred(context, entities)]
    return frozenset(_metres(unit, entities) for unit in assigned if "LENGTH_UNIT" in unit)


@lru_cache(maxsize=4)
def vertex_span(content: bytes) -> Array:
    """(3,) the extent of the solids' vertices as written. Curved faces may reach further."""
    entities = _entities(content)
    vertices = [entity for entity in entities.values() if entity.startswith("VERTEX_POINT")]
    points = [point for vertex in vertices for point in _referred(vertex, entities)]
    rows = [[as_number(part) for part in point.rpartition("(")[2].rstrip(")").split(",")] for point in points]
    rows = [r for r in rows if len(r) == 3 and all(isinstance(x, float) and abs(x) < limits.HUGE for x in r)]
    return np.ptp(np.array(rows, float), axis=0) if rows else np.zeros(3)


def read_step(name: str, factor: float, context: Context) -> StepFile:
    content = context.sources.file(name, limits.STEP_BYTES)
    scale = context.known_scale()
    try:
        found = declared_units(content)
        if len(found) > 1:
            raise InputError("its parts have different length units; export them in one")
        unit = next(iter(found), None) if scale.physical else 1.0
        if unit is None:
            raise InputError("it declares no length unit that is understood; export it in mm")
        step = StepFile(name, content, factor * unit / scale.a)
        is_possible = 1 / limits.HUGE < step.scale < limits.HUGE
        if not is_possible or 0 < vertex_span(content).max() * step.scale < 1 / limits.LONGEST:
            raise InputError("its size is out of all proportion to the cell; check its unit and `scale`")
    except InputError as error:
        raise InputError(f"{quoted(name)}: {error}") from None
    return step
