"""Market buys against value traders, a specialist and the crowd, in the `specialist` engine."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from walras.clients.bots.specialist import Specialist
from walras.clients.equilibrium import Entrant
from walras.clients.seat.terms import on_grid
from walras.lab.simulation import Simulation
from walras.protocol import Event, Fill, Order, number
from walras.protocol.designs.specialist import CleanUp, SpecialistRequest, SpecialistSettings
from walras.theory.specialist import Market, PowerImpact
from walras.theory.specialist.equilibrium import RAREST_ORDER, build

LOT = 1e-4


class Purchase(NamedTuple):
    """A market buy. `premium` is its average price less the value before it, and `last` its last.

    `taken` is what each level of the book sold, and `emptied` those that sold out, from 1.
    """

    size: float
    premium: float
    last: float
    from_specialist: float
    specialists_profit: float
    taken: dict[int, float]
    emptied: set[int]


class StrayingSpecialist(Specialist):
    """Names a price `ticks` above its best."""

    ticks: int = 1

    def on_event(self, event: Event) -> None:
        if isinstance(event, SpecialistRequest):
            best = event.best_price()
            price = None if best is None else best + event.tick * self.ticks
            self.send(CleanUp(event.market, price, event.number))


class Floor:
    """A market whose book is restored, or with a `pace` adjusted, after each order.

    Only buys are sent. A sell leaves the offers alone, so it counts through `buy_probability`.
    The specialist's price is `stray` ticks from its best.
    """

    def __init__(
        self,
        market: Market,
        depths: Sequence[float],
        *,
        pure: bool = False,
        pace: float = 0.0,
        stray: int = 0,
    ) -> None:
        self._market, self._levels, tick = market, len(depths), number(market.tick)
        # The model's grid is laid from the value, and the engine's from zero.
        value = on_grid(market.value, tick, "up") + tick * (1 - number(round(market.first_tick, 9)))
        curve = market.impact if isinstance(market.impact, PowerImpact) else None
        self._value, self._settings = (
            value,
            SpecialistSettings(
                name="X",
                tick=tick,
                lot=number(LOT),
                value=value,
                crowd=number(market.crowd),
                impact=number(market.revealed(1)),
                impact_power=number(curve.exponent if curve else 1),
                window=0.0 if pure else 0.5,
            ),
        )
        self._simulation = Simulation([self._settings], keep_ledger=False)
        self._fills: list[Fill] = []
        self._simulation.on(Fill, self._fills.append)
        self._simulation.add(
            "specialist", StrayingSpecialist(ticks=stray) if stray else Specialist()
        )
        costs = {"cost": market.cost, "chance": market.buy_probability}
        entrant = Entrant(levels=len(depths), depths=depths, pace=pace, **costs)
        self._simulation.add("value-traders", entrant)
        self._simulation.run(1)

    def buy(self, size: float) -> Purchase:
        simulation, qty = self._simulation, on_grid(size, self._settings.lot, "up")
        self._fills.clear()
        simulation.submit(Order("X", round(simulation.now), "buy", qty), "active")
        simulation.run(simulation.now + 1)
        paid = last = sold = profit = 0.0
        taken, emptied = defaultdict[int, float](float), set()
        for fill in (each for each in self._fills if each.side == "sell"):
            last, amount = float(fill.price - self._value), float(fill.qty)
            paid += amount * last
            if fill.account == "specialist":
                sold, profit = amount, amount * (last - self._market.revealed(float(qty)))
            elif fill.account == "value-traders":
                taken[self._level(last)] += amount
                emptied |= set() if fill.left else {self._level(last)}
        return Purchase(float(qty), paid / float(qty), last, sold, profit, taken, emptied)

    def buy_each(self, sizes: Iterable[float]) -> list[Purchase]:
        return [self.buy(size) for size in sizes]

    def depths(self) -> list[float]:
        """The public book, from the first price above the value."""
        offers = self._simulation.books["X"].asks()
        shown = {self._level(float(price - self._value)): float(size) for price, size in offers}
        return [shown.get(level, 0.0) for level in range(1, self._levels + 1)]

    def threshold(self, level: int) -> float:
        """The smallest order that takes all of a level, by bisection."""
        low, high = 0.0, 1.0
        while level not in self.buy(high).emptied and high < 1e9:
            high *= 4
        while high - low > LOT:
            middle = (low + high) / 2
            low, high = (low, middle) if level in self.buy(middle).emptied else (middle, high)
        return high

    def _level(self, premium: float) -> int:
        return round(premium / self._market.tick + 1 - self._market.first_tick)


def equilibrium_floor(market: Market, *, pure: bool = False) -> Floor:
    """Where orders move the value, the book is long and mostly empty. That part is not solved."""

    def break_even(level: int) -> float:
        chance = min(market.cost / market.buy_probability / market.premium(level), 1.0)
        is_undercut = market.sizes.isf(chance) < market.crowd_cutoff(level - 1)
        return 0.0 if is_undercut else market.break_even(level)

    levels = market.crowd_level(float(market.sizes.isf(RAREST_ORDER)))
    depths = build(market, levels, break_even, pure=pure).depths
    top = max((level for level, depth in enumerate(depths, start=1) if depth), default=1)
    return Floor(market, depths[:top], pure=pure)
