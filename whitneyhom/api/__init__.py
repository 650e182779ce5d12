"""The public functions, and what else the commands ask of the package. There is one file for each job.

Each function imports what it needs when it is called: reading a result loads no solver, and a run can start
its mesher before SciPy has loaded.
"""

from whitneyhom.api.checks import check
from whitneyhom.api.designs import design, design_study
from whitneyhom.api.files import merge, open_result, read_fields, read_fit, read_result, read_slab
from whitneyhom.api.fits import fit_medium, medium_errors, sweep_fits
from whitneyhom.api.runs import homogenize, sweep_cells, wave_fields
from whitneyhom.api.slabs import FILE_ANGLES, compare_slab, slab_fields, sweep_slabs
from whitneyhom.api.studies import as_study, engines_of, regions_at, warm_up

__all__ = [
    "FILE_ANGLES",
    "as_study",
    "check",
    "compare_slab",
    "design",
    "design_study",
    "engines_of",
    "fit_medium",
    "homogenize",
    "medium_errors",
    "merge",
    "open_result",
    "read_fields",
    "read_fit",
    "read_result",
    "read_slab",
    "regions_at",
    "slab_fields",
    "sweep_cells",
    "sweep_fits",
    "sweep_slabs",
    "warm_up",
    "wave_fields",
]
