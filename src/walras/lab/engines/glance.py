"""A market of the kernel as it stood at a position of the log."""

from walras.kernel.layout import BUY, LEVEL, NONE, SELL, TERMS
from walras.kernel.state import Rows
from walras.lab.engines.log import LATEST, Log
from walras.lab.engines.venue import P
from walras.protocol import Event, News, Number, Snapshot, Status, Trade
from walras.protocol.book import Levels

_FIELDS: dict[type[Event], str] = {Trade: "trade", Status: "status", News: "news"}


class Glance:
    """The present book, with the newest events undone. `seen` is what `glance` gave."""

    __slots__ = ("_cut", "_is_current", "_log", "_market", "best_ask", "best_bid", "seen")

    def __init__(self, log: Log, market: int, seen: tuple[int, bool, int, int]) -> None:
        self._log, self._market, self.seen = log, market, seen
        self._cut, self._is_current, bid, ask = seen
        prices = log.units[market].prices
        self.best_bid = None if bid == NONE else prices[bid]
        self.best_ask = None if ask == NONE else prices[ask]

    @property
    def seq(self) -> int:
        unseen = self._unseen()
        seq = self._log.kernel.tables["markets"]["seq"][self._market]
        return int(seq - (unseen["kind"] < TERMS).sum())

    @property
    def halted(self) -> bool:
        status = self.latest(Status)
        return bool(status and status.halted)

    @property
    def prices(self) -> dict[str, Number]:
        settings, trade = self._log.kernel.settings[self._market], self.latest(Trade)
        return {settings.symbol: trade.price} if trade else {}

    def bids(self, depth: int | None = None) -> Levels:
        return self._levels(BUY, depth)

    def asks(self, depth: int | None = None) -> Levels:
        return self._levels(SELL, depth)

    def latest(self, kind: type[P]) -> P | None:
        event = (
            self._log.latest(self._market, _FIELDS[kind], self._cut) if kind in _FIELDS else None
        )
        return event if isinstance(event, kind) else None

    def snapshot(self, depth: int | None = None) -> Snapshot[Event]:
        found = (self._log.latest(self._market, field, self._cut) for field in LATEST)
        state = self.bids(depth), self.asks(depth), self.halted, self.prices
        name = self._log.units[self._market].name
        return Snapshot(name, self.seq, *state, [event for event in found if event])

    def _unseen(self) -> Rows:
        rows = self._log.kernel.events(self._cut, self._log.kernel.position)
        return rows.compress(rows["market"] == self._market)

    def _levels(self, side: int, depth: int | None) -> Levels:
        kernel, units, before = self._log.kernel, self._log.units[self._market], {}
        if not self._is_current:
            rows = self._unseen()
            rows = rows[(rows["kind"] == LEVEL) & (rows["side"] == side)][::-1]
            before = dict(zip((side * rows["price"]).tolist(), rows["left"].tolist(), strict=True))
        low = (2 * self._market + (side == SELL)) * kernel.header["width"]
        end = low + kernel.tables["markets"]["bids" if side == BUY else "asks"][self._market]
        start = low if depth is None else max(low, end - depth - len(before))
        sizes = {rung[0]: rung[1] for rung in kernel.tables["rungs"][start:end].tolist()} | before
        ranks = sorted((rank for rank, lots in sizes.items() if lots), reverse=True)[:depth]
        return [(units.prices[side * rank], units.quantities[sizes[rank]]) for rank in ranks]
