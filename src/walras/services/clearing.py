"""The clearing worker: a batch in, prices out. It keeps nothing between jobs."""

import asyncio
import time
from collections.abc import Callable
from functools import partial

from prometheus_client import Summary

from walras.bus import Bus, Presence, persist
from walras.protocol import SYSTEM, Command, Job
from walras.services.errors import SetupError

SOLVES = Summary("walras_solve_seconds", "Time spent clearing batches", ["market"])

ABANDONED_MS = 400
"""A worker touches its job far more often than this. One left so long goes to another worker."""


async def run(bus: Bus, presence: Presence, backend: str = "cpu", device: str = "auto") -> None:
    solve = await asyncio.to_thread(_load_solver, backend, device)

    async def work() -> None:
        await bus.jobs.join()
        await presence.announce_ready()
        while True:
            if taken := await bus.jobs.take(presence.name, ABANDONED_MS):
                await _do(bus, presence.name, solve, *taken)

    await persist(work, "The clearing worker")


def _load_solver(backend: str, device: str) -> Callable[[Job], Command]:
    """Every kernel is compiled before the worker says that it is ready."""
    from walras.clearing import ClearingError, warm_up
    from walras.clearing.jobs import solve

    try:
        warm_up(backend, device)
    except ClearingError as error:
        raise SetupError(f"--device {device}: {error}.") from None
    return partial(solve, backend=backend, device=device)


async def _do(
    bus: Bus, worker: str, solve: Callable[[Job], Command], job_id: bytes, job: Job
) -> None:
    if await bus.directory.now() < job.deadline:
        started = time.perf_counter()
        solving = asyncio.ensure_future(asyncio.to_thread(solve, job))
        while not (await asyncio.wait([solving], timeout=ABANDONED_MS / 4000))[0]:
            await bus.jobs.touch(worker, job_id)
        SOLVES.labels(job.market).observe(time.perf_counter() - started)
        await bus.inbox(job.market).send(SYSTEM, solving.result())
    await bus.jobs.finish(job_id)
