"""Independent pieces of work on every core. It pays for code that lets go of the interpreter's lock."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")
NAME = "macr-worker"


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parallel(work: Callable[[Item], Answer], items: Sequence[Item], worth_it: bool = True) -> Iterator[Answer]:
    """The answers, in the order of the items. Work that is already in a thread of these starts no more."""
    if not worth_it or len(items) < 2 or cores() < 2 or threading.current_thread().name.startswith(NAME):
        yield from map(work, items)
        return
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(cores(), NAME)
    try:
        yield from pool.map(work, items)
    finally:
        pool.shutdown(cancel_futures=True)
