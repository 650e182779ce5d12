"""Many Dask workers in one process, which all close at SIGTERM: `crowd.py ADDRESS COUNT`."""

import asyncio
import os
import signal
import sys

from distributed import Worker
from hampered import dask_setup


async def serve(address, count):
    leave = asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, leave.set)
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    workers = [await Worker(address, nthreads=1, memory_limit=0, **loopback) for _ in range(count)]
    await leave.wait()
    await asyncio.gather(*(worker.close(executor_wait=False) for worker in workers))
    os._exit(0)


dask_setup()
asyncio.run(serve(sys.argv[1], int(sys.argv[2])))
