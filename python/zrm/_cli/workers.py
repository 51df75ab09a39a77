"""Where a simulation runs: on this machine's cores, or on a Dask cluster."""

import argparse
import os
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor
from contextlib import contextmanager

from . import options

_CONNECT_SECONDS = 10


def add_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--workers",
        type=options.whole(1, 4096),
        default=len(os.sched_getaffinity(0)),
        metavar="N",
        help="(default one for each core)",
    )


@contextmanager
def local(workers: int) -> Iterator[tuple[Executor, int]]:
    """Threads serve, since the decoder, numpy and GNU Radio all work without the GIL."""
    pool = ThreadPoolExecutor(workers)
    try:
        yield pool, workers
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def cluster(address: str) -> Iterator[tuple[Executor, int]]:
    """Dask runs a lost worker's batches again, and their seeds give the same counts."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise ValueError("--scheduler needs Dask: pip install 'dask[distributed]'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError):
        raise OSError(f"no Dask scheduler answers at {address}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=6 * _CONNECT_SECONDS)
            # A function of ours would not even unpickle where the module is missing.
            client.run(exec, "from gnuradio import zrm", {})
            yield client.get_executor(pure=False), sum(client.nthreads().values())
        except ImportError:
            raise OSError("a Dask worker cannot import gnuradio.zrm; install it on each") from None
        except (KilledWorker, CancelledError, TimeoutError) as error:
            raise OSError(f"the Dask cluster failed: {error!r}") from None
