"""`Solution` is defined in `effective/fit/solutions.py`."""

from whitneyhom.effective.fit.solutions import Solution

__all__ = ["Solution"]
