"""Working side by side: in threads, in local processes or on a dask cluster."""

import multiprocessing
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from contextvars import copy_context
from functools import cache, partial
from typing import Any

import dask.multiprocessing
import psutil
from threadpoolctl import ThreadpoolController

from hydrogeo.core.errors import HydrogeoError, InputError

_lock = threading.Lock()
_holders: list[tuple[ThreadPoolExecutor, Any]] = []

_CONNECT_TIMEOUT_S = 10


class ThreadPool(ThreadPoolExecutor):
    """Threads whose warnings and progress reach the run that gave them their tasks."""

    def submit(self, work: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return super().submit(copy_context().run, work, *args, **kwargs)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread inside the block.

    The limit is the whole process's, so the first task sets it and the last lifts it.
    Only the thread that set a limit may lift it, so a thread of its own does both.
    """
    with _lock:
        if _holders:
            _holders.append(_holders[0])
        else:
            keeper = ThreadPoolExecutor(1)
            _holders.append(
                (keeper, keeper.submit(_libraries().limit, limits=1, user_api="blas").result())
            )
    try:
        yield
    finally:
        with _lock:
            keeper, limit = _holders.pop()
            if not _holders:
                keeper.submit(limit.restore_original_limits).result()
                keeper.shutdown()


@contextmanager
def computing_on(scheduler: str | None) -> Iterator[Any]:
    """Send dask's work to the scheduler at an address, and yield its client; or yield None."""
    if scheduler is None:
        yield None
        return
    from distributed import Client

    try:
        client = Client(scheduler, timeout=_CONNECT_TIMEOUT_S)
    except (OSError, ValueError) as error:
        raise InputError(
            "No dask scheduler answers at {scheduler}. Start one with 'dask scheduler' and give "
            "the address that it prints, or leave --scheduler out.",
            scheduler=scheduler,
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_TIMEOUT_S)
        except TimeoutError as error:
            raise InputError(
                "The scheduler at {scheduler} has no workers. Start one: dask worker {scheduler}",
                scheduler=scheduler,
            ) from error
        yield client


def local_workers(jobs: int | None, bytes_each: float) -> int:
    """Count the processes to start: as asked, or as the cores and the memory allow."""
    if jobs is not None and jobs < 1:
        raise InputError("jobs must be 1 or more, not {jobs}.", jobs=jobs)
    return jobs or max(
        min(os.cpu_count() or 1, int(psutil.virtual_memory().available // bytes_each)), 1
    )


def each_result(
    work: Callable[[Any, Any], Any],
    items: Sequence[Any],
    shared: Any,
    receive: Callable[[Any], object],
    client: Any,
    workers: int,
) -> None:
    """Call `receive` with `work(item, shared)` for each item, as soon as it is ready."""
    if client:
        from distributed import as_completed

        (sent,) = client.scatter([_Parcel(shared)], broadcast=True, hash=False)
        futures = [client.submit(_open, work, _Parcel(item), sent, pure=False) for item in items]
        for future in as_completed(futures):
            receive(future.result())
    elif workers == 1 or len(items) < 2:
        for item in items:
            receive(work(item, shared))
    else:
        graph = {
            f"item-{number}": (partial(work, item, shared),) for number, item in enumerate(items)
        }
        callbacks = [(None, None, None, lambda _, result, *__: receive(result), None)]
        context = multiprocessing.get_context("spawn")
        pool = ProcessPoolExecutor(min(workers, len(items)), context, _end_with_parent)
        try:
            dask.multiprocessing.get(
                graph, list(graph), pool=pool, chunksize=1, callbacks=callbacks
            )
        except BrokenProcessPool as error:
            raise HydrogeoError(
                "A worker process died, perhaps for want of memory. Lower --jobs. In a script, "
                'put the call under if __name__ == "__main__":.'
            ) from error
        finally:
            pool.shutdown(cancel_futures=True)


class _Parcel:
    """Keeps dask from taking tuples and lists apart."""

    def __init__(self, content: Any) -> None:
        self.content = content


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


def _open(work: Callable[[Any, Any], Any], item: _Parcel, shared: _Parcel) -> Any:
    return work(item.content, shared.content)


def _end_with_parent() -> None:
    """End this worker with its parent, so that a killed command leaves none behind."""

    def watch() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
