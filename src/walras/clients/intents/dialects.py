"""How each design expresses an intent. A design with no dialect of its own gets limit orders."""

from collections.abc import Callable
from typing import ClassVar, TypeVar

from walras.clients.intents.intents import Ladder, Need, Working
from walras.clients.seat.bot import Bot
from walras.clients.seat.terms import on_grid
from walras.protocol import SIGN, Event, Number, Settings, Side
from walras.protocol.designs.session import SessionStatus
from walras.protocol.designs.workup import WorkupStatus

D = TypeVar("D", bound="type[Dialect]")

_DIALECTS: dict[str, type["Dialect"]] = {}


def dialect(design: str) -> Callable[[D], D]:
    """Class decorator: intent traders speak this dialect in markets of a design."""

    def register(kind: D) -> D:
        _DIALECTS[design] = kind
        return kind

    return register


def dialect_of(market: Settings) -> type["Dialect"]:
    return _DIALECTS.get(market.design, Dialect)


class Dialect:
    """Limit orders. `lit` is the bot's market, or the reference market if that one has one."""

    rules: ClassVar[tuple[str, ...]] = ()
    """The traders' parameters that matter in this dialect and not in every other."""

    blind = True
    """Whether `take` also tries where it cannot see what stands."""

    def __init__(self, bot: Bot) -> None:
        self.bot = bot
        self.book = bot.book()
        self.market, self.instrument = self.book.market, self.book.instrument
        self.lit = self.book.settings.follows or self.market
        self.quotes: dict[tuple[Side, int], Working] = {}

    def work(self, need: Need, value: float) -> None:
        """Rest in the book, and give up more of the premium as the deadline nears."""
        self.keep(need, self.lit, need.price(value, need.concession))

    def quote(self, ladder: Ladder, *, refill: bool) -> None:
        """Move one side's quotes. With `refill`, also restore what has traded."""
        side, bot = ladder.side, self.bot
        sizes = {order.id: order.qty for order in bot.open_orders(self.lit)}
        size = on_grid(ladder.size, bot.book(self.lit).settings.lot, "down")
        for level in range(ladder.levels):
            price = self._on_tick(self.lit, side, ladder.best - SIGN[side] * level * ladder.step)
            known = self.quotes.get((side, level))
            if known and known.id in sizes:
                short = refill and sizes[known.id] != size
                if not size:
                    bot.cancel(self.lit, known.id)
                elif short or price != known.terms:
                    bot.amend(self.lit, known.id, price=price, qty=size if short else None)
                self.quotes[side, level] = known._replace(terms=price)
            elif refill and size:
                sent = bot.order(self.lit, side, size, price)
                self.quotes[side, level] = Working(self.lit, sent, price)

    def take(self, side: Side, qty: float, limit: float) -> None:
        """Trade with whatever stands within a limit, and leave nothing behind."""
        book = self.bot.book(self.lit)
        best = book.best_ask if side == "buy" else book.best_bid
        if best is not None and within(side, best, limit):
            self.bot.order(self.lit, side, qty, limit, tif="ioc")

    def is_cue(self, event: Event) -> bool:
        """Whether a public event is a reason to look at each need again."""
        return False

    def keep(self, need: Need, market: str, price: float) -> None:
        """Have a need's one order stand in a market at a price.

        An order elsewhere must be gone before the next is sent, or both might fill.
        """
        limit, working = self._on_tick(market, need.side, price), need.working
        if working is None:
            if need.left >= self.bot.book(market).settings.lot:
                sent = self.bot.order(market, need.side, need.left, limit, expires=need.deadline)
                need.working = Working(market, sent, limit)
        elif working.market != market:
            self.withdraw(need)
        elif working.terms not in (None, limit):
            self.bot.amend(market, working.id, price=limit)
            need.working = working._replace(terms=limit)

    def withdraw(self, need: Need) -> None:
        if need.working and need.working.terms is not None:
            self.bot.cancel(need.working.market, need.working.id)
            need.working = need.working._replace(terms=None)

    def _on_tick(self, market: str, side: Side, price: float) -> Number:
        tick = self.bot.book(market).settings.tick
        return on_grid(price, tick, "down" if side == "buy" else "up")


def within(side: Side, price: Number, limit: float) -> bool:
    return SIGN[side] * (limit - float(price)) > -1e-9


@dialect("call")
class CallDialect(Dialect):
    rules = ("blind",)

    def take(self, side: Side, qty: float, limit: float) -> None:
        """Orders are sealed, so it bids without knowing whether any is stale."""
        if self.blind:
            self.bot.order(self.market, side, qty, limit, tif="ioc")


@dialect("workup")
class WorkupDialect(Dialect):
    rules = ("bargain", "blind")

    def work(self, need: Need, value: float) -> None:
        """Join a workup whose price is a bargain, ahead of the time."""
        status = self.book.latest(WorkupStatus)
        bargain, usual = need.price(value, need.tactics.bargain), need.price(value, need.concession)
        is_open = status is not None and status.phase == "open"
        if status and is_open and within(need.side, status.price, bargain):
            usual = SIGN[need.side] * max(SIGN[need.side] * p for p in (usual, float(status.price)))
        self.keep(need, self.market, usual)

    def take(self, side: Side, qty: float, limit: float) -> None:
        """A workup's queue is not displayed, but its price is."""
        status = self.book.latest(WorkupStatus)
        if self.blind and status and status.phase == "open" and within(side, status.price, limit):
            self.bot.order(self.market, side, qty, limit, tif="ioc")
        else:
            super().take(side, qty, limit)

    def is_cue(self, event: Event) -> bool:
        return isinstance(event, WorkupStatus)


@dialect("dark")
class DarkDialect(Dialect):
    rules = ("bargain", "wait", "blind")

    def work(self, need: Need, value: float) -> None:
        """Wait in the pool at first, then go to the lit book."""
        if need.urgency < need.tactics.wait:
            self.keep(need, self.market, need.price(value, need.tactics.bargain))
        else:
            super().work(need, value)

    def take(self, side: Side, qty: float, limit: float) -> None:
        """The pool first, since taking the lit quote would move the midpoint."""
        middle = self.bot.book(self.lit).mid
        if self.blind and middle is not None and within(side, middle, limit):
            self.bot.order(self.market, side, qty, limit, tif="ioc")
        super().take(side, qty, limit)


@dialect("session")
class SessionDialect(Dialect):
    rules = ("bargain", "wait", "blind")

    def work(self, need: Need, value: float) -> None:
        """Try the sessions at first, then go to the lit book."""
        if need.urgency >= need.tactics.wait and self.lit != self.market:
            super().work(need, value)
        elif self._open_at() is not None:
            share = max(need.concession, need.tactics.bargain)
            self.keep(need, self.market, need.price(value, share))

    def quote(self, ladder: Ladder, *, refill: bool) -> None:
        if self.lit != self.market:
            super().quote(ladder, refill=refill)

    def take(self, side: Side, qty: float, limit: float) -> None:
        """A session keeps its price when the value moves."""
        super().take(side, qty, limit)
        if self.blind and (price := self._open_at()) is not None and within(side, price, limit):
            self.bot.order(self.market, side, qty, limit)

    def is_cue(self, event: Event) -> bool:
        return isinstance(event, SessionStatus) and event.open

    def _open_at(self) -> Number | None:
        status = self.book.latest(SessionStatus)
        return status.price if status and status.open else None
