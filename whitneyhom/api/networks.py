"""A slab beside measured or simulated S-parameters."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from whitneyhom.reading.study import Study
    from whitneyhom.results.network import NetworkComparison, NetworkRequest
    from whitneyhom.results.slab import SlabResult


def network_comparer(
    study: Study, layers: float, angles: Iterable[float] | None, request: NetworkRequest
) -> Callable[[SlabResult], NetworkComparison]:
    """A function that compares the solved slab with the file. A file that does not match is refused now."""
    from whitneyhom.jobs.network import compared, matched

    return partial(compared, matched(study, layers, angles, request))
