"""What work costs a machine."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Cost:
    """Rough seconds for a cell's first frequency and each later one, and the bytes that a worker needs.

    They steer only the scheduling.
    """

    first: float
    later: float
    memory: float
