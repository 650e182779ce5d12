"""Opening a result file of any kind."""

from whitneyhom.results import fields, result, slab
from whitneyhom.results.atomic import PathName
from whitneyhom.results.fits import result as fit
from whitneyhom.results.hdf5 import TableFile
from whitneyhom.results.table import Kind

_DESCRIBERS = {"run": result.describe, "slab": slab.describe, "fields": fields.describe, "fit": fit.describe}


def open_table(path: PathName, kind: Kind | None = None) -> TableFile:
    """With a `kind`, any other is refused."""
    return TableFile(path, kind, _DESCRIBERS)
