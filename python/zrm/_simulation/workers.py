"""Where a simulation runs: on this machine's cores, or on a Dask cluster."""

import multiprocessing
import os
import signal
from collections.abc import Iterator
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    Executor,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from contextlib import contextmanager

# A scheduler that is up answers at once, but a batch system may take a minute to start a worker.
_CONNECT_SECONDS, _FIRST_WORKER_SECONDS = 10, 60


def cores() -> int:
    """Those that this process may use. macOS cannot say, and gives all."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def threads(workers: int) -> Iterator[tuple[Executor, int]]:
    """Threads suffice where the work is the decoder's and numpy's, which release the GIL."""
    pool = ThreadPoolExecutor(workers)
    try:
        yield pool, workers
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def processes(workers: int) -> Iterator[Executor]:
    """For work that runs flowgraphs: GNU Radio's buffers race with other threads' allocations."""
    quiet_on_ctrl_c = (signal.SIGINT, signal.SIG_DFL)
    pool = ProcessPoolExecutor(
        workers, multiprocessing.get_context("fork"), signal.signal, quiet_on_ctrl_c
    )
    try:
        yield pool
    except BrokenExecutor:
        raise OSError("a worker process died") from None
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def cluster(address: str) -> Iterator[tuple[Executor, int]]:
    """Dask runs a lost worker's batches again, and their seeds give the same counts."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise ValueError("a scheduler needs Dask: pip install 'dask[distributed]'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError):
        raise OSError(f"no Dask scheduler answers at {address}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
            # A function of ours would not even unpickle where the module is missing.
            client.run(exec, "from gnuradio import zrm", {})
            yield client.get_executor(pure=False), sum(client.nthreads().values())
        except ImportError:
            raise OSError("a Dask worker cannot import gnuradio.zrm; install it on each") from None
        except (KilledWorker, CancelledError, TimeoutError) as error:
            raise OSError(f"the Dask cluster failed: {error!r}") from None
