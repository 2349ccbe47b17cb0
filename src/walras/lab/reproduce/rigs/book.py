"""Patient and impatient traders in the `book` engine."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict
from itertools import pairwise
from typing import Any, NamedTuple

from walras.clients.equilibrium import ImpatientTraders, Outsiders, PatientTraders
from walras.lab.simulation import Simulation
from walras.protocol import Accepted, Book, Event, Fill, Order, OrderId, Side, number
from walras.protocol.designs.book import BookSettings
from walras.theory.book import Market

TICK = 1e-7
State = tuple[int, int]

# Table 1 has quotes below B, which is zero.
SETTINGS = BookSettings(name="X", tick=number(TICK), negative_prices=True)
_SETTLED = 1e-8
"""Nobody has any latency, so this long after an arrival all have reacted to it."""


class Spell(NamedTuple):
    """The book from one arrival or exit to the next. A side without orders quotes A or B."""

    start: float
    state: State
    bid: float
    ask: float
    sellers: tuple[OrderId, ...]
    after_market_sell: bool


class Session:
    """One run, and its record: the book's spells, and when and for what each seller sold."""

    def __init__(self, market: Market, seed: int = 0, sides: int = 1, waiting: int = 0) -> None:
        self.market, self.sides = market, sides
        self.spells: list[Spell] = []
        self.sales: dict[OrderId, tuple[float, float]] = {}
        self._counted = 0  # The spells that began within the run's duration.
        self._sellers: dict[OrderId, None] = {}
        self._noting = self._market_sell = False
        self._simulation = Simulation([SETTINGS], seed=seed, keep_ledger=False)
        self._simulation.observe(self._hear)
        self._simulation.add("outsiders", Outsiders(high=market.high, low=market.low), latency=0)
        self._terms: dict[str, Any] = asdict(market) | {"sides": sides}
        self._waiting = waiting

    def freeze(self) -> list[float]:
        """Let the `waiting` sellers quote, with nobody to come. Gives the public offers."""
        sellers = PatientTraders(waiting=self._waiting, arrivals=False, **self._terms)
        self._simulation.add("sellers", sellers, latency=0)
        self._simulation.run(2 * _SETTLED)
        offers = self._simulation.books["X"].asks()
        return [float(price) for price, size in offers for _ in range(int(size))]

    def sweep(self, units: int) -> list[float]:
        """The price of each unit of a market buy."""
        events = self._simulation.submit(Order("X", 1, "buy", number(units)), "probe")
        fills = [each for each in events if isinstance(each, Fill) and each.account == "probe"]
        return [float(fill.price) for fill in fills for _ in range(int(fill.qty))]

    def run(self, duration: float) -> None:
        """Trade for `duration`, and then until all who were waiting by then have sold."""
        simulation = self._open()
        simulation.run(duration)
        self._counted = len(self.spells)
        waiting = set(self._sellers)
        while not waiting <= self.sales.keys() or len(self.spells) == self._counted:
            simulation.run(simulation.now + 1)

    def fill_up(self, sellers: int, duration: float) -> float:
        """Trade for `duration`, and until this many sellers wait at once. Gives that time."""
        simulation, seen = self._open(), 0
        simulation.run(duration)
        while not (full := [each for each in self.spells[seen:] if each.state[0] >= sellers]):
            seen = len(self.spells)
            simulation.run(simulation.now + duration / 4)
        return full[0].start

    def front_utility(self) -> float:
        """Trade until the first in line of the `waiting` sellers has sold. Gives his utility."""
        simulation = self._open()
        simulation.run(2 * _SETTLED)
        front = next(iter(self._sellers))  # A bot sends its front order first.
        while front not in self.sales:
            simulation.run(simulation.now + 1)
        sold, price = self.sales[front]
        return price - self.market.waiting_cost * sold

    def lengths(self) -> Iterator[tuple[Spell, float]]:
        for spell, following in pairwise(self.spells[: self._counted + 1]):
            yield spell, following.start - spell.start

    def utilities(self) -> dict[State, list[float]]:
        """For each visit to a state and each seller there: his price less his wait from then on."""
        found: dict[State, list[float]] = defaultdict(list)
        for spell in self.spells[: self._counted]:
            for seller in spell.sellers:
                sold, price = self.sales[seller]
                found[spell.state].append(price - self.market.waiting_cost * (sold - spell.start))
        return found

    def _open(self) -> Simulation:
        simulation, market = self._simulation, self.market
        sides: list[tuple[Side, Side, int]] = [("sell", "buy", self._waiting), ("buy", "sell", 0)]
        for side, other, waiting in sides[: self.sides]:
            makers = PatientTraders(side=side, waiting=waiting, **self._terms)
            simulation.add(f"{side}ers", makers, latency=0)
            if market.impatient:
                takers = ImpatientTraders(side=other, rate=market.impatient, larger=market.larger)
                simulation.add(f"impatient-{other}ers", takers, latency=0)
        return simulation

    def _hear(self, events: list[Event]) -> None:
        now = self._simulation.now
        for event in events:
            if isinstance(event, Accepted):
                if event.account == "sellers":
                    self._sellers[event.id] = None
                self._market_sell |= event.account == "impatient-sellers"
            elif isinstance(event, Fill) and event.account == "sellers":
                del self._sellers[event.id]
                self.sales[event.id] = now, float(event.price)
        if not self._noting:
            self._noting = True
            self._simulation.call_at(now + _SETTLED, self._note)

    def _note(self) -> None:
        book = self._simulation.books["X"]
        state = len(self._sellers), int(sum(size for _, size in book.bids()))
        bid = self.market.low if book.best_bid is None else float(book.best_bid)
        ask = self.market.high if book.best_ask is None else float(book.best_ask)
        now, sellers = self._simulation.now, tuple(self._sellers)
        self.spells.append(Spell(now, state, bid, ask, sellers, self._market_sell))
        self._noting = self._market_sell = False


def settle(market: Market, sellers: int, buyers: int) -> State:
    """Who still waits, once the more numerous side has quoted and then the other has come."""
    simulation = Simulation([SETTINGS], keep_ledger=False)
    simulation.add("outsiders", Outsiders(high=market.high, low=market.low), latency=0)
    for waiting, side in sorted([(sellers, "sell"), (buyers, "buy")], reverse=True):
        bot = PatientTraders(side=side, sides=2, waiting=waiting, arrivals=False, **asdict(market))
        simulation.add(f"{side}ers", bot, latency=0)
        simulation.run(simulation.now + _SETTLED)
    return depth(simulation.books["X"])


def depth(book: Book) -> State:
    """The numbers of sellers and of buyers."""
    return int(sum(size for _, size in book.asks())), int(sum(size for _, size in book.bids()))


def play(market: Market, seeds: list[int], duration: float, sides: int = 1) -> list[Session]:
    sessions = [Session(market, seed, sides) for seed in seeds]
    for session in sessions:
        session.run(duration)
    return sessions
