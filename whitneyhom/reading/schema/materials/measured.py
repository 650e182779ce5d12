"""Materials from the library and from files."""

from functools import lru_cache

from whitneyhom.cell.materials import Material
from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.mistakes import Collector, Mistake, Mistakes
from whitneyhom.reading.optical.data import Measured
from whitneyhom.reading.optical.formats import read_data
from whitneyhom.reading.schema.core.context import Context


def read_measured(
    form: str, name: str, unit: str | None, columns: tuple[str, ...] | None, gain: bool, context: Context
) -> Material:
    """`form` is "library" or "file"."""
    collector = Collector()
    with collector.at(form):
        content = (
            context.sources.library(name)
            if form == "library"
            else context.sources.file(name, limits.DATA_BYTES)
        )
        try:
            data = read_data(content, unit, columns)
        except InputError as error:
            causes = [each.message for each in error.found] if isinstance(error, Mistakes) else [str(error)]
            raise Mistakes(Mistake((), f"{name}: {cause}") for cause in causes) from None
    with collector.at():
        a = context.known_scale().metres(f"the material {name}")
    collector.finish()
    # A column of loss is mostly positive in either convention, as in ε' - jε''. One that is not is typed in.
    if context.engineering and form == "file" and data.imaginary and not (data.has_positive_loss or gain):
        data = data.conjugated()
    return Measured(name, data, a * 1e6, gain)


_remarks = lru_cache(maxsize=64)(Measured.remarks)


def credit(material: Material, context: Context) -> None:
    """Records the source of a material that is in use, and how its data were read."""
    if isinstance(material, Measured):
        context.references.append(f"{material.name}: {material.data.reference or 'the file names no source'}")
        context.notes += _remarks(material, context.frequencies)
