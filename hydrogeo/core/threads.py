"""Worker threads, and keeping BLAS to one thread while they, or small matrices, are at work."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_holders: list[tuple[ThreadPoolExecutor, Any]] = []


class ThreadPool(ThreadPoolExecutor):
    """Threads whose warnings and progress reach the run that gave them their tasks."""

    def submit(self, work: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return super().submit(copy_context().run, work, *args, **kwargs)


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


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
