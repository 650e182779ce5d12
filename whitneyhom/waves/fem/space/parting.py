"""The former home of two functions."""

from whitneyhom.waves.fem.space.jumps import onto_sheet_elements as onto_joints
from whitneyhom.waves.fem.space.simplices import heights

__all__ = ["heights", "onto_joints"]
