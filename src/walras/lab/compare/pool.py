"""Where runs happen: in this process, on the local cores or on a Dask cluster.

A run depends on its task alone, so the place changes no figure.
"""

from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from typing import NamedTuple

from walras.lab.agenda import SimulationError
from walras.lab.compare.metrics import Outcome, measure
from walras.lab.cores import on_cores
from walras.protocol import Scenario, unpack
from walras.protocol.plugins import load_module

CONNECT_SECONDS = 10


class Task(NamedTuple):
    """`scenario` is packed, since a worker can read it only once it has loaded the plug-ins."""

    plugins: tuple[str, ...]
    scenario: bytes
    seed: int


def perform(task: Task) -> Outcome:
    for plugin in task.plugins:
        try:
            load_module(plugin)
        except ImportError as error:
            raise ValueError(f"A worker cannot load the plug-in {plugin}: {error}") from None
    scenario = unpack(task.scenario, Scenario)
    try:
        return measure(scenario, task.seed)
    except SimulationError as error:
        design = scenario.markets[-1].design
        raise SimulationError(f"Under {design}, with seed {task.seed}: {error}") from error


def perform_all(
    tasks: Sequence[Task], workers: int | None, scheduler: str | None
) -> Iterator[tuple[Task, Outcome]]:
    """Each task with its outcome, as they finish."""
    return _on_dask(tasks, scheduler) if scheduler else on_cores(perform, tasks, workers)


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
        futures = dict(zip(client.map(perform, tasks, pure=False), tasks, strict=True))
        try:
            for future in distributed.as_completed(list(futures), loop=client.loop):
                yield futures[future], future.result()
        except (distributed.KilledWorker, CancelledError, OSError) as error:
            raise SimulationError(f"The cluster lost a run: {error}") from None
