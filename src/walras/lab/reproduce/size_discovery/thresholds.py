"""Whether a pair's thresholds are an equilibrium, and in which markets (section 4)."""

import math
from dataclasses import replace

import numpy as np

from walras.lab.reproduce.findings import Draws, Finding, Trial
from walras.lab.reproduce.plots import chart, dots, gains, line, simulated
from walras.lab.reproduce.rigs.auctions import continuation, hold_auctions
from walras.lab.reproduce.rigs.workups import LOT, Venue, work_up
from walras.lab.reproduce.rows import Row, deviation, equal, row
from walras.lab.reproduce.size_discovery.economy import EXAMPLE, THRESHOLDS, Economy
from walras.theory.workup import FIGURE_2_INVENTORIES, Workup

OFFSETS = (-0.3, -0.15, 0.15, 0.3, 0.6)
"""Of the threshold, in mean inventories."""


def best_response(trial: Trial) -> list[Finding]:
    economy, draws = trial.economy_or(EXAMPLE).playable, trial.draws("deviations", 2, 64, 16, 2)
    rows, traces, shares = [], [], (-0.3, 0.3) if trial.quick else OFFSETS
    for nash, name in THRESHOLDS.items():
        game = economy.pair(nash=nash)
        own = game.thresholds.buyer
        offsets = sorted({max(share * economy.mean_inventory, -own) for share in shares} - {0})
        found = _deviations(economy, game, draws, offsets, "workup")
        grid = np.linspace(0, own + economy.mean_inventory, 60).tolist()
        traces += [
            line(f"Against {name}", grid, (_gain(game, each - own) for each in grid), nash),
            simulated("", [own + offset for offset in offsets], found, nash),
        ]
        rows += found
    return [
        Finding(
            "Is the threshold a best response? (Proposition 3)",
            f"In {len(draws):,} workups the buyer moves his threshold, and the seller keeps to "
            "the old one. The other inventories, which average out, are zero. The table gives his "
            "gain.",
            rows,
            [chart("Gain from deviating", "The buyer's threshold", "", traces)],
            "A buyer gains by stopping earlier than M. The paper's condition (74) lets his choice "
            "move the total inventory, when it moves only the quantity traded. So the outcomes "
            "below are also given at the Nash threshold, which is a best response to itself.",
        )
    ]


def _deviations(
    economy: Economy, game: Workup, draws: Draws, offsets: list[float], venue: Venue
) -> list[Row]:
    later, own = continuation(game.auctions, game.mean_inventory), game.thresholds.buyer
    # A smaller inventory never trades, and the excess over any floor is again exponential.
    floors = own + min([0.0, *offsets]), game.thresholds.seller
    pairs = [(buyer - floors[0], seller + floors[1]) for buyer, seller in economy.pairs(draws)]
    chance = math.exp(-sum(floors) / game.mean_inventory)

    def payoffs(offset: float) -> list[float]:
        trades = ((pair, work_up(game, *pair, venue, offset=offset)) for pair in pairs)
        return [
            chance * (later.payoff(pair[0] + qty, sum(pair)) - game.bias * qty)
            for pair, qty in trades
        ]

    staying = payoffs(0.0)
    place = "" if venue == "workup" else f", in a {venue} market"
    return [
        deviation(
            f"From {THRESHOLDS[game.nash]} ({own:.3f}) to {own + offset:.3f}{place}",
            draws.lead(payoffs(offset), staying),
            _gain(game, offset),
            LOT * economy.scale,
            papers=not game.nash,
        )
        for offset in offsets
    ]


def _gain(game: Workup, offset: float) -> float:
    """The integral of the buyer's marginal payoff, which is linear and zero at his best response.

    His threshold t decides the trade with chance exp(−μt − μM_s)/2.
    """
    auctions, mean, usual = game.auctions, game.mean_inventory, game.thresholds
    best = game.best_response(usual).buyer
    curvature = auctions.holding_cost * (auctions.drag + (1 - auctions.drag) / auctions.n)

    def payoff(threshold: float) -> float:
        chance = math.exp(-(threshold + usual.seller) / mean)
        return curvature * chance * mean * (threshold + mean - best)

    return payoff(usual.buyer + offset) - payoff(usual.buyer)


def other_venues(trial: Trial) -> list[Finding]:
    economy, draws = trial.economy_or(EXAMPLE).playable, trial.draws("venues", 2, 32, 4, 2)
    game, pairs = economy.pair(nash=True), economy.pairs(draws)
    usual = [work_up(game, *pair) for pair in pairs]
    offsets = [max(-0.5 * game.mean_inventory, -game.thresholds.buyer), 0.5 * game.mean_inventory]
    venues: tuple[Venue, Venue] = ("dark", "session")
    rows, traces = [], []
    for colour, venue in enumerate(venues):
        traded = [work_up(game, *pair, venue) for pair in pairs]
        gap = max(abs(one - other) for one, other in zip(traded, usual, strict=True))
        tests = _deviations(economy, game, draws, offsets, venue)
        rows += [
            row(f"Largest gap between a {venue} market and a workup", gap, None, equal(0), LOT),
            row(f"Volume in a {venue} market", draws.mean(traded), game.volume),
            *tests,
        ]
        traces.append(gains(venue.title(), offsets, tests, colour))
    method = (
        f"The same {len(pairs):,} pairs meet in a workup, in a dark pool and in a matching "
        "session, at the Nash threshold. Then the buyer deviates in each."
    )
    figure = chart("Gain from deviating", "Added to the buyer's threshold", "", traces)
    finding = Finding("A dark pool is a workup (section 4.1)", method, rows, [figure])
    return [finding, _call_auctions(economy)]


def _call_auctions(economy: Economy) -> Finding:
    economy, count = replace(economy, n=min(economy.n, 20), bias=0.0), 20
    game, mean = economy.pair(nash=True), economy.mean_inventory
    start = [mean * each for each in FIGURE_2_INVENTORIES] + [0.0] * (economy.n - 2)
    exact = hold_auctions(game, start, count, venue="workup")
    ladders = hold_auctions(game, start, count, venue="dark", design="call")
    rung = 0.05 * mean  # The widest, as an inventory: five means over a hundred rungs.
    gap = float(np.abs(ladders.held - exact.held).max())
    price, worth = game.auctions.price(sum(start)), 2 * game.auctions.holding_cost
    rows = [
        row("First price", ladders.prices[0], price, resolution=worth * rung),
        row("Largest gap between the inventories", gap, None, equal(0), rung),
    ]
    times, traces = [auction * economy.interval for auction in range(count)], []
    for place in range(3):
        traces.append(
            line("" if place else "Workup, then flow", times, exact.held[:, place].tolist())
        )
        traces.append(
            dots("" if place else "Dark, then call", times, ladders.held[:, place].tolist(), 1)
        )
    method = (
        "The paper says that many limit orders approximate a schedule. A pair meets in a dark "
        f"pool, and {economy.n} traders then bid 100 orders a side in {count} auctions of a call "
        "market."
    )
    figure = chart("The buyer, the seller and a third trader", "Time", "Inventory", traces)
    return Finding("Call auctions of limit orders (section 3)", method, rows, [figure])
