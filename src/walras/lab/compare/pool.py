"""Where runs happen: in this process, on the local cores or on a Dask cluster.

A run depends on its task alone, so the place changes no figure.
"""

import os
import signal
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, ProcessPoolExecutor, as_completed
from typing import NamedTuple

from walras.lab.agenda import SimulationError
from walras.lab.compare.metrics import Outcome, measure
from walras.protocol import Scenario, unpack
from walras.protocol.plugins import load_module

CONNECT_SECONDS = 10


class Task(NamedTuple):
    """`scenario` is packed, since a worker can read it only once it has loaded the plug-ins."""

    plugins: tuple[str, ...]
    scenario: bytes
    seed: int


def perform(task: Task) -> tuple[Task, Outcome]:
    for plugin in task.plugins:
        try:
            load_module(plugin)
        except ImportError as error:
            raise ValueError(f"A worker cannot load the plug-in {plugin}: {error}") from None
    scenario = unpack(task.scenario, Scenario)
    try:
        return task, measure(scenario, task.seed)
    except SimulationError as error:
        design = scenario.markets[-1].design
        raise SimulationError(f"Under {design}, with seed {task.seed}: {error}") from error


def perform_all(
    tasks: Sequence[Task], workers: int | None, scheduler: str | None
) -> Iterator[tuple[Task, Outcome]]:
    """Each task with its outcome, as they finish."""
    if scheduler:
        return _on_dask(tasks, scheduler)
    workers = min(workers or _cores(), len(tasks))
    return _on_cores(tasks, workers) if workers > 1 else map(perform, tasks)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _on_cores(tasks: Sequence[Task], workers: int) -> Iterator[tuple[Task, Outcome]]:
    # On Ctrl-C the workers end at once and in silence, and the parent speaks for all.
    pool = ProcessPoolExecutor(workers, None, signal.signal, (signal.SIGINT, signal.SIG_DFL))
    try:
        for future in as_completed([pool.submit(perform, task) for task in tasks]):
            yield future.result()
    except BrokenExecutor:
        raise SimulationError("A worker process died, perhaps for want of memory") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _on_dask(tasks: Sequence[Task], scheduler: str) -> Iterator[tuple[Task, Outcome]]:
    try:
        import distributed
    except ImportError:
        raise ValueError("A scheduler needs Dask: install walras[dask].") from None
    try:
        client = distributed.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"Cannot reach a Dask scheduler at {scheduler}: {error}") from None
    with client:
        futures = client.map(perform, tasks, pure=False)
        try:
            for future in distributed.as_completed(futures, loop=client.loop):
                yield future.result()
        except (distributed.KilledWorker, CancelledError, OSError) as error:
            raise SimulationError(f"The cluster lost a run: {error}") from None
