"""`whom` with a solver that dawdles, swells or dies, as the environment says. Also a Dask preload script."""

import os
import signal
import time

from whitneyhom.cli import main
from whitneyhom.effective.solve.homogenizer import Homogenizer
from whitneyhom.errors import WhomError
from whitneyhom.machine import free_bytes
from whitneyhom.slab.comparison import SlabComparison


def dask_setup(worker=None):
    solve = Homogenizer.points

    def points(self, frequencies, grid=0):
        if "TELL_MEMORY" in os.environ:
            raise WhomError(f"{free_bytes():.0f}")
        self.ballast = b"x" * int(os.environ.get("BALLAST", 0))
        for index, point in solve(self, frequencies, grid):
            time.sleep(float(os.environ.get("PAUSE", 0)))
            if point.frequency == float(os.environ.get("FATAL_FREQUENCY", -1)):
                os.kill(os.getpid(), signal.SIGKILL)
            yield index, point

    def at(self, frequency, compare=SlabComparison.at):
        time.sleep(float(os.environ.get("PAUSE", 0)))
        return compare(self, frequency)

    Homogenizer.points, SlabComparison.at = points, at


if __name__ in ("__main__", "__mp_main__"):
    dask_setup()
if __name__ == "__main__":
    main()
