"""Notes on a cell file that the reader cannot give, since only the mesher can look into a STEP solid."""

from dataclasses import replace

from whitneyhom.cell.geometry import StepFile
from whitneyhom.errors import SolverError
from whitneyhom.reading.study import Study

_FIND_HIDDEN = "whitneyhom.meshing.cad.regions:hidden_beside_files"


def with_step_notes(study: Study) -> Study:
    """The study with a note on each inclusion of its first cell that is covered, if that takes the mesher."""
    geometry = study.cell().geometry
    has_file = any(isinstance(solid.shape, StepFile) for solid in geometry.solids)
    if not has_file or len({solid.inclusion for solid in geometry.solids}) < 2:
        return study
    from whitneyhom.meshing.process import isolation

    try:
        hidden = [] if isolation.missing() else isolation.call(_FIND_HIDDEN, geometry)
    except SolverError:  # A solve reports what is wrong with the file.
        return study
    known = " ".join(study.notes)
    places = [place for number in hidden if (place := f"inclusions.{number}:") not in known]
    notes = (f"{place} later inclusions cover it entirely, so it has no effect." for place in places)
    return replace(study, notes=(*study.notes, *notes))
