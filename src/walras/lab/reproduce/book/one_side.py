"""Sellers who wait and buyers who do not, arriving at random (sections 3 to 5)."""

from bisect import bisect_right
from dataclasses import replace
from functools import partial
from itertools import pairwise

from walras.lab.compare.estimates import estimate
from walras.lab.reproduce.book import economy as markets
from walras.lab.reproduce.book.economy import realised, seconds, time_average
from walras.lab.reproduce.findings import Finding, Trial
from walras.lab.reproduce.plots import chart, dots, line, three_ways
from walras.lab.reproduce.rigs.book import TICK, Session, Spell, play
from walras.lab.reproduce.rows import below, row
from walras.theory.book import Market, solve_one_side


def utilities(trial: Trial) -> list[Finding]:
    market = trial.economy_or(markets.EQUAL_RATES)
    title = f"Sellers' realised utility{trial.remark(' (Theorem 2)')}"
    return [_utilities(trial, market, title, "", trial.size(3000, 300))]


def larger_orders(trial: Trial) -> list[Finding]:
    """A reader's own `larger` is played by `utilities`."""
    if not trial.is_papers:
        return []
    title, tag = "Market orders for several units (Theorem 7)", ", larger orders"
    return [_utilities(trial, markets.LARGER_ORDERS, title, tag, trial.size(2000, 300))]


def _utilities(trial: Trial, market: Market, title: str, tag: str, arrivals: int) -> Finding:
    book, seeds = solve_one_side(market), trial.seeds(f"utilities{tag}", 20, 10)
    sessions = play(market, seeds, seconds(market, arrivals))
    found = realised(sessions)
    sizes = [sellers for sellers, _ in found]
    rows = [
        row(f"Utility with {m} in the book{tag}", found[m, 0], book.values[m], None, 10 * TICK)
        for m in sizes
    ]
    figure = chart("Realised utility and f", "Sellers in the book", "", three_ways(sizes, rows))
    if market.larger:
        spread = time_average(sessions, lambda spell: spell.ask - spell.bid)
        rows.append(row(f"Mean spread{tag}", spread, book.mean_spread()))
    rates = ", ".join(f"{rate:g} for {units}" for units, rate in enumerate(market.order_rates, 1))
    method = (
        f"Sellers arrive at rate {market.patient:g}, and market orders at {rates}, in "
        f"{len(seeds)} runs of {seconds(market, arrivals):,g} s. Waiting costs "
        f"{market.waiting_cost:g} a second. A seller's utility is his price less the cost of his "
        "remaining wait."
    )
    return Finding(title, method, rows, [figure])


def spreads(trial: Trial) -> list[Finding]:
    market, seeds = trial.economy_or(markets.UNEQUAL_RATES), trial.seeds("spreads", 20, 10)
    book, sessions = (
        solve_one_side(market),
        play(market, seeds, seconds(market, trial.size(1200, 250))),
    )
    formula: dict[float, float] = {}
    for spread, chance in zip(book.spreads(), book.probabilities(), strict=True):
        formula[spread] = formula.get(spread, 0.0) + chance
    # A rarer spread is missed by whole runs, which leaves no interval to trust.
    levels, rows = sorted(each for each in formula if formula[each] > 0.005), []
    for level in levels:
        share = time_average(sessions, partial(_is_at, level))
        rows.append(row(f"Time at a spread of {level:.3f}", share, formula[level]))
    names = [f"{each:.3f}" for each in levels]
    figure = chart("The spread's distribution", "Spread", "Share of time", three_ways(names, rows))
    mean = time_average(sessions, lambda spell: spell.ask - spell.bid)
    return [
        Finding(
            "The spread's distribution (section 4)",
            f"Sellers arrive at rate {market.patient:g}, and waiting costs "
            f"{market.waiting_cost:g}. The spread is the public ask less B. The formula counts "
            "the exits from a full book, which (41) leaves out.",
            [*rows, row("Mean spread", mean, book.mean_spread())],
            [figure],
        )
    ]


def _is_at(spread: float, spell: Spell) -> bool:
    return abs(spell.ask - spell.bid - spread) <= TICK


def resiliency(trial: Trial) -> list[Finding]:
    base, seeds = trial.economy_or(markets.EQUAL_RATES), trial.seeds("resiliency", 300, 40)
    demand = sum(units * rate for units, rate in enumerate(base.order_rates, start=1))
    times, ratios = [step / demand for step in range(21)], (1, 3) if trial.quick else (1, 1.5, 3)
    rows, traces, recoveries = [], [], {}
    for colour, each in enumerate(ratios):
        market = replace(base, patient=each * demand)
        book, runs = solve_one_side(market), [Session(market, seed) for seed in seeds]
        found = [run.fill_up(book.max_orders, times[-1]) for run in runs]
        recoveries[each] = found, book.recovery_time()
        path = [estimate(_spread_at(run, time) for run in runs) for time in times]
        tag = f"sellers {each} times as fast"
        rows.append(row(f"Time to the least spread, {tag}", estimate(found), book.recovery_time()))
        rows.append(
            row(f"Spread at time {times[5]:.3g}, {tag}", path[5], book.spread_after(times[5]))
        )
        traces.append(line(f"{each} times", times, map(book.spread_after, times), colour))
        traces.append(dots("", times, path, colour))
    for slow, fast in pairwise(ratios):
        change = estimate(
            new - old for new, old in zip(recoveries[fast][0], recoveries[slow][0], strict=True)
        )
        due = recoveries[fast][1] - recoveries[slow][1]
        rows.append(row(f"Change in that time, from {slow} to {fast} times", change, due, below()))
    method = (
        f"The book starts empty, as after a sweep, in {len(seeds)} runs. Sellers come as fast as "
        "the units that buyers take, or faster. The paper says that faster sellers make the spread "
        "return to its least."
    )
    figure = chart("Mean spread after a sweep", "Time", "Spread", traces)
    return [Finding("Resiliency (section 4)", method, rows, [figure])]


def _spread_at(run: Session, time: float) -> float:
    past = bisect_right(run.spells, time, key=lambda spell: spell.start)
    return (run.spells[past - 1].ask if past else run.market.high) - run.market.low
