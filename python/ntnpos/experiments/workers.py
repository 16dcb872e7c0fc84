"""Where jobs run: on this machine's cores, or on a Dask cluster."""

import itertools
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextlib import contextmanager
from typing import Any

from ..errors import InputError, RunError

_CONNECT_TIMEOUT_S = 10
_WORKER_TIMEOUT_S = 60

Workers = tuple[futures.Executor, int]


def _live_and_die_with_parent() -> None:
    def watch() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def local_workers(count: int | None) -> Iterator[Workers]:
    count = count or len(os.sched_getaffinity(0))
    pool = futures.ProcessPoolExecutor(
        count, multiprocessing.get_context("spawn"), _live_and_die_with_parent
    )
    try:
        yield pool, count
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def cluster_workers(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask; install the Python package distributed") from None
    try:
        client = Client(address, timeout=_CONNECT_TIMEOUT_S)
    except (OSError, ValueError):
        raise RunError(
            f"no Dask scheduler answers at {address}; start one with `dask scheduler`"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, _WORKER_TIMEOUT_S)
        except TimeoutError:
            raise RunError(
                f"the scheduler at {address} has no worker; start one with `dask worker`"
            ) from None
        yield client.get_executor(), sum(client.nthreads().values())


def results_of(
    workers: Workers, job: Callable[..., Any], arguments: Iterable[tuple]
) -> Iterator[Any]:
    """As they finish. Only a few jobs wait at a time, however many there are."""
    executor, count = workers
    remaining = iter(arguments)
    running: set[futures.Future] = set()
    while True:
        running |= {
            executor.submit(job, *one)
            for one in itertools.islice(remaining, 2 * count - len(running))
        }
        if not running:
            return
        done, running = futures.wait(running, return_when=futures.FIRST_COMPLETED)
        for future in done:
            try:
                yield future.result()
            except (futures.BrokenExecutor, futures.CancelledError):
                raise RunError("a worker was lost; run the same command again to resume") from None
