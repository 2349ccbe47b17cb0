"""The equilibrium book, found by free entry and with no formula (sections 2 and 4)."""

from dataclasses import replace
from itertools import accumulate

from walras.lab.compare.estimates import Estimate, estimate
from walras.lab.report import Chart
from walras.lab.reproduce.findings import Finding, Trial
from walras.lab.reproduce.plots import chart, dots, line, three_ways
from walras.lab.reproduce.rigs.specialist import LOT, Floor
from walras.lab.reproduce.rows import Row, row
from walras.lab.reproduce.specialist import economy as markets
from walras.lab.reproduce.specialist.economy import filled_levels, name_of
from walras.theory.specialist import Market, solve

MAX_LEVELS = 6
"""Each level's depth settles only after those below it, so a longer book takes too many orders."""


def figure_4(trial: Trial) -> list[Finding]:
    market = trial.economy_or(markets.FIGURE_4).market
    book = solve(market)
    floor, levels = Floor(market, book.depths), filled_levels(book)
    in_text = {2: trial.printed("47"), 3: trial.printed("57")}
    names, slack = [name_of(market, level) for level in levels], 10 * LOT * len(book.depths)
    thresholds = [
        row(
            f"Threshold at {name}",
            floor.threshold(at),
            book.thresholds[at - 1],
            in_text.get(at),
            slack,
        )
        for at, name in zip(levels, names, strict=True)
    ]
    rows, charts = (
        thresholds,
        [chart("Thresholds", "Price", "Round lots", three_ways(names, thresholds))],
    )
    method = "A threshold is the smallest order that empties a price of the equilibrium book. "
    if _levels(market) > MAX_LEVELS:
        method += f"Free entry is left out, since the book spans over {MAX_LEVELS} prices."
    else:
        depths, figure = _depths(trial, market, "Depth", in_text=("30", "8"))
        rows, charts = depths + rows, [figure, *charts]
        method += (
            "Depths are found without the formula: from an empty book, value traders deepen the "
            "prices whose last share made money, and thin the others "
            "({} runs of {:,} orders).".format(*_effort(trial))
        )
    return [Finding("The book (Figure 4)", method, rows, charts)]


def figure_9(trial: Trial) -> list[Finding]:
    if not trial.is_papers:
        return []
    market = markets.FIGURE_9.market
    depths, figure = _depths(trial, market, "Offered")
    alone = _books_by_entry(trial, replace(market, crowd=0.5), 3, pure=True)
    found, names = _by_level([list(accumulate(each)) for each in alone]), _names(market)
    zeros = [
        row(f"Break-even size at {name}", found[i], market.break_even(i + 1))
        for i, name in enumerate(names)
    ]
    return [
        Finding(
            "The book with informative orders (Figure 9)",
            "Free entry as before, with uniform orders that move the value. The break-even sizes G "
            "are the cumulative depths that entry reaches with no specialist and a distant crowd.",
            depths + zeros,
            [figure, chart("Break-even sizes", "Price", "Round lots", three_ways(names, zeros))],
            "The upper prices stay empty, although each has a break-even size. For an order of up "
            "to 45.5 lots the crowd caps the price at 20.250, and the specialist undercuts that. "
            "Larger orders are too rare to cover the cost of posting.",
        )
    ]


def non_linear_impact(trial: Trial) -> list[Finding]:
    if not trial.is_papers:
        return []
    market = markets.SQUARE_ROOT.market
    book, (rows, figure) = solve(market), _depths(trial, market, "Depth with a square root")
    sizes, fine = range(5, 401, 10), range(1, 401)
    bought = Floor(market, book.depths).buy_each(sizes)
    gap = max(abs(each.premium - book.execute(each.size).premium) for each in bought)
    traces = [
        line("Formula", fine, (book.execute(size).premium for size in fine)),
        dots("Simulated", sizes, (each.premium for each in bought)),
        line("Value revealed", fine, map(market.revealed, fine), 7, "dot"),
    ]
    return [
        Finding(
            "Non-linear impact (Proposition 14)",
            "Figure 4's market, in which the engine moves the value by 0.01 times the square root "
            "of an order. Free entry finds the book, and orders of each size then meet it.",
            [*rows, row("Largest gap in the average premium", gap, 0.0, None, LOT / 10)],
            [figure, chart("Average premium", "Order, in round lots", "Dollars", traces)],
        )
    ]


def _levels(market: Market) -> int:
    """Up to the first empty price above the book, or three if that is more."""
    depths = solve(market).depths
    top = max(level for level, depth in enumerate(depths, start=1) if depth)
    return max(min(top + 1, len(depths)), 3)


def _names(market: Market) -> list[str]:
    return [name_of(market, level) for level in range(1, _levels(market) + 1)]


def _depths(
    trial: Trial, market: Market, label: str, in_text: tuple[str, ...] = ()
) -> tuple[list[Row], Chart]:
    names, formula = _names(market), [*solve(market).depths, 0.0, 0.0]
    found = _by_level(_books_by_entry(trial, market, len(names)))
    # The text gives whole lots, some rounded and some cut short.
    papers = [*(trial.printed(each, 1) for each in in_text), *[None] * len(names)]
    # Entry stops short of its limit by about its last steps.
    last_step = _pace(market) / _effort(trial)[1]
    rows = [
        row(f"{label} at {name}", found[i], formula[i], papers[i], 2 * last_step)
        for i, name in enumerate(names)
    ]
    return rows, chart("Depths", "Price", "Round lots", three_ways(names, rows))


def _effort(trial: Trial) -> tuple[int, int]:
    return trial.size(10, 6), trial.size(2500, 500)


def _pace(market: Market) -> float:
    """Steps must be larger where few orders take the last share."""
    first = filled_levels(solve(market))[0]
    rarity = market.premium(first) * market.buy_probability / market.cost
    return float(market.sizes.mean()) * max(6, 1.8 * rarity)


def _books_by_entry(
    trial: Trial, market: Market, levels: int, *, pure: bool = False
) -> list[list[float]]:
    (runs, orders), rng, books = _effort(trial), trial.rng(f"entry/{market.crowd}/{pure}"), []
    for _ in range(runs):
        floor = Floor(market, [0.0] * levels, pure=pure, pace=_pace(market))
        floor.buy_each(market.sizes.isf([1 - rng.random() for _ in range(orders)]).tolist())
        books.append(floor.depths())
    return books


def _by_level(books: list[list[float]]) -> list[Estimate]:
    return [estimate(level) for level in zip(*books, strict=True)]
