"""The shape of the book that expects large orders (section 5.2)."""

from collections import Counter
from collections.abc import Sequence

from walras.lab.report import Chart
from walras.lab.reproduce.findings import Finding, Trial
from walras.lab.reproduce.plots import Trace, bars, chart, dots, line
from walras.lab.reproduce.rigs.book import TICK, Session
from walras.lab.reproduce.rows import Bound, Row, above, at_most, below, printed, row
from walras.theory import book as theory
from walras.theory.book import Decay, Market, OneSide

REACH = 19
"""The most that an expected order moves the ask, in places."""

NEAR_A = 4
"""With the fast decay, the cap at A shows in this many of the last prices."""

_CONVEX = at_most(0, "linear or convex")


def price_impact(trial: Trial) -> list[Finding]:
    if isinstance(trial.economy, Market):
        return [_own(theory.solve_one_side(trial.economy))]
    decays: tuple[Decay, ...] = ("slow", "fast")
    rows, charts = [], []
    for decay in decays:
        book, traces = theory.figure_1(decay), []
        most = len(Session(book.market, waiting=60).freeze())
        rows.append(row(f"Most sellers, {decay} decay", most, book.max_orders, printed("41")))
        for colour, sellers in enumerate(theory.FIGURE_1_BOOK_SIZES):
            impacts, formula = _impacts(book, sellers)
            traces += _curve(impacts, formula, colour)
            for first, last, claim in _claims(decay, sellers):
                bulge, expected = (_bulge(curve[first : last + 1]) for curve in (impacts, formula))
                label = f"Bulge from {first} to {last} units, m = {sellers}, {decay} decay"
                rows.append(row(label, bulge, expected, claim, 2 * TICK))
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
            "The paper calls every curve of the fast decay linear or convex, but that for m = 10 "
            "is concave. Its two ends are the cause. By (24) the ask expects one-unit orders, and "
            "each later price an order one unit larger than reaches it, so the first step is "
            "double. The last steps shrink, since no price exceeds A. Between them the curve is "
            "convex, and in a longer book that part outweighs the ends.",
        )
    ]


def _own(book: OneSide) -> Finding:
    impacts, formula = _impacts(book, max(book.max_orders - 1, 1))
    gap = max(abs(found - due) for found, due in zip(impacts, formula, strict=True))
    rows = [row("Largest gap from (25)", gap, 0.0, None, 30 * TICK)]
    figure = chart("Price impact", "Units bought", "", _curve(impacts, formula, 0))
    method = f"{len(impacts)} sellers quote, and one market order takes them all."
    return Finding("Price impact (section 5.2)", method, rows, [figure])


def _impacts(book: OneSide, sellers: int) -> tuple[list[float], list[float]]:
    """By units bought: as filled, and by the formula."""
    session = Session(book.market, waiting=sellers)
    session.freeze()
    prices = session.sweep(sellers)
    return [each - prices[0] for each in prices], [
        book.price_impact(i, sellers) for i in range(len(prices))
    ]


def _curve(impacts: list[float], formula: list[float], colour: int) -> list[Trace]:
    units = range(len(impacts))
    return [line(f"m = {len(impacts)}", units, formula, colour), dots("", units, impacts, colour)]


def _claims(decay: Decay, sellers: int) -> list[tuple[int, int, Bound | None]]:
    """Stretches of a curve, with what the paper says of each."""
    last = sellers - 1
    if decay == "fast":
        inside: list[tuple[int, int, Bound | None]] = [(1, last - NEAR_A, None)]
        return [(0, last, _CONVEX), *(inside if sellers == 10 else ())]
    near = 0, min(last, REACH), above(0, "concave")
    return [near, (REACH + 1, last, below(0, "convex"))] if last > REACH + 1 else [near]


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
        row("The deepest band's distance from the ask", peak, due, above()),
        chart(f"The hump, m = {sellers}, slow decay", "Distance from the ask", "Orders", traces),
    )
