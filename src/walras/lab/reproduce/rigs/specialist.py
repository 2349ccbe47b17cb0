"""Market buys against value traders, a specialist and the crowd, in the `specialist` engine."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from walras.clients.bots.specialist import Specialist
from walras.clients.equilibrium import Entrant
from walras.clients.terms import on_grid
from walras.lab.simulation import Simulation
from walras.protocol import Fill, Order, number
from walras.protocol.designs.specialist import SpecialistSettings
from walras.theory.specialist import Market

LOT = 1e-4


class Purchase(NamedTuple):
    """A market buy. `premium` is its average price less the value, and `emptied` counts from 1."""

    size: float
    premium: float
    from_specialist: float
    emptied: set[int]


class Floor:
    """A market whose book is restored, or with a `pace` adjusted, after each order.

    Only buys are sent. A sell leaves the offers alone, so it counts through `buy_probability`.
    """

    def __init__(
        self, market: Market, depths: Sequence[float], *, pure: bool = False, pace: float = 0.0
    ) -> None:
        self._market, self._levels = market, len(depths)
        self._settings = SpecialistSettings(
            name="X",
            tick=number(market.tick),
            lot=number(LOT),
            value=number(market.value),
            crowd=number(market.crowd),
            impact=number(market.revealed(1)),
            window=0.0 if pure else 0.5,
        )
        self._simulation = Simulation([self._settings], keep_ledger=False)
        self._fills: list[Fill] = []
        self._simulation.on(Fill, self._fills.append)
        self._simulation.add("specialist", Specialist())
        costs = {"cost": market.cost, "chance": market.buy_probability}
        entrant = Entrant(levels=len(depths), depths=depths, pace=pace, **costs)
        self._simulation.add("value-traders", entrant)
        self._simulation.run(1)

    def buy(self, size: float) -> Purchase:
        simulation, qty = self._simulation, on_grid(size, self._settings.lot, "up")
        self._fills.clear()
        simulation.submit(Order("X", round(simulation.now), "buy", qty), "active")
        simulation.run(simulation.now + 1)
        sales = [fill for fill in self._fills if fill.side == "sell"]
        paid = sum(float(fill.qty) * (float(fill.price) - self._market.value) for fill in sales)
        return Purchase(
            size=float(qty),
            premium=paid / float(qty),
            from_specialist=sum(float(fill.qty) for fill in sales if fill.account == "specialist"),
            emptied={
                self._level(float(fill.price))
                for fill in sales
                if fill.account == "value-traders" and not fill.left
            },
        )

    def buy_each(self, sizes: Iterable[float]) -> list[Purchase]:
        return [self.buy(size) for size in sizes]

    def depths(self) -> list[float]:
        """The public book, from the first price above the value."""
        offers = self._simulation.books["X"].asks()
        shown = {self._level(float(price)): float(size) for price, size in offers}
        return [shown.get(level, 0.0) for level in range(1, self._levels + 1)]

    def threshold(self, level: int, most: float = 200.0) -> float:
        """The smallest order that takes all of a level, by bisection."""
        low, high = 0.0, most
        while high - low > LOT:
            middle = (low + high) / 2
            low, high = (low, middle) if level in self.buy(middle).emptied else (middle, high)
        return high

    def _level(self, price: float) -> int:
        return round((price - self._market.value) / self._market.tick)
