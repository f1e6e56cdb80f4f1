"""Independent pieces of work on every core, each in a process of its own. It pays for work that takes seconds."""

import os
import pickle
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")
IDLE_S = 10
"""A worker that has had nothing to do for so long ends, and gives its memory back."""


def in_processes(work: Callable[[Item], Answer], items: Iterable[Item]) -> Iterator[Answer]:
    """The answers, in the order of the items. An item is made only shortly before a worker is free for it."""
    from joblib import Parallel, delayed
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    # joblib replaces a worker that has been idle or has grown. It warns of that, though no work is lost.
    warnings.filterwarnings("ignore", category=UserWarning, module=TerminatedWorkerError.__module__)
    pool = Parallel(
        n_jobs=-1,
        return_as="generator",
        batch_size=1,
        pre_dispatch="n_jobs + 1",
        max_nbytes=None,
        idle_worker_timeout=IDLE_S,
        initializer=_end_with,
        initargs=(os.getpid(),),
    )
    try:
        yield from pool(delayed(_unpacked)(work, packed) for packed in map(pickle.dumps, items))
    except TerminatedWorkerError:
        raise MemoryError("the system ended a worker, which it does when memory runs out") from None


def _unpacked(work: Callable[[Item], Answer], packed: bytes) -> Answer:
    """joblib keeps each item until its answer is in, and an item takes less memory when it is packed."""
    return work(pickle.loads(packed))


def end_workers() -> None:
    """Give their memory back now. Otherwise they wait a little for more work."""
    from joblib.externals.loky import get_reusable_executor

    get_reusable_executor(reuse=True).shutdown()


def _end_with(parent: int) -> None:
    """A worker would otherwise outlive a parent that is killed, and keep its memory."""
    import psutil

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            psutil.Process(parent).wait()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
