"""The material `{result: fine.h5}`: how the earlier cell's scale meets this one's."""

from typing import Any

from whitneyhom.cell.geometry import Rotation
from whitneyhom.cell.tensors import TensorMaterial
from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.document import read_document
from whitneyhom.reading.earlier import EarlierRun, read_run, tensors_of
from whitneyhom.reading.mistakes import Mistakes, mistake_at, quoted
from whitneyhom.reading.schema.core.context import Context, LengthScale
from whitneyhom.reading.schema.lattice import LATTICE, measure_stack
from whitneyhom.reading.schema.parameters import Parameters
from whitneyhom.reading.sources import Sources


def _period(run: EarlierRun, tree: dict[str, Any], scale: LengthScale) -> float:
    """The earlier a over this one. Two cells without units are taken to share their bare length."""
    if scale.physical != bool(run.a):
        has, lacks = ("this cell", "its own") if scale.physical else ("its cell", "this one")
        raise InputError(f"{has} has units and {lacks} has none; give its lattice constant as `period`")
    if run.a:
        return run.a / scale.a
    context = Context(Sources())
    try:
        key, read = ("layers", measure_stack) if "layers" in tree else ("lattice", LATTICE.read)
        read(Parameters(tree).substituted(tree.get(key), (key,)), context)
        return context.known_scale().a / scale.a
    except InputError:
        raise InputError("its lattice constant is not among its keys; give it as `period`") from None


def read_result(
    name: str, period: float | None, rotation: Rotation, gain: bool, context: Context
) -> TensorMaterial:
    scale = context.known_scale()
    if not context.frequencies:
        raise Mistakes
    content = context.sources.file(name, limits.STEP_BYTES)
    try:
        run = read_run(content)
        tree = read_document(run.resolved).tree
        if "angle" in (tree.get("incidence") or {}) or "incidence.angle" in tree.get("sweep", {}):
            raise InputError("its ζ holds at one angle only; run its cell without `incidence.angle`")
        period = period or _period(run, tree, scale)
        eps, mu, notes = tensors_of(run, period, context.frequencies, gain)
    except InputError as error:
        raise mistake_at("result", message=f"{quoted(name)}: {error}") from None
    context.references.append(f"{name}: an earlier run, whose lattice constant is {period:.6g} of this one")
    context.notes += [f"{name}: {note}." for note in notes]
    return TensorMaterial((eps,), (mu,), rotation)
