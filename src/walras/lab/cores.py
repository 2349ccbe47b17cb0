"""Spreading work over this machine's cores."""

import os
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from typing import TypeVar

from walras.lab.agenda import SimulationError

T = TypeVar("T")
R = TypeVar("R")


def on_cores(
    work: Callable[[T], R], tasks: Sequence[T], workers: int | None
) -> Iterator[tuple[T, R]]:
    """Each task with its result, as they finish. By default there is one worker a core."""
    workers = min(workers or _cores(), len(tasks))
    if workers <= 1:
        yield from ((task, work(task)) for task in tasks)
        return
    # On Ctrl-C the workers end at once and in silence, and the parent speaks for all.
    pool = ProcessPoolExecutor(workers, None, signal.signal, (signal.SIGINT, signal.SIG_DFL))
    try:
        futures = {pool.submit(work, task): task for task in tasks}
        for future in as_completed(futures):
            yield futures[future], future.result()
    except BrokenExecutor:
        raise SimulationError("A worker process died, perhaps for want of memory") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
