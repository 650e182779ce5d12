"""How many threads the linear algebra may take."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from threadpoolctl import ThreadpoolController

from whitneyhom.machine import Share, sharing, usable_cores

BLAS_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def blas_threads(dimension: int, workers: int) -> int:
    """One in 2D, whose matrices are small; in 3D a worker's share of the cores, or fewer if the user says."""
    if dimension == 2:
        return 1
    asked = [int(value) for name in BLAS_VARIABLES if (value := os.environ.get(name, "")).isdecimal()]
    return max(1, min([usable_cores() // workers, *asked]))


@contextmanager
def worker_limits(dimension: int, share: Share) -> Iterator[None]:
    """Limit the libraries already loaded and, through the environment, later ones and subprocesses."""
    threads = blas_threads(dimension, share.workers)
    settings = dict.fromkeys(BLAS_VARIABLES, str(threads))
    before = {name: os.environ.get(name) for name in settings}
    os.environ.update(settings)
    try:
        pools = ThreadpoolController()
        # NumPy's wheel has a BLAS of its own, whose idle threads spin while SciPy's do the factorization.
        numpys = [pool["filepath"] for pool in pools.info() if "numpy" in Path(pool["filepath"]).parent.name]
        with sharing(share), pools.limit(limits=threads), pools.select(filepath=numpys).limit(limits=1):
            yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
