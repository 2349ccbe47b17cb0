"""Rosu (2005), A Dynamic Model of the Limit Order Book."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise

from walras.clients.equilibrium.book_plans import two_sides
from walras.lab.compare.estimates import Estimate, estimate
from walras.lab.report import Chart
from walras.lab.reproduce.findings import (
    Claim,
    Finding,
    Printed,
    Row,
    Study,
    Trial,
    printed,
    ratio,
    row,
)
from walras.lab.reproduce.plots import bars, chart, diamonds, dots, line, simulated, three_ways
from walras.lab.reproduce.rigs.book import TICK, Session, Spell, State, play
from walras.theory import book as theory
from walras.theory.book import Decay, Market, OneSide

EQUAL_RATES = Market(waiting_cost=0.04)
UNEQUAL_RATES = Market(waiting_cost=0.02, patient=1.5)
WARM_UP = 30.0
"""Each run starts from an empty book, so its first seconds say nothing of the long run."""


def utilities(trial: Trial) -> list[Finding]:
    book, seeds = theory.solve_one_side(EQUAL_RATES), trial.seeds("utilities", 20, 10)
    duration = trial.size(4000, 300)
    sessions = play(EQUAL_RATES, seeds, duration)
    realised, sizes = _realised(sessions), range(1, book.max_orders + 1)
    rows = [row(f"Utility with {m} in the book", realised[m, 0], book.values[m]) for m in sizes]
    method = (
        f"Sellers and buyers arrive at rate 1, for {len(seeds)} runs of {duration:,} s. Waiting "
        "costs 0.04 a second. A seller's utility is his price less the cost of his remaining wait."
    )
    figure = chart("Realised utility and f", "Sellers in the book", "", three_ways(sizes, rows))
    return [Finding("Sellers' realised utility (Theorem 2)", method, rows, [figure])]


def _realised(sessions: Sequence[Session]) -> dict[State, Estimate]:
    """Visits within a run are far from independent, so the interval comes from whole runs."""
    runs = [session.utilities() for session in sessions]
    return {
        state: ratio([sum(run[state]) for run in runs], [len(run[state]) for run in runs])
        for state in sorted({state for run in runs for state in run})
    }


def spreads(trial: Trial) -> list[Finding]:
    book, seeds = theory.solve_one_side(UNEQUAL_RATES), trial.seeds("spreads", 20, 10)
    sessions = play(UNEQUAL_RATES, seeds, trial.size(1000, 200))
    formula: dict[float, float] = {}
    for spread, chance in zip(book.spreads(), book.probabilities(), strict=True):
        formula[spread] = formula.get(spread, 0.0) + chance

    def share_at(spread: float) -> Estimate:
        return _time_average(sessions, lambda spell: abs(spell.ask - spell.bid - spread) <= TICK)

    levels = sorted(formula)
    rows = [
        row(f"Time at a spread of {each:.3f}", share_at(each), formula[each]) for each in levels
    ]
    names = [f"{each:.3f}" for each in levels]
    figure = chart("The spread's distribution", "Spread", "Share of time", three_ways(names, rows))
    mean = _time_average(sessions, lambda spell: spell.ask - spell.bid)
    return [
        Finding(
            "The spread's distribution (section 4)",
            "Sellers arrive at rate 1.5, and waiting costs 0.02. The spread is the public ask "
            "less B. The formula counts the exits from a full book, which (41) leaves out.",
            [*rows, row("Mean spread", mean, book.mean_spread())],
            [figure],
        )
    ]


def _time_average(sessions: Sequence[Session], measure: Callable[[Spell], float]) -> Estimate:
    runs = [[each for each in run.lengths() if each[0].start > WARM_UP] for run in sessions]
    totals = [sum(measure(spell) * length for spell, length in run) for run in runs]
    return ratio(totals, [sum(length for _, length in run) for run in runs])


def price_impact(trial: Trial) -> list[Finding]:
    decays: tuple[Decay, ...] = ("slow", "fast")
    rows, charts = [], []
    for decay in decays:
        book, traces = theory.figure_1(decay), []
        most = len(Session(book.market, waiting=60).freeze())
        rows.append(row(f"Most sellers, {decay} decay", most, book.max_orders, printed("41")))
        for colour, sellers in enumerate(theory.FIGURE_1_BOOK_SIZES):
            session, units = Session(book.market, waiting=sellers), range(sellers)
            session.freeze()
            prices = session.sweep(sellers)
            impacts = [price - prices[0] for price in prices]
            formula = [book.price_impact(each, sellers) for each in units]
            traces += [line(f"m = {sellers}", units, formula, colour)]
            traces += [dots("", units, impacts, colour)]
            rows += _shape_rows(decay, impacts, formula)
        charts.append(chart(f"Price impact, {decay} decay", "Units bought", "", traces))
    hump, figure = _hump(theory.figure_1("slow"), sellers=30)
    return [
        Finding(
            "Price impact and the hump (Figure 1)",
            "m sellers quote, and one market order takes them all. Larger orders are rarer, by a "
            "slow or a fast decay. A bulge is the height of the impact curve's middle above its "
            "chord: positive if concave.",
            [*rows, hump],
            [*charts, figure],
        )
    ]


def _shape_rows(decay: Decay, impacts: list[float], formula: list[float]) -> list[Row]:
    """The paper describes the slow decay: concave as far as orders are expected, then convex."""
    sellers, reach, rows = len(impacts), 19, []
    for first, last, sign in ((0, min(sellers - 1, reach), 1), (reach + 1, sellers - 1, -1)):
        if first < last:
            bulge, expected = (_bulge(curve[first : last + 1]) for curve in (impacts, formula))
            claim = Claim("concave" if sign > 0 else "convex", bulge * sign > 0)
            label = f"Bulge from {first} to {last} units, m = {sellers}, {decay} decay"
            rows.append(row(label, bulge, expected, claim if decay == "slow" else None, 2 * TICK))
    return rows


def _bulge(curve: Sequence[float]) -> float:
    middle = len(curve) // 2
    return curve[middle] - curve[0] - (curve[-1] - curve[0]) * middle / (len(curve) - 1)


def _hump(book: OneSide, sellers: int, width: float = 0.1) -> tuple[Row, Chart]:
    shown, formula = Session(book.market, waiting=sellers).freeze(), book.offers(sellers)
    found, expected = (
        Counter(int((price - offers[0]) / width) for price in offers) for offers in (shown, formula)
    )
    bands = range(max(found) + 1)
    names = [f"{band * width:.1f}" for band in bands]
    traces = [
        bars("Formula", names, (expected[band] for band in bands)),
        dots("Simulated", names, (found[band] for band in bands)),
    ]
    peak, due = (max(bands, key=counts.__getitem__) * width for counts in (found, expected))
    return (
        row("The deepest band's distance from the ask", peak, due, Claim("above 0", peak > 0)),
        chart(f"The hump, m = {sellers}, slow decay", "Distance from the ask", "Orders", traces),
    )


def table_1(trial: Trial) -> list[Finding]:
    market, seeds = Market(), trial.seeds("table", 20, 10)
    book, duration = two_sides(market), trial.size(2000, 150)
    sessions = play(market, seeds, duration, sides=2)
    rows = {
        state: row(f"f at {state}", found, book.values[state], _printed(state))
        for state, found in _realised(sessions).items()
    }
    traces = []
    for buyers in range(4):
        sellers = [m for m, n in rows if n == buyers]
        traces += [
            line(f"Buyers: {buyers}", sellers, (book.values[m, buyers] for m in sellers), buyers),
            simulated("", sellers, [rows[m, buyers] for m in sellers], buyers),
        ]
    drawn = [state for state in rows if state[1] < 4]
    traces.append(diamonds((m for m, _ in drawn), (theory.TABLE_1[state] for state in drawn)))
    quotes = {(each.state, each.bid, each.ask) for run in sessions for each in run.spells}
    outside = len({state for state, bid, ask in quotes if bid < market.low or ask > market.high})
    due, premise = len(book.states_quoting_outside()), Claim("none", not outside)
    table = Finding(
        "Both sides (Table 1)",
        f"Four kinds of trader arrive at rate 1, for {len(seeds)} runs of {duration:,} s. f is the "
        "sellers' realised utility in each state (sellers, buyers).",
        [*rows.values(), row("States with a quote outside [B, A]", outside, due, premise)],
        [chart("Realised utility and f", "Sellers in the book", "", traces)],
        "The values hold, but only because the bots may quote beyond A and B. Theorem 8 assumes "
        "that no quote lies there. Outside orders standing at A and B would go ahead of those.",
    )
    return [table, _quote_moves(sessions, book)]


def _printed(state: State) -> Printed:
    return printed(f"{theory.TABLE_1[state]:.3f}")


def _quote_moves(sessions: Sequence[Session], book: theory.TwoSides) -> Finding:
    runs = [
        [
            (before.state, (after.bid - before.bid, after.ask - before.ask))
            for before, after in pairwise(session.spells)
            if after.after_market_sell and min(before.state) >= 2
        ]
        for session in sessions
    ]
    counts = [len(run) for run in runs]
    bids, asks = ([sum(move[i] for _, move in run) for run in runs] for i in range(2))
    gaps = [bid - ask for bid, ask in zip(bids, asks, strict=True)]
    rows = []
    for label, totals in (("Bid", bids), ("Ask", asks), ("Bid less ask", gaps)):
        mean = ratio(totals, counts)
        rows.append(row(f"{label}, on average", mean, None, Claim("below 0", mean.sign < 0)))
    moves = sorted({state: move for run in runs for state, move in run}.items())
    names, traces = [str(state) for state, _ in moves], []
    for state, (bid, ask) in moves:
        due, claim = book.quote_moves(*state), Claim("below 0", bid < ask)
        rows.append(row(f"Bid less ask, from {state}", bid - ask, due[0] - due[1], claim, 2 * TICK))
    for i, name in enumerate(("Bid", "Ask")):
        traces.append(line("", names, (book.quote_moves(*state)[i] for state, _ in moves), i))
        traces.append(dots(name, names, (move[i] for _, move in moves), i))
    return Finding(
        "Both quotes move after a market order (section 6.3)",
        "The changes in the public quotes after each market sell in those runs, with two or more "
        "traders on each side. A lone seller's ask stays at A, away from the boundary.",
        rows,
        [chart("Change after a market sell", "(Sellers, buyers) before it", "", traces)],
        "Both quotes fall, and on average the bid falls more, as the paper says. In some boundary "
        "states the ask falls more, since it holds a premium for exits that the sale makes rarer.",
    )


def boundary(trial: Trial) -> list[Finding]:
    costs, rows = ((0.09, 0.01) if trial.quick else (0.09, 0.03, 0.01, 0.003, 0.001)), []
    for cost in costs:
        market, root = Market(waiting_cost=cost), math.sqrt(cost)
        most = len(Session(market, sides=2, waiting=round(3 / root)).freeze())
        # One order more or less moves the intercept by √ε.
        limit = printed("1.96", root) if cost == costs[-1] else None
        formula = two_sides(market).max_orders * root
        rows.append(row(f"Most sellers × √ε, at ε = {cost}", most * root, formula, limit))
    figure = chart("The intercept", "ε", "", three_ways(costs, rows), "x")
    sellers, seeds = math.ceil(1.96 / root), trial.seeds("boundary", 200, 30)
    gain = estimate(Session(market, seed, 2, sellers).front_utility() for seed in seeds)
    # At the paper's intercept a seller is as well off selling at B, which is 0.
    paper = None if trial.quick else printed("0", 0)
    label = f"Utility with {sellers} sellers, at ε = {market.waiting_cost}"
    rows.append(row(label, gain, two_sides(market).values[sellers, 0], paper))
    return [
        Finding(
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
    ]


STUDY = Study(
    "Order book",
    "Rosu (2005), A Dynamic Model of the Limit Order Book",
    (utilities, spreads, price_impact, table_1, boundary),
)
