"""Independent pieces of work on every core. It pays for code that lets go of the interpreter's lock."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")
_worker = threading.local()
"""In a thread of ours, `abandoned` is an event: nobody waits for its work any more."""


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def stop_if_abandoned() -> None:
    """Long work calls this now and then, so that Ctrl-C or a failure elsewhere ends its thread too."""
    if hasattr(_worker, "abandoned") and _worker.abandoned.is_set():
        raise KeyboardInterrupt


def in_parallel(work: Callable[[Item], Answer], items: Sequence[Item], worth_it: bool = True) -> Iterator[Answer]:
    """The answers, in the order of the items. Work that is already in a thread of these starts no more."""
    if not worth_it or len(items) < 2 or cores() < 2 or hasattr(_worker, "abandoned"):
        yield from map(work, items)
        return
    from concurrent.futures import ThreadPoolExecutor

    abandoned = threading.Event()
    pool = ThreadPoolExecutor(cores(), initializer=setattr, initargs=(_worker, "abandoned", abandoned))
    try:
        yield from pool.map(work, items)
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)
