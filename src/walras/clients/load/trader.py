"""One account on one connection: it turns lines into commands, and matches up the answers."""

from collections import defaultdict
from collections.abc import Callable

from walras.clients.load.holdings import Holdings
from walras.clients.load.script import Line
from walras.clients.load.tally import Tally
from walras.clients.load.wire import Reply, Wire

MAX_RESTING = 500
"""With this many orders in a market a trader cancels instead of adding, so books stay bounded."""

_ANSWERS = ("accepted", "amended", "cancelled", "rejected", "error")


class Trader(Wire):
    """It has at most one command under way for an order, so an answer is known by its `id`."""

    def __init__(self, tally: Tally, answered: Callable[[], object]) -> None:
        super().__init__(tally.broken)
        self.token = ""
        self.holdings = Holdings()
        self.pending: dict[int, tuple[float, str, bool]] = {}
        """By id: when it was due, the type of event that accepts it, and if the order will rest."""
        self._tally = tally
        self._answered = answered
        self._resting: dict[str | None, dict[int, None]] = defaultdict(dict)
        self._last_id = self._swept_id = 0

    def command(self, line: Line, due: float) -> bytes:
        kind, resting = line.kind, self._resting[line.market]
        if kind == "take" or not resting or (kind == "limit" and len(resting) < MAX_RESTING):
            order_id = self._last_id = self._last_id + 1
            self.pending[order_id] = (due, "accepted", kind != "take")
            return line.order + order_id.to_bytes(4)
        order_id = next(iter(resting))
        del resting[order_id]
        if kind == "amend":
            self.pending[order_id] = (due, "amended", True)
            return line.amend + order_id.to_bytes(4)
        self.pending[order_id] = (due, "cancelled", False)
        return line.cancel + order_id.to_bytes(4)

    def expect_cancellations(self) -> None:
        """A `cancel_all` is to end what is left of the orders so far."""
        self._swept_id = self._last_id
        self._resting.clear()

    def receive(self, replies: list[Reply], now: float) -> None:
        tally, pending = self._tally, self.pending
        before = len(pending)
        for reply in replies:
            kind, order_id = reply.type, reply.id
            if order_id is None:
                self._take_other(reply, now)
            elif kind == "fill":
                tally.fills += 1
                self.holdings.fills[
                    reply.market, reply.side, reply.price, reply.qty, reply.fee
                ] += 1
                if reply.left == "0":
                    self._resting[reply.market].pop(order_id, None)
            elif kind == "cancelled" and reply.reason != "requested":
                self._resting[reply.market].pop(order_id, None)
            elif (sent := pending.get(order_id)) is None or kind != sent[1]:
                self._take_refusal(reply, order_id, now)
            else:
                del pending[order_id]
                tally.latencies.append(now - sent[0])
                if sent[2]:
                    self._resting[reply.market][order_id] = None
        tally.waiting -= before - len(pending)
        self._answered()

    def _take_refusal(self, reply: Reply, order_id: int, now: float) -> None:
        """Anything about an order but the acceptance that it is waiting for."""
        tally, kind = self._tally, reply.type
        if kind in ("rejected", "error") and order_id in self.pending:
            tally.rejections[reply.code] += 1
            if kind == "rejected":
                tally.latencies.append(now - self.pending.pop(order_id)[0])
            elif reply.code != "outcome_unknown":  # After that one, the answer is still to come.
                del self.pending[order_id]
                tally.refused += 1
        elif kind in _ANSWERS and not (kind == "cancelled" and order_id <= self._swept_id):
            tally.repeats += 1

    def _take_other(self, reply: Reply, now: float) -> None:
        if reply.type not in ("flow_fills", "transfer"):
            super().receive([reply], now)
            return
        self.holdings.post(reply)
        self._tally.fills += len(reply.ids)
        resting = self._resting[reply.market]
        for order_id, left in zip(reply.ids, reply.left or (), strict=True):
            if left == "0":
                resting.pop(order_id, None)
