"""The sequence of double auctions, in the `flow` and `call` engines."""

import math
from collections.abc import Sequence
from functools import lru_cache
from random import Random
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from walras.clients.equilibrium import InventoryTrader
from walras.lab.reproduce.rigs.workups import ASSET, GRID, MARKETS, Venue, open_venue, terms_of
from walras.lab.simulation import Simulation
from walras.protocol import Batch, Settings, number
from walras.protocol.designs.call import CallSettings
from walras.protocol.designs.flow import FlowSettings
from walras.theory.workup import Auctions, Workup

Floats = NDArray[np.float64]
Design = Literal["flow", "call"]

FIT = 1e-8
"""The share of a misallocation's cost that is left when a run ends."""


class Path(NamedTuple):
    """By auction: its price, and each trader's purchase in it and inventory after it."""

    prices: Floats
    bought: Floats
    held: Floats


def hold_auctions(
    game: Workup,
    inventories: Sequence[float],
    count: int,
    *,
    design: Design = "flow",
    venue: Venue | None = None,
    shocks: Floats | None = None,
    boldness: Sequence[float] = (),
) -> Path:
    """The first two traders may first meet in a `venue`. `shocks` has a row for each auction.

    `boldness` scales the schedules of the first traders. The auctions are a second apart on the
    simulation's clock, and the traders' rates are scaled to match.
    """
    auctions, terms = game.auctions, terms_of(game)
    terms |= {"r": auctions.r * auctions.interval, "gamma": auctions.gamma * auctions.interval}
    simulation = Simulation([_market(design, auctions), *(MARKETS[venue] if venue else ())])
    shocks = np.zeros((count, len(inventories))) if shocks is None else shocks
    bots = []
    for place, inventory in enumerate(inventories):
        trader = InventoryTrader(
            inventory=inventory,
            venues=("F", "W") if venue and place < 2 else ("F",),
            shocks=shocks[:, place].tolist(),
            boldness=boldness[place] if place < len(boldness) else 1.0,
            **terms,
        )
        bots.append(simulation.add(f"trader-{place}", trader))
    if venue:
        open_venue(simulation, venue, game.price, ["trader-0", "trader-1"])
    batches: list[Batch] = []
    simulation.on(Batch, batches.append)
    positions = []
    for done in range(count + 1):
        simulation.run(done + 0.5)
        positions.append([float(bot.position(ASSET)) for bot in bots])
    prices = [(each.prices or {}).get(ASSET, each.price) or auctions.value for each in batches]
    held = np.array(inventories) + positions[1:] + np.cumsum(shocks, axis=0) - shocks
    return Path(np.array(prices, np.float64), np.diff(positions, axis=0), held)


def _market(design: Design, auctions: Auctions) -> Settings:
    if design == "call":
        return CallSettings(name="F", negative_prices=True, **GRID)
    # The paper has no exchange that trades, so this one is to take next to nothing.
    return FlowSettings(name="F", assets={ASSET: number(auctions.value)}, epsilon=number(1e-12))


def horizon(auctions: Auctions) -> int:
    """How many auctions leave no more than `FIT`."""
    decay = -auctions.r * auctions.interval + 2 * math.log1p(-auctions.fraction_traded)
    return max(math.ceil(math.log(FIT) / decay), 3)


def chances_of_last(auctions: Auctions, count: int) -> Floats:
    """The chance that each auction is the last. What is held when a run ends is held for good."""
    reached = np.exp(-auctions.r * auctions.interval * np.arange(count))
    return np.asarray(-np.diff(reached, append=0), np.float64)


def realised_payoffs(auctions: Auctions, path: Path) -> Floats:
    """Each trader's gains on his fills, less his holding costs, until the asset pays off."""
    last = chances_of_last(auctions, len(path.prices))
    reached = np.cumsum(last[::-1])[::-1]
    gains = (reached * (auctions.value - path.prices)) @ path.bought
    return np.asarray(gains - auctions.holding_cost * last @ path.held**2, np.float64)


class Continuation:
    """What the auctions are worth to a trader, fitted to payoffs realised in the `flow` engine.

    Schedules are linear, so a payoff is quadratic in own and total inventory, and two runs fix it:
    `residual` is the worst miss. Thousands of workups can then be valued without auctions.
    """

    def __init__(self, game: Workup) -> None:
        rng, auctions = Random(0), game.auctions
        self.starts = [
            [game.mean_inventory * rng.gauss(centre, 1) for _ in range(auctions.n)]
            for centre in (0.5, -0.2)
        ]
        self.paths = [hold_auctions(game, start, horizon(auctions)) for start in self.starts]
        terms = np.array([_terms(own, sum(start)) for start in self.starts for own in start])
        payoffs = np.concatenate([realised_payoffs(auctions, path) for path in self.paths])
        weights = np.linalg.lstsq(terms, payoffs)[0]
        self.residual = float(np.abs(terms @ weights - payoffs).max())
        self._weights: list[float] = weights.tolist()

    def payoff(self, own: float, total: float) -> float:
        pairs = zip(self._weights, _terms(own, total), strict=True)
        return sum(weight * term for weight, term in pairs)


@lru_cache(maxsize=128)
def continuation(auctions: Auctions, mean_inventory: float) -> Continuation:
    return Continuation(Workup(auctions, mean_inventory))


def _terms(own: float, total: float) -> tuple[float, float, float]:
    return own**2, own * total, total**2
