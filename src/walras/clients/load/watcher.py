"""How late the results of batch auctions arrive."""

import time

from walras.clients.load.report import Batches
from walras.clients.load.tally import Histogram, Tally
from walras.clients.load.wire import Reply, Wire
from walras.protocol import pack
from walras.protocol.frames import Subscribe


class Watcher(Wire):
    """Each `batch` event says when the next is due, by the exchange's clock."""

    def __init__(self, intervals: dict[str, float], tally: Tally) -> None:
        super().__init__(tally)
        self._intervals = intervals
        self._offset = 0.0
        self._due: dict[str, float] = {}
        self._lateness: dict[str, list[float]] = {market: [] for market in intervals}
        self._late = dict.fromkeys(intervals, 0)

    async def watch(self) -> None:
        """The exchange may be on another machine, so its clock is set by the quickest ping."""
        trips = []
        for _ in range(5):
            sent = time.perf_counter()
            there, trip = await self.ping(), time.perf_counter() - sent
            trips.append((trip, there - sent - trip / 2))
        self._offset = min(trips)[1]
        await self.rejoin()

    async def rejoin(self) -> None:
        self._due.clear()
        await self.send(pack([Subscribe(market) for market in self._intervals]))

    def receive(self, replies: list[Reply], now: float) -> None:
        super().receive(replies, now)
        for reply in replies:
            if reply.type == "batch" and (market := reply.market) and reply.next:
                if market in self._due:
                    lateness = now + self._offset - self._due[market]
                    self._lateness[market].append(lateness)
                    self._late[market] += bool(reply.failure) or lateness > self._intervals[market]
                self._due[market] = reply.next

    def summary(self) -> list[Batches]:
        summaries = []
        for market, lateness in self._lateness.items():
            histogram = Histogram()
            histogram.record(lateness)
            summaries.append(
                Batches(market, len(lateness), self._late[market], histogram.summary())
            )
        return summaries
