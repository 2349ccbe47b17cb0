"""The boundary of the region in which traders wait (Figure 2 and Theorem 9)."""

import math

from walras.clients.equilibrium.book_plans import two_sides
from walras.lab.compare.estimates import estimate
from walras.lab.reproduce.book.economy import TABLE_1, single_units
from walras.lab.reproduce.findings import Finding, Trial
from walras.lab.reproduce.plots import chart, diamonds, dots, line, three_ways
from walras.lab.reproduce.rigs.book import Session, State, settle
from walras.lab.reproduce.rows import below, equal, printed, row
from walras.theory import book as theory
from walras.theory.book import Market

INTERCEPT = 1.96


def boundary(trial: Trial) -> list[Finding]:
    costs = (0.09, 0.01) if trial.quick else (0.09, 0.01, 0.003)
    markets = [Market(waiting_cost=cost) for cost in costs]
    if not trial.is_papers:
        markets = [single_units(trial.economy_or(TABLE_1))]
    rows, traces = [], []
    for colour, market in enumerate(markets):
        cost = market.waiting_cost / market.patient / (market.high - market.low)
        found, due, root = _found(market), list(two_sides(market).exit_rates), math.sqrt(cost)
        tag = f"at ε = {cost:.3g}"
        rows.append(row(f"States off the formula's boundary, {tag}", len(set(found) - set(due)), 0))
        if market == TABLE_1:
            table = {(m, n) for m, n in theory.TABLE_1 if (m + 1, n + 1) not in theory.TABLE_1}
            rows.append(
                row("States off Table 1's boundary", len(table ^ set(found)), None, equal(0))
            )
        else:
            sag = min(map(sum, found)) / sum(found[0])
            claim = below(1, "convex: below 1") if trial.is_papers else None
            rows.append(
                row(f"Fewest traders, as a share of the intercept, {tag}", sag, None, claim)
            )
        traces.append(
            line(f"ε = {cost:.3g}", (m * root for m, _ in due), (n * root for _, n in due), colour)
        )
        traces.append(dots("", (m * root for m, _ in found), (n * root for _, n in found), colour))
    if trial.is_papers:
        traces.append(diamonds((INTERCEPT, 0), (0, INTERCEPT)))
    figure = chart("The boundary", "Sellers × √ε", "Buyers × √ε", traces)
    figure.layout["height"] = 480
    figure.layout["yaxis"] |= {"scaleanchor": "x"}
    figure.layout["xaxis"] |= {"constrain": "domain"}
    method = (
        "More sellers and buyers come than will wait, and pairs trade until the rest are content. "
        "Each difference between their numbers gives one state. Lines are Definition 2."
    )
    finding = Finding("The boundary (Figure 2 and Theorem 9)", method, rows, [figure])
    return [finding, _intercept(trial)] if trial.is_papers else [finding]


def _found(market: Market) -> list[State]:
    """From the buyers' axis round to the sellers'. A long boundary is sampled."""
    most = settle(market, 2 * two_sides(market).max_orders + 5, 0)[0]
    fewer = sorted({*range(0, most, most // 12 + 1), most})
    starts = [(each, most) for each in fewer] + [(most, each) for each in fewer[-2::-1]]
    return [settle(market, *start) for start in starts]


def _intercept(trial: Trial) -> Finding:
    costs, rows = ((0.09, 0.01) if trial.quick else (0.09, 0.03, 0.01, 0.003, 0.001)), []
    for cost in costs:
        market, root = Market(waiting_cost=cost), math.sqrt(cost)
        most = settle(market, round(3 / root), 0)[0]
        # One order more or less moves the intercept by √ε.
        limit = printed(str(INTERCEPT), root) if cost == costs[-1] else None
        formula = two_sides(market).max_orders * root
        rows.append(row(f"Most sellers × √ε, at ε = {cost}", most * root, formula, limit))
    figure = chart("The intercept", "ε", "", three_ways(costs, rows), "x")
    sellers, seeds = math.ceil(INTERCEPT / root), trial.seeds("boundary", 200, 30)
    gain = estimate(Session(market, seed, 2, sellers).front_utility() for seed in seeds)
    # At the paper's intercept a seller is as well off selling at B, which is 0.
    label = f"Utility with {sellers} sellers, at ε = {market.waiting_cost}"
    rows.append(
        row(label, gain, two_sides(market).values[sellers, 0], None if trial.quick else equal(0))
    )
    return Finding(
        "Where the boundary meets the axis (Theorem 9)",
        "More sellers come than will wait, with no buyer in the book, and the rest sell at B. "
        "That shows where the strategies stop. The last row tests them: it follows the front "
        f"seller of a book as long as the paper's intercept, in {len(seeds)} runs.",
        rows,
        [figure],
        "The system of Definition 2, which gives Table 1, has an intercept of 2.18 at "
        "ε = 0.001, and a seller at the paper's 1.96 still gains by waiting. That figure is "
        "from a numerical solution of the limiting equations.",
    )
