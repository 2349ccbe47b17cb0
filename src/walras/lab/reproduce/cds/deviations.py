"""Whether the strategies are best responses: for one of a continuum, and for one of a few."""

from collections.abc import Iterable
from statistics import fmean
from typing import Any, NamedTuple

from walras.clients.equilibrium import CdsTrader
from walras.lab.compare.estimates import estimate
from walras.lab.reproduce.cds.economy import FIGURE_3, gap, largest_position
from walras.lab.reproduce.findings import Finding, Trial
from walras.lab.reproduce.plots import chart, gains, three_ways
from walras.lab.reproduce.rigs import cds as rig
from walras.lab.reproduce.rows import Row, below, deviation, equal, row
from walras.theory.cds import STATES, DoubleAuction, Economy

SHARES = (-0.3, -0.1, 0.1, 0.3)
"""A deviation's size: of the largest position, of the largest demand, or of the range of values."""

RUNG = 0.01
"""Of the range of values: the step of a deviating trader's ladder."""


class _Plan(NamedTuple):
    """A trader's benefit, and what he adds to his position, his request and his limit prices."""

    benefit: float
    position: float = 0.0
    request: float = 0.0
    bid: float = 0.0


def _from_auction(economy: Economy, holding: rig.Holding, price: float) -> float:
    """The second line of (5)."""
    worth, bonds = economy.value_high if holding.high else economy.value_low, holding.bonds
    return (1 - price) * holding.protection + (
        worth - price - economy.bond_cost * bonds / 2
    ) * bonds


def small_trader(trial: Trial) -> list[Finding]:
    economy, shares = trial.economy_or(FIGURE_3), (-0.1, 0.1) if trial.quick else SHARES
    entry, top = economy.trading_cost, economy.max_benefit
    units = {
        "position": largest_position(economy),
        "request": gap(economy) / economy.bond_cost,
        "bid": gap(economy),
    }
    tried = {"position": (entry, (entry + top) / 2), "request": (-top, entry), "bid": (0.0, -top)}
    plans = {
        (choice, benefit, share): _Plan(benefit, **{choice: share * units[choice]})
        for choice, benefits in tried.items()
        for benefit in benefits
        for share in (0.0, *shares)
    }
    seeds, size = trial.seeds("small trader", 6, 3), trial.size(200, 100)
    runs = [_utilities(economy, set(plans.values()), size, seed) for seed in seeds]
    slack = (RUNG * gap(economy)) ** 2 / economy.bond_cost / 4  # What a ladder loses on a schedule.
    rows, charts = [], []
    for choice, benefits in tried.items():
        traces = []
        for colour, benefit in enumerate(benefits):
            usual, found = plans[choice, benefit, 0.0], []
            for share in shares:
                gain = estimate(run[plans[choice, benefit, share]] - run[usual] for run in runs)
                label = (
                    f"Adds {share * units[choice]:.3g} to his {choice}, at a benefit of {benefit:g}"
                )
                found.append(deviation(label, gain, None, slack, within=10 * slack))
            traces.append(
                gains(
                    f"Benefit {benefit:g}", [each * units[choice] for each in shares], found, colour
                )
            )
            rows += found
        charts.append(chart(f"Another {choice}", "Amount added", "Gain", traces))
    method = (
        f"Among {size} traders, one who is too small to move the price changes his CDS position, "
        "his request or the prices of his orders. His utility (5) comes from his fills in both "
        "states, with each value. He gains exactly nothing where the rules undo the change."
    )
    return [
        Finding("Is it an equilibrium? (Lemma 1, Propositions 1, 2, 4 and 5)", method, rows, charts)
    ]


def _utilities(
    economy: Economy, plans: Iterable[_Plan], size: int, seed: int
) -> dict[_Plan, float]:
    """The plans share their auctions, since none of them affects another."""
    held = {
        plan: rig.trader(economy, benefit=plan.benefit).protection("isda") + plan.position
        for plan in sorted(plans)
    }
    utilities = {
        plan: (plan.benefit - economy.cds_price) * own
        - economy.trading_cost * abs(own)
        - economy.position_cost * own**2 / 2
        for plan, own in held.items()
    }
    cases = [(plan, high) for plan in held for high in (True, False)]
    for state in STATES:
        terms: dict[str, Any] = {"face": rig.PROBE, "step": RUNG * gap(economy)}
        probes = [
            rig.trader(
                economy,
                high=high,
                holding=held[plan],
                request_shift=plan.request,
                bid_shift=plan.bid,
                **terms,
            )
            for plan, high in cases
        ]
        others = rig.population(economy, state, size, gap(economy) / 20, seed)
        found, share = rig.hold_auction(probes + others, seed), economy.high_share(state)
        for (plan, high), holding in zip(cases, found.holdings, strict=False):
            chance = economy.default_probability / 2 * (share if high else 1 - share)
            utilities[plan] += chance * _from_auction(economy, holding, found.price)
    return utilities


def few_traders(trial: Trial) -> list[Finding]:
    economy, seeds = trial.economy_or(FIGURE_3), trial.seeds("few", 6, 3)
    counts, step = (
        (3, 10) if trial.quick else (3, 4, 5, 10, 30),
        trial.size(4, 10) * gap(economy) / 1000,
    )
    step, prices, misses, tests, traces = max(step, 0.001), [], [], [], []
    for n in counts:
        runs = [rig.hold_auction(_few(economy, n, step), seed, "double") for seed in seeds]
        bots, auction = _few(economy, n, step), DoubleAuction(n, economy.bond_cost)
        fair = fmean(bot.worth for bot in bots)
        efficient = [economy.demand(bot.worth, fair) for bot in bots]
        due = _miss(
            (auction.bid(bot.worth, bot.protection("double"), fair) for bot in bots), efficient
        )
        miss = estimate(_miss((each.bonds for each in run.holdings), efficient) for run in runs)
        prices.append(
            row(f"Price, n = {n}", estimate(run.price for run in runs), None, equal(fair), step / 2)
        )
        misses.append(
            row(
                f"Miss of the efficient bonds, n = {n}",
                miss,
                due,
                None,
                step / economy.bond_cost / 2,
            )
        )
        if n in (3, 5):
            shifts = [
                share * gap(economy)
                for share in ((-0.2, 0.2) if trial.quick else (-0.3, -0.15, 0.15, 0.3))
            ]
            found = [
                _one_of_few(economy, n, step, shift, dict(zip(seeds, runs, strict=True)))
                for shift in shifts
            ]
            traces.append(gains(f"n = {n}", shifts, found, n == 5))
            tests += found
    change = (misses[-1].simulated.mean or 0) - (misses[0].simulated.mean or 0)
    fall = row(f"Change in the miss, from n = 3 to {counts[-1]}", change, None, below())
    method = (
        "A few traders with large CDS positions play Proposition B1. The price should be their "
        "mean value, and the root mean square miss of the efficient allocation should fall as "
        "1/n. Then the trader who sold most protection, and so wants a high price, moves his "
        "limit prices."
    )
    charts = [
        chart(
            "Miss of the efficient allocation", "Traders", "Bonds", three_ways(counts, misses), "x"
        ),
        chart("Gain from deviating", "Added to his limit prices", "", traces),
    ]
    rows = [*prices, *misses, fall, *tests]
    return [Finding("Few traders in the double auction (appendix B)", method, rows, charts)]


def _few(economy: Economy, n: int, step: float, shift: float = 0.0) -> list[CdsTrader]:
    """Values alternate, and positions sum to zero."""
    most = min(largest_position(economy), gap(economy) / economy.bond_cost / 2)
    return [
        rig.trader(
            economy,
            high=place % 2 == 0,
            holding=most * (2 * place / (n - 1) - 1),
            traders=n,
            step=step,
            bid_shift=0.0 if place else shift,
        )
        for place in range(n)
    ]


def _miss(bonds: Iterable[float], efficient: list[float]) -> float:
    return float(fmean((own - due) ** 2 for own, due in zip(bonds, efficient, strict=True)) ** 0.5)


def _one_of_few(
    economy: Economy, n: int, step: float, shift: float, usual: dict[int, rig.Settlement]
) -> Row:
    def utility(found: rig.Settlement) -> float:
        return _from_auction(economy, found.holdings[0], found.price)

    gain = estimate(
        utility(rig.hold_auction(_few(economy, n, step, shift), seed, "double")) - utility(run)
        for seed, run in usual.items()
    )
    return deviation(f"Adds {shift:.3g} to his limits, n = {n}", gain)
