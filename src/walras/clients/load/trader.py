"""One account on one connection: it turns lines into commands, and matches up the answers."""

import asyncio
import contextlib
import itertools
from collections import defaultdict
from collections.abc import Callable

from walras.clients.load.holdings import Holdings
from walras.clients.load.script import Line
from walras.clients.load.tally import Tally
from walras.clients.load.wire import RETRY_SECONDS, Reply, Wire
from walras.clients.network.api import ExchangeError
from walras.protocol import ListOrders
from walras.protocol.frames import Login, Ping, Request

MAX_RESTING = 500
"""With this many orders in a market a trader cancels instead of adding, so books stay bounded."""

_ANSWERS = ("accepted", "amended", "cancelled", "rejected", "error")
_PASSING = ("outcome_unknown", "unavailable", "rate_limited")
_RESENT_AT_ONCE = 500


class Trader(Wire):
    """It has at most one command under way for an order, so an answer is known by its `id`.

    A command is in doubt after `outcome_unknown`, or if its connection broke. Only such a one is
    ever resent, so an answer that the exchange loses in silence stays lost.
    """

    def __init__(self, tally: Tally, answered: Callable[[], object]) -> None:
        super().__init__(tally)
        self.token = ""
        self.holdings = Holdings()
        self.pending: dict[int, tuple[float, str, bool, Line]] = {}
        """By id: when it was due, the event that accepts it, if the order will rest, its line."""
        self._answered = answered
        self._resting: dict[str | None, dict[int, None]] = defaultdict(dict)
        self._last_id = self._swept_id = 0
        self._seqs: dict[str | None, int] = {}
        self._doubts: dict[int, None] = {}
        self._resent: set[int] = set()
        self._resender: asyncio.Task[None] | None = None
        self._was_disturbed = False

    async def log_in(self) -> None:
        """If the tester dies, the gateway cancels its orders."""
        welcome = await self.ask(Login(batch=True, cancel_on_disconnect=True), "welcome")
        self._seqs.update((welcome.seqs or {}).items())

    async def rejoin(self) -> None:
        """Markets that it has not traded in may have been trimmed, so it skips to their ends."""
        self._was_disturbed = True
        ends = (await self.ask(Ping(), "pong")).seqs or {}
        seqs = {m: self._seqs.get(m, 0) if m in self._resting else end for m, end in ends.items()}
        login = Login(self.token, seqs, batch=True, cancel_on_disconnect=True)
        if not (await self.ask(login, "welcome")).resumed:
            raise ExchangeError("gap", "The exchange has lost its events, or has trimmed them.")
        await self.ask(Ping(), "pong")  # What it missed comes first.
        for order_id in self.pending:
            self._doubt(order_id)

    async def close(self) -> None:
        await super().close()
        if self._resender:
            self._resender.cancel()

    def command(self, line: Line, due: float) -> bytes:
        kind, resting = line.kind, self._resting[line.market]
        if kind == "take" or not resting or (kind == "limit" and len(resting) < MAX_RESTING):
            order_id = self._last_id = self._last_id + 1
            self.pending[order_id] = (due, "accepted", kind != "take", line)
            return line.order + order_id.to_bytes(4)
        order_id = next(iter(resting))
        del resting[order_id]
        if kind == "amend":
            self.pending[order_id] = (due, "amended", True, line)
            return line.amend + order_id.to_bytes(4)
        self.pending[order_id] = (due, "cancelled", False, line)
        return line.cancel + order_id.to_bytes(4)

    def expect_cancellations(self) -> None:
        """A `cancel_all` is to end what is left of the orders so far."""
        self._swept_id = self._last_id
        for resting in self._resting.values():
            resting.clear()

    def receive(self, replies: list[Reply], now: float) -> None:
        tally, pending, seqs = self._tally, self.pending, self._seqs
        before = len(pending)
        for reply in replies:
            kind, order_id = reply.type, reply.id
            if seq := reply.seq:
                if seq <= seqs.get(reply.market, 0):  # A copy of a command gets the first answer.
                    tally.repeats += not self._resent
                    continue
                seqs[reply.market] = seq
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
            elif reply.code == "outcome_unknown" or (
                order_id in self._resent and reply.code in _PASSING
            ):
                self._doubt(order_id)
            else:
                del self.pending[order_id]
                tally.refused += 1
        elif kind in _ANSWERS and not self._is_explained(reply, order_id):
            tally.repeats += 1

    def _is_explained(self, reply: Reply, order_id: int) -> bool:
        """Whether an answer that nothing waits for has a cause. A second `accepted` never has.

        A broken connection's orders are cancelled, perhaps ahead of its own cancels. A cancel or
        an amendment has no `ref`, so both copies of one that was resent may run.
        """
        if reply.type == "cancelled":
            self._resting[reply.market].pop(order_id, None)
            return order_id <= self._swept_id or self._was_disturbed
        if reply.type == "error" or reply.code == "unknown_order":
            return self._was_disturbed
        return reply.type != "accepted" and order_id in self._resent

    def _doubt(self, order_id: int) -> None:
        self._doubts[order_id] = None
        if not self._resender or self._resender.done():
            self._resender = asyncio.create_task(self._settle_doubts())

    async def _settle_doubts(self) -> None:
        """A market answers in order: once it answers a later request, the rest never reached it.

        Resending sooner would swell a stalled market's inbox, and could outrun its resend window.
        """
        while self._doubts:
            await asyncio.sleep(RETRY_SECONDS)
            self._doubts = {each: None for each in self._doubts if each in self.pending}
            sent = {
                each: self.pending[each] for each in itertools.islice(self._doubts, _RESENT_AT_ONCE)
            }
            for market in {line.market for *_, line in sent.values()}:
                if await self._has_caught_up(market):
                    for order_id, command in sent.items():
                        if command[3].market == market and self.pending.get(order_id) is command:
                            await self._resend(order_id)

    async def _has_caught_up(self, market: str) -> bool:
        with contextlib.suppress(ExchangeError):
            if self.connected:
                return (await self.ask(Request("?", ListOrders(market)), "?")).type == "answer"
        return False

    async def _resend(self, order_id: int) -> None:
        """Its order is then left alone, so that no late answer passes for another command's."""
        due, kind, _, line = self.pending[order_id]
        self.pending[order_id] = (due, kind, False, line)
        self._doubts.pop(order_id, None)
        self._tally.resent += order_id not in self._resent
        self._resent.add(order_id)
        self._was_disturbed = True
        head = {"accepted": line.order, "amended": line.amend, "cancelled": line.cancel}[kind]
        if self.connected:  # Or else it is in doubt again when the connection is back.
            await self.send(head + order_id.to_bytes(4))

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
