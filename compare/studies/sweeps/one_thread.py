"""Holding linear algebra to one thread. More would sum in another order, which would change a cell's last bits."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from threadpoolctl import ThreadpoolController


@cache
def _linear_algebra() -> "ThreadpoolController":
    import scipy.linalg  # noqa: F401  (its own copy of BLAS must be loaded to be limited)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def _limited_by_a_keeper() -> Iterator[None]:
    """Only the thread that set OpenBLAS's limit can lift it, so a thread is kept for both."""
    with ThreadPoolExecutor(1) as keeper:
        limit = ExitStack()
        keeper.submit(lambda: limit.enter_context(_linear_algebra().limit(limits=1))).result()
        try:
            yield
        finally:
            keeper.submit(limit.close).result()


class _SharedLimit:
    """OpenBLAS has one limit for the whole process, which may be the caller's. So the last part to finish lifts it."""

    def __init__(self) -> None:
        self._lock, self._parts, self._limit = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._parts:
                self._limit.enter_context(_limited_by_a_keeper())
            self._parts += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._parts -= 1
            if not self._parts:
                self._limit.close()


_shared_limit = _SharedLimit()


@contextmanager
def on_one_thread() -> Iterator[None]:
    """For any number of threads at once. Other libraries, such as MKL, have a limit for each."""
    with _shared_limit, _linear_algebra().limit(limits=1):
        yield
