"""Workups in the `workup` engine, and double auctions in the `flow` engine."""

import math
from collections.abc import Sequence
from random import Random
from typing import Any, NamedTuple

import numpy as np

from walras.clients.equilibrium import InventoryTrader, QueueTrader
from walras.lab.simulation import Simulation
from walras.protocol import Batch, Settings, Trade, convert, number
from walras.protocol.designs.workup import OpenWorkup, WorkupSettings
from walras.theory.workup import Auctions, MultilateralWorkup

LOT = 1e-6
_ASSET = "A"
_WORKUP = WorkupSettings(name="W", instrument=_ASSET, lot=number(LOT))
_QUEUES = WorkupSettings(name="W", instrument=_ASSET, lot=number(LOT), pause=0.1)


class Path(NamedTuple):
    """The price of each auction, and the inventories before the first and after each."""

    prices: list[float]
    inventories: list[list[float]]


def draw_inventory(rng: Random) -> float:
    """Exponential in size, with a mean of 1, and as often long as short."""
    return rng.choice((-1, 1)) * rng.expovariate(1)


def work_up(
    auctions: Auctions,
    buyer: float,
    seller: float,
    thresholds: tuple[float | None, float | None] = (None, None),
) -> float:
    """The quantity that a pair trades. `thresholds` replace the buyer's and the seller's own."""
    simulation = Simulation([_WORKUP], keep_ledger=False)
    trades: list[Trade] = []
    simulation.on(Trade, trades.append)
    for name, inventory, threshold in zip("bs", (buyer, seller), thresholds, strict=True):
        simulation.add(name, _trader(auctions, inventory, threshold))
    simulation.submit(OpenWorkup("W", number(auctions.value), ["b", "s"]))
    simulation.run(1)
    return sum(float(trade.qty) for trade in trades)


def work_up_queues(
    game: MultilateralWorkup, buyers: Sequence[float], sellers: Sequence[float]
) -> list[float]:
    """The quantities traded in a multilateral workup, in order."""
    simulation = Simulation([_QUEUES], keep_ledger=False)
    trades: list[Trade] = []
    simulation.on(Trade, trades.append)
    for side, queue in (("buyer", buyers), ("seller", sellers)):
        for place, inventory in enumerate(queue):
            trader = QueueTrader(inventory=inventory, place=place, refill=game.refill)
            simulation.add(f"{side}-{place}", trader)
    simulation.schedule(0.01, OpenWorkup("W", number(game.auctions.value)))
    simulation.run()
    return [float(trade.qty) for trade in trades]


def hold_auctions(
    auctions: Auctions, inventories: Sequence[float], count: int, *, workup: bool = False
) -> Path:
    """With `workup`, the first two traders work up before the first auction."""
    flow: dict[str, object] = {"name": "F", "design": "flow", "assets": {_ASSET: auctions.value}}
    # The paper has no exchange that trades, so this one is to take next to nothing.
    flow |= {"interval": auctions.interval, "epsilon": 1e-12}
    simulation = Simulation([_WORKUP, convert(flow, Settings)])
    names = [f"trader-{place}" for place in range(len(inventories))]
    for name, inventory in zip(names, inventories, strict=True):
        simulation.add(name, _trader(auctions, inventory), latency=auctions.interval / 100)
    if workup:
        simulation.submit(OpenWorkup("W", number(auctions.value), names[:2]))
    path = Path([], [])
    simulation.on(Batch, lambda batch: path.prices.append(float((batch.prices or {})[_ASSET])))
    for done in range(count + 1):
        simulation.run((done + 0.5) * auctions.interval)
        bought = (float(simulation.seats[name].bot.position(_ASSET)) for name in names)
        path.inventories.append([sum(pair) for pair in zip(inventories, bought, strict=True)])
    return path


def realised_payoffs(auctions: Auctions, path: Path) -> list[float]:
    """Each trader's gains on his fills, less his holding costs, until the asset pays off."""
    held, prices = np.array(path.inventories), np.array(path.prices)
    reached = math.exp(-auctions.r * auctions.interval) ** np.arange(len(prices))
    # The chance that an auction is the last. What is held when the run ends is held for good.
    last = reached - np.append(reached[1:], 0)
    gains = (reached * (auctions.value - prices)) @ np.diff(held, axis=0)
    payoffs: list[float] = (gains - auctions.holding_cost * last @ held[1:] ** 2).tolist()
    return payoffs


class Continuation:
    """What the auctions are worth to a trader, fitted to payoffs realised in the `flow` engine.

    Schedules are linear, so a payoff is quadratic in own and total inventory, and a few runs fix
    it: `residual` is the worst miss. Thousands of workups can then be valued without auctions.
    """

    def __init__(self, auctions: Auctions, rng: Random, runs: int = 3, count: int = 50) -> None:
        self.paths = [
            hold_auctions(auctions, [draw_inventory(rng) for _ in range(auctions.n)], count)
            for _ in range(runs)
        ]
        starts = [path.inventories[0] for path in self.paths]
        terms = np.array([_terms(own, sum(start)) for start in starts for own in start])
        payoffs = np.concatenate([realised_payoffs(auctions, path) for path in self.paths])
        weights = np.linalg.lstsq(terms, payoffs)[0]
        self.residual = float(np.abs(terms @ weights - payoffs).max())
        self._weights: list[float] = weights.tolist()

    def payoff(self, own: float, total: float) -> float:
        pairs = zip(self._weights, _terms(own, total), strict=True)
        return sum(weight * term for weight, term in pairs)


def _terms(own: float, total: float) -> tuple[float, float, float]:
    return own**2, own * total, total**2


def _trader(
    auctions: Auctions, inventory: float, threshold: float | None = None
) -> InventoryTrader:
    deviation: dict[str, Any] = {} if threshold is None else {"threshold": threshold}
    return InventoryTrader(
        inventory=inventory,
        n=auctions.n,
        r=auctions.r,
        gamma=auctions.gamma,
        interval=auctions.interval,
        worth=auctions.value,
        **deviation,
    )
