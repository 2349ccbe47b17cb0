"""The multilateral workup (section 5)."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import count, zip_longest
from random import Random

from walras.lab.reproduce.findings import Draws, Finding, Trial
from walras.lab.reproduce.plots import chart, gains, line, simulated
from walras.lab.reproduce.rigs.auctions import continuation
from walras.lab.reproduce.rigs.workups import LOT, work_up_queues
from walras.lab.reproduce.rows import Row, deviation, row
from walras.lab.reproduce.size_discovery.economy import EXAMPLE, Economy
from walras.theory.workup import WorkupState

OFFSETS = (-0.2, -0.1, 0.1, 0.3)
"""Of the threshold, in mean inventories."""

_NAMES = {False: "the paper's thresholds", True: "the Nash thresholds"}
_DEPTH = 5
"""A queue takes this many dimensions of a point: its length, and its first traders' sizes."""


def _queue(economy: Economy, point: Sequence[float], rng: Random) -> list[float]:
    length = 1 + int(math.log(point[0], economy.refill) if economy.refill else 0)
    chances = [*point[1:], *(1 - rng.random() for _ in range(length))]
    return [economy.size(each) for each in chances[:length]]


def _both(economy: Economy, draws: Draws, rng: Random) -> list[tuple[list[float], list[float]]]:
    return [
        ([-each for each in _queue(economy, point[::2], rng)], _queue(economy, point[1::2], rng))
        for point in draws.points
    ]


def volume(trial: Trial) -> list[Finding]:
    economy, rng = trial.economy_or(EXAMPLE), trial.rng("queues")
    refills = sorted({economy.refill, *((0.25,) if trial.quick else (0.0, 0.25, 0.5, 0.7))})
    draws, others = (
        trial.draws("queues", 2 * _DEPTH, 32, 4),
        trial.draws("more", 2 * _DEPTH, 1024, 128),
    )
    rows, traces, worst = [], [], 0.0
    for nash, name in _NAMES.items():
        found = []
        for each in (replace(economy, refill=refill) for refill in refills):
            game, totals = each.queues(nash=nash), []
            for queues in _both(each, draws, rng):
                traded = work_up_queues(game, *queues).trades
                pairs = zip_longest(traded, (m.quantity for m in game.play(*queues)), fillvalue=0.0)
                worst = max([worst, *(abs(got - owed) for got, owed in pairs)])
                totals.append(sum(traded))
            plays = (game.play(*queues) for queues in _both(each, others, rng))
            due = others.mean(sum(match.quantity for match in play) for play in plays)
            label = f"Volume, q = {each.refill}{', Nash' * nash}"
            found.append(row(label, draws.mean(totals), due.mean, resolution=due.margin or 0))
        traces.append(line(f"At {name}", refills, (each.formula for each in found), nash))
        traces.append(simulated("", refills, found, nash))
        rows += found
    method = (
        f"{len(draws):,} workups for each chance q that a trader who leaves is replaced. Traders "
        "learn the state from public drop-outs. The formula is Proposition 9, over other queues."
    )
    rows.append(row("Largest gap between a trade and Proposition 9", worst, 0.0, None, 10 * LOT))
    figure = chart("Volume", "Chance of replacement, q", "", traces)
    return [Finding("Multilateral workup", method, rows, [figure])]


def best_response(trial: Trial) -> list[Finding]:
    economy, rows, charts = trial.economy_or(EXAMPLE).playable, [], []
    draws = trial.draws("queue deviations", _DEPTH + 2, 128, 32, 1)
    for place in range(1 if trial.quick or not economy.refill else 2):
        traces, who = [], ("First", "Second")[place]
        shares = (-0.4, 0.4) if trial.quick else (-0.3, 0.3) if place else OFFSETS
        offsets = [share * economy.mean_inventory for share in shares]
        for nash, name in _NAMES.items():
            found = _deviations(economy, nash, place, offsets, draws, trial.rng("long queues"))
            traces.append(gains(f"Against {name}", offsets, found, nash))
            rows += found
        charts.append(chart(f"{who} buyer's gain", "Added to his thresholds", "", traces))
    papers, nash_one = (
        economy.queues(nash=each).thresholds(WorkupState()).buyer for each in _NAMES
    )
    return [
        Finding(
            "Are the multilateral thresholds a best response? (Propositions 5 and 9)",
            f"In {len(draws):,} workups with q = {economy.refill}, one buyer adds to his threshold "
            "in every state. His inventory is then valued by auctions among all who queued.",
            rows,
            charts,
            "A buyer gains by stopping earlier than the paper says, as in a pair. The Nash "
            f"thresholds start at {nash_one:.3f}, and the paper's at {papers:.3f}. Nash play also "
            "remembers that a trader who stayed through one state holds more than its threshold.",
        )
    ]


def _deviations(
    economy: Economy, nash: bool, place: int, offsets: list[float], draws: Draws, rng: Random
) -> list[Row]:
    game, value = economy.queues(nash=nash), _Valuation(economy)
    # Thresholds only rise, so a smaller buyer never trades. The excess is again exponential.
    floor = max(game.thresholds(WorkupState()).buyer + min(offsets), 0.0)
    chance = math.exp(-floor / economy.mean_inventory)
    found = []
    for point in draws.points:
        buyers = [-economy.size(point[2])] * place + [-floor - economy.size(point[0])]
        sellers = _queue(economy, [point[3], point[1], *point[4:]], rng)
        runs = [work_up_queues(game, buyers, sellers, offset) for offset in (0.0, *offsets)]
        came = 1 + max(run.sellers_out for run in runs)
        known, more_sellers = buyers + sellers[:came], came <= len(sellers)
        if more_sellers:  # What the last seller never sold is exponential, and affected nothing.
            unsold = min(run.unsold for run in runs if run.sellers_out == came - 1)
            known[-1] += economy.mean_inventory - unsold
        staying, *moving = (value(buyers[-1] + run.bought[-1], known, more_sellers) for run in runs)
        found.append([chance * (each - staying) for each in moving])
    return [
        deviation(
            f"{('First', 'Second')[place]} buyer adds {offset:.3g} to {_NAMES[nash]}",
            draws.mean(gain),
            resolution=LOT * economy.scale,
            papers=not nash,
        )
        for offset, gain in zip(offsets, zip(*found, strict=True), strict=True)
    ]


class _Valuation:
    """A buyer's payoff from the auctions, averaged over the traders whose turn never came.

    They cannot affect what he buys. Rarely large markets count as the largest that is fitted.
    """

    def __init__(self, economy: Economy) -> None:
        self._economy, refill = economy, economy.refill
        self._most = next(n for n in count(3) if n * refill ** (n - 2) < 2e-3)
        self._fits = {
            n: continuation(replace(economy.auctions, n=n), economy.mean_inventory)
            for n in range(3, self._most + 1)
        }

    def __call__(self, own: float, known: list[float], more_sellers: bool) -> float:
        """More buyers may wait behind him. If sellers may too, the two sides cancel on average."""
        economy, payoff = self._economy, 0.0
        for behind in range(self._most):
            chance = (1 - economy.refill) * economy.refill**behind
            chance *= (behind + 1) * (1 - economy.refill) if more_sellers else 1
            total = sum(known) - (0 if more_sellers else behind * economy.mean_inventory)
            n = min(len(known) + behind, self._most)
            alone = -economy.auctions.holding_cost * own**2  # Two traders never trade.
            payoff += chance * (self._fits[n].payoff(own, total) if n > 2 else alone)
        return payoff
