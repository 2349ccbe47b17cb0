"""Episodes side by side in the kernel, on all cores."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from walras.clients.crowds import build_crowd
from walras.gym.markets import compiled
from walras.gym.markets.compiled import DESK, HELD, STAGES
from walras.gym.markets.sources import Recording, Runs, Source
from walras.gym.markets.windows import kernel_for
from walras.gym.sight import ACCOUNT, LOOK, Flags, Floats, Rows
from walras.kernel.crowd import groups_of
from walras.kernel.layout import DONE, END, EVENT, STUCK
from walras.kernel.state import USUAL_EVENTS, Kernel
from walras.lab import SimulationError
from walras.protocol.fundamental import Fundamental

LEARNER = "learner"

_LEAST_FOR_A_THREAD = 32  # Fewer are done before it wakes.


class Kernels:
    """A kernel for each of `count` learners, whose episodes last `seconds` if they have values."""

    def __init__(
        self, source: Source, count: int, slots: int, latency: float, seconds: float, threads: int
    ) -> None:
        self._source, self._latency, self._seconds = source, latency, seconds
        self._kernels: dict[int, Kernel] = {}
        self._desks, self._held = np.zeros(count, DESK), np.zeros((count, slots), HELD)
        self._looks = np.zeros(count, LOOK)  # With no slots, or each number would compile anew.
        self._paths = np.full((count, 1, 2), math.inf)
        self._crowds = [(spec.group, build_crowd(spec)) for spec in source.scenario.crowds]
        threads = max(min(threads, count // _LEAST_FOR_A_THREAD), 1)
        self._edges = [count * lane // threads for lane in range(threads + 1)]
        self._logs = [np.zeros(USUAL_EVENTS, EVENT) for _ in range(threads)]
        self._pool: ThreadPoolExecutor | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_pool": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for row, kernel in self._kernels.items():
            self._desks["address"][row] = kernel.address

    def begin(self, row: int, window: int) -> None:
        source = self._source
        if isinstance(source, Runs):
            kernel = self._kernels[row] = self._new_run(row, source, window)
        elif isinstance(source, Recording) and row not in self._kernels:
            self._kernels[row] = kernel_for(source.tape, source.market)
            self._kernels[row].seat(0, [LEARNER])
        kernel, unsent = self._kernels[row], STAGES * self._held.shape[1]
        learner, times = len(kernel.accounts) - 1, (0.0, 0.0, math.nan, math.nan, 0.0, 0.0)
        self._desks[row] = kernel.address, learner, 0, unsent, 0, *times
        self._held[row] = 0
        if isinstance(source, Recording):
            own = source.windows[window]
            kernel.troops[0].records["row"] = own.row
            reopen = partial(compiled.reopen, self._desks, own.opening)
            self._finish(row, lambda log: reopen(log, row, own.time))

    def step(self, wishes: Rows, acting: Flags, now: Floats, then: Floats, seen: Rows) -> None:
        """Those who are `acting` do so `now`, and all look `then`."""
        desks = self._desks
        desks["sent"][acting], desks["acts"], desks["looks"] = 0, now, then
        if len(self._logs) == 1:
            self._work(wishes, 0)
        else:
            self._pool = self._pool or ThreadPoolExecutor(len(self._logs), "walras-gym")
            lanes = [self._pool.submit(self._work, wishes, lane) for lane in range(len(self._logs))]
            for lane in wait(lanes).done:
                lane.result()
        seen[list(LOOK.names or ())], seen["working"] = self._looks, self._held["lots"]

    def accounts(self, rows: NDArray[np.intp]) -> Rows:
        accounts, scenario = np.zeros(len(rows), ACCOUNT), self._source.scenario
        by_value = scenario.mark == "value" and self._source.market.symbol in scenario.values
        for index, row in enumerate(rows.tolist()):
            self._finish(row, partial(self._catch_up, row))
            desk, tables = self._desks[row], self._kernels[row].tables
            learner = tables["traders"][desk["trader"]]
            mark = tables["markets"]["value"][0] if by_value else desk["mark"]
            accounts[index] = learner["position"], learner["cash"], mark
        return accounts

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown()
        self._pool = None

    def _catch_up(self, row: int, log: tuple[int, int]) -> int:
        return compiled.catch_up(self._desks, self._paths, log, row)

    def _work(self, wishes: Rows, lane: int) -> None:
        row, end = self._edges[lane : lane + 2]
        arrays = self._desks, self._held, wishes, self._paths, self._looks
        while row < end:
            try:
                row, status = compiled.step(*arrays, self._log(lane), row, end, self._latency)
            except Exception as error:
                self._blame(range(row, end), error)
                raise
            if status != DONE:
                self._unblock(row, lane, status)

    def _finish(self, row: int, call: Callable[[tuple[int, int]], int]) -> None:
        while (status := call(self._log(0))) != DONE:
            self._unblock(row, 0, status)

    def _log(self, lane: int) -> tuple[int, int]:
        return self._logs[lane].ctypes.data, len(self._logs[lane])

    def _unblock(self, row: int, lane: int, status: int) -> None:
        kernel = self._kernels[row]
        if status == STUCK:
            now = kernel.header["now"]
            raise SimulationError(f"Time is stuck at {now:.6f} s: a crowd keeps waking at once")
        kernel.tables["events"] = self._logs[lane]
        kernel.make_room()
        self._logs[lane] = kernel.tables["events"]

    def _blame(self, rows: range, error: Exception) -> None:
        for kernel in map(self._kernels.__getitem__, rows):
            if (actor := kernel.header["actor"]) != END:
                who = f"The crowd member {kernel.accounts[actor]!r}"
                raise SimulationError(f"{who} failed: {type(error).__name__}: {error}") from error

    def _new_run(self, row: int, source: Runs, window: int) -> Kernel:
        """As `Simulation.of` sets it up."""
        kernel, market, seed = Kernel(0.0), source.market, source.first_seed + window
        kernel.open(market)
        for name, crowd in self._crowds:
            for group in groups_of(crowd, name, market, 0.0, seed):
                kernel.enrol(0, group, 0.0)
        kernel.seat(0, [LEARNER])
        if spec := source.scenario.values.get(market.symbol):
            value, points = Fundamental(market.symbol, spec, seed), []
            kernel.set_value(market.symbol, value.at(0.0))
            end, tick = source.start(window, self._latency) + self._seconds + 1, float(market.tick)
            while (when := value.next_change) <= end:
                points.append((when, value.at(when) / tick))
            points.append((math.inf, math.nan))
            if (lack := len(points) - self._paths.shape[1]) > 0:
                self._paths = np.pad(self._paths, ((0, 0), (0, lack), (0, 0)), "edge")
            self._paths[row, : len(points)] = points
        return kernel
