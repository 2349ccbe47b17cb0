"""Portfolio orders in the `flow` engine, and the same trades leg by leg in `book` markets."""

from collections.abc import Mapping, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from walras.clients.flow import Schedule, limit, two_sided
from walras.lab.agenda import SimulationError
from walras.lab.simulation import Simulation
from walras.protocol import Batch, Fill, Order, Rejected, Side, number
from walras.protocol.designs.book import BookSettings
from walras.protocol.designs.flow import FlowFills, FlowSettings

Floats = NDArray[np.float64]

PRICE = 100.0
HALF_SPREAD = 0.01
TICK = 1e-5


def assets(number_of: int) -> list[str]:
    return [f"A{place}" for place in range(number_of)]


def hold_batch(names: list[str], orders: Sequence[Sequence[Schedule]]) -> tuple[Floats, Floats]:
    """One batch of each account's orders: the prices, and by account what it bought of each asset.

    The theorems have no exchange that trades, so this one is to take next to nothing.
    """
    settings = FlowSettings(
        name="F", assets=dict.fromkeys(names, number(PRICE)), epsilon=number(1e-12)
    )
    simulation, ids = Simulation([settings], keep_ledger=False), count(1)
    batches: list[Batch] = []
    fills: list[FlowFills] = []
    simulation.on(Batch, batches.append)
    simulation.on(FlowFills, fills.append)
    for account, schedules in enumerate(orders):
        for schedule in schedules:
            for event in simulation.submit(schedule.order("F", next(ids)), str(account)):
                if isinstance(event, Rejected):
                    raise SimulationError(f"The flow market refused an order: {event.reason}")
    simulation.run(1.5)
    bought = np.zeros((len(orders), len(names)))
    for fill in fills:
        if fill.account.isdigit():
            bought[int(fill.account)] = [float(fill.positions.get(name, 0)) for name in names]
    prices = batches[0].prices or {}
    return np.array([float(prices.get(name, PRICE)) for name in names]), bought


class Attempt(NamedTuple):
    """The share of each leg that traded, and what was paid beyond the trader's limit for all."""

    legs: list[float]
    overpaid: float

    @property
    def is_done(self) -> bool:
        return min(self.legs) > 0.5

    @property
    def is_legged(self) -> bool:
        return max(self.legs) - min(self.legs) > 1e-6


class Trade(NamedTuple):
    """One unit of a portfolio, priced on the quotes that the trader saw around `PRICE`.

    He allows each leg to cost `allowance` more. While his orders travel, the assets make `moves`,
    and a market maker quotes around their new values.
    """

    weights: Mapping[str, int]
    allowance: float

    @property
    def limit(self) -> float:
        return PRICE * sum(self.weights.values()) + len(self.weights) * (
            HALF_SPREAD + self.allowance
        )

    def in_flow(self, moves: Sequence[float]) -> Attempt:
        """One order for the portfolio."""
        quotes = [
            each
            for name, value in zip(self.weights, _values(moves), strict=True)
            for each in two_sided(
                name, 10, bid=value - HALF_SPREAD, ask=value + HALF_SPREAD, width=TICK
            )
        ]
        order = limit(self.weights, "buy", 1, round(self.limit, 9), width=TICK)
        prices, bought = hold_batch(list(self.weights), [[order], quotes])
        legs = bought[0] / list(self.weights.values())
        return Attempt(legs.tolist(), float(bought[0] @ prices - legs.min() * self.limit))

    def in_books(self, moves: Sequence[float], *, limited: bool) -> Attempt:
        """An immediate-or-cancel order for each leg, all at once: at its limit, or at any price."""
        books = [BookSettings(name=name, tick=number(TICK)) for name in self.weights]
        simulation, legs, paid = Simulation(books, keep_ledger=False), [], 0.0
        for (name, sign), value in zip(self.weights.items(), _values(moves), strict=True):
            sides: tuple[Side, Side] = ("buy", "sell") if sign > 0 else ("sell", "buy")
            quote = number(round(value + sign * HALF_SPREAD, 5))
            simulation.submit(Order(name, 1, sides[1], number(10), quote), "maker")
            worst = (
                number(round(PRICE + sign * (HALF_SPREAD + self.allowance), 5)) if limited else None
            )
            events = simulation.submit(Order(name, 1, sides[0], number(1), worst, "ioc"), "trader")
            fills = [each for each in events if isinstance(each, Fill) and each.account == "trader"]
            legs.append(float(sum(fill.qty for fill in fills)))
            paid += sum(sign * float(fill.qty * fill.price) for fill in fills)
        return Attempt(legs, paid - self.limit if min(legs) else 0.0)


def _values(moves: Sequence[float]) -> list[float]:
    return [round(PRICE + move, 5) for move in moves]
