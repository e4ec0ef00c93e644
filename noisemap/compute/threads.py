"""Work on threads that stops soon after an error or Ctrl-C."""

import ctypes
import os
import sys
import threading
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import TypeVar

from noisemap.messages.findings import Cancelled
from noisemap.propagation.model import Stopped, never

T = TypeVar("T")
R = TypeVar("R")

POLL_S = 0.2  # on Windows, Ctrl-C does not interrupt a wait
GRACE_S = 2.0  # a thread that is compiling a kernel cannot be stopped, and is left behind


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def release_memory() -> None:
    """Hand freed memory back. glibc keeps what a thread has freed for that thread, so the stages would add up."""
    if sys.platform == "linux" and hasattr(library := ctypes.CDLL(None), "malloc_trim"):
        library.malloc_trim(0)


def each(
    items: Iterable[T], work: Callable[[T, Stopped], R], threads: int, cancelled: Stopped = never
) -> Generator[tuple[int, R], None, None]:
    """Yield each item's index and result as it finishes. Only a few items are under way at a time."""
    stop, waiting = threading.Event(), enumerate(items)
    pool = ThreadPoolExecutor(threads, thread_name_prefix="noisemap")
    running: dict[Future[R], int] = {}
    try:
        while True:
            if cancelled():
                raise Cancelled
            for index, item in islice(waiting, 2 * threads - len(running)):
                running[pool.submit(work, item, stop.is_set)] = index
            if not running:
                return
            for future in wait(running, POLL_S, FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
    finally:
        stop.set()
        pool.shutdown(wait=not running, cancel_futures=True)
        wait([future for future in running if not future.cancelled()], GRACE_S)


def in_order(work: Callable[[T], R], items: Iterable[T], threads: int) -> list[R]:
    """Return the results in the order of the items."""
    found = dict(each(items, lambda item, _: work(item), threads))
    return [found[index] for index in range(len(found))]
