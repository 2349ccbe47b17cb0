"""Sending on a timetable, and measuring from that timetable."""

import asyncio
import contextlib
import itertools
import math
import time
from collections import Counter
from collections.abc import Callable

import numpy as np
from aiohttp import WSMsgType

from walras.clients.load.plan import Plan
from walras.clients.load.report import KEEPING_UP, Sample, Step
from walras.clients.load.script import Line
from walras.clients.load.tally import Histogram, Tally
from walras.clients.load.trader import Trader

MAX_WAITING = 50_000
"""Unanswered orders at which sending pauses. Their clocks run all the same."""

DRAINING_ROUNDS = 10
"""How many times a run's end waits `patience` for a backlog, if each time some of it went."""

_BURST = 500  # Orders sent before the answers get a turn.
_TIMER_SECONDS = 0.001
_SAMPLE_SECONDS = 1.0

clock = time.perf_counter


class Driver:
    def __init__(
        self,
        plan: Plan,
        script: list[Line],
        progress: Callable[[Sample], None],
        trader: type[Trader] = Trader,
    ) -> None:
        self.tally = Tally()
        self.traders = [trader(self.tally, self._wake) for _ in range(plan.connections)]
        self.histogram = Histogram()
        self.timeline: list[Sample] = []
        self.steps: list[Step] = []
        self.orders_left = plan.max_orders
        self.plan = plan
        self._progress = progress
        self._lines = itertools.cycle(script)
        self._turns = itertools.cycle(self.traders)
        self._answers = asyncio.Event()
        self._began = self._sampled = 0.0
        self._step = Histogram()
        self._sent = self._answered = 0

    async def step(self, rate: float | None, seconds: float, window: int = MAX_WAITING) -> Step:
        """Send at `rate`, and wait for the answers. With no rate, keep `window` orders waiting."""
        tally = self.tally
        count = min(self.orders_left, math.ceil(rate * seconds)) if rate else self.orders_left
        self._step, self._sent, self._answered = Histogram(), 0, 0
        tally.rejections, refused = Counter(), tally.refused
        start, cpu = clock(), time.process_time()
        self._began, self._sampled = self._began or start, start
        sampler = asyncio.create_task(self._keep_sampling(rate))
        try:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(
                    (count / rate if rate else seconds) + self.plan.patience
                ):
                    await self._send(rate, count, window, start, start + seconds)
                    await self._all_answers()
        finally:
            sampler.cancel()
        took = max(clock() - start, count / rate if rate else 0)
        self._sample(rate)
        unsent = count - self._sent if rate else 0
        self._record_overdue(start + np.arange(self._sent, self._sent + unsent) / (rate or 1))
        self.histogram.include(self._step)
        self.orders_left -= self._sent
        throughput = self._answered / took
        step = Step(
            rate=rate,
            seconds=took,
            sent=self._sent,
            unsent=unsent,
            answered=self._answered + tally.refused - refused,
            throughput=throughput,
            latency_ms=self._step.summary(),
            rejections=dict(tally.rejections),
            saturated=rate is None or throughput < KEEPING_UP * rate,
            tester_cpu=(time.process_time() - cpu) / took,
        )
        self.steps.append(step)
        return step

    async def drain(self) -> int:
        """Let a saturated exchange work off its backlog. Gives the number of late answers."""
        tally, waiting = self.tally, self.tally.waiting
        for _ in range(DRAINING_ROUNDS):
            before = tally.waiting
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(self.plan.patience):
                    await self._all_answers()
            if tally.waiting == before:
                break
        return waiting - tally.waiting

    async def _all_answers(self) -> None:
        while self.tally.waiting and not self.tally.broken:
            await self._next_answer()

    async def _send(
        self, rate: float | None, count: int, window: int, start: float, end: float
    ) -> None:
        tally = self.tally
        while self._sent < count and not tally.broken:
            now = clock()
            if not rate and now >= end:
                return
            due = min(int((now - start) * rate) + 1, count) if rate else count
            ready = min(due - self._sent, window - tally.waiting, _BURST)
            if tally.waiting >= window:
                await self._next_answer()
            elif not rate:
                await self._burst(ready, now, 0.0)
            elif ready:
                await self._burst(ready, start + self._sent / rate, 1 / rate)
            else:
                await asyncio.sleep(max(start + self._sent / rate - now, _TIMER_SECONDS))

    async def _burst(self, count: int, due: float, spacing: float) -> None:
        tally, lines, turns, per_frame = self.tally, self._lines, self._turns, self.plan.per_frame
        while count:
            trader = next(turns)
            if per_frame == 1:
                size, frame = 1, trader.command(next(lines), due)
            else:
                size = min(per_frame, count)
                commands = (trader.command(next(lines), due + n * spacing) for n in range(size))
                frame = b"\xdc" + size.to_bytes(2) + b"".join(commands)  # A MessagePack list.
            count -= size
            due += size * spacing
            self._sent += size
            tally.waiting += size
            try:
                if trader.connected:
                    await trader.socket.send_frame(frame, WSMsgType.BINARY)
            except ConnectionError:
                continue  # It goes once the trader is back, as does all that falls due meanwhile.
        await asyncio.sleep(0)

    def _wake(self) -> None:
        self._answers.set()

    async def _next_answer(self) -> None:
        self._answers.clear()
        await self._answers.wait()

    def _record_overdue(self, unsent: np.ndarray) -> None:
        """An order without an answer has waited at least until now, and counts as that."""
        unanswered = [sent[0] for trader in self.traders for sent in trader.pending.values()]
        waits = clock() - np.concatenate([unsent, unanswered])
        self._step.record(waits[waits > 0])

    async def _keep_sampling(self, rate: float | None) -> None:
        while True:
            await asyncio.sleep(_SAMPLE_SECONDS)
            self._sample(rate)
            self._wake()  # A broken connection brings no answer to wake the sender.

    def _sample(self, rate: float | None) -> None:
        now, latencies, histogram = clock(), self.tally.latencies, Histogram()
        histogram.record(latencies)
        self._step.include(histogram)
        self._answered += len(latencies)
        if (span := now - self._sampled) > _SAMPLE_SECONDS / 4 or not self.timeline:
            measures = (len(latencies) / span, self.tally.waiting, histogram.summary())
            self.timeline.append(Sample(now - self._began, rate, *measures))
            self._progress(self.timeline[-1])
        self._sampled = now
        latencies.clear()
