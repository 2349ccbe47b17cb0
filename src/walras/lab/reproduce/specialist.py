"""Seppi (1997), Liquidity Provision with Limit Orders and a Strategic Specialist."""

from dataclasses import replace
from itertools import accumulate
from random import Random

from walras.lab.compare.estimates import Estimate, estimate
from walras.lab.reproduce.findings import Claim, Finding, Row, Study, Trial, printed, ratio, row
from walras.lab.reproduce.plots import chart, dots, line, three_ways
from walras.lab.reproduce.rigs.specialist import LOT, Floor
from walras.theory import specialist as theory
from walras.theory.specialist import FIGURE_4, FIGURE_6, FIGURE_9, Market, solve

LEVELS = (1, 2, 3)
PRICES = [f"{FIGURE_4.price(level):.3f}" for level in LEVELS]
PACE = 150.0


def figure_4(trial: Trial) -> list[Finding]:
    book = solve(FIGURE_4)
    # The text gives whole lots, some rounded and some cut short.
    papers = printed("30", 1), printed("8", 1), None
    found = _by_level(_books_by_entry(trial, FIGURE_4))
    depths = [
        row(f"Depth at {PRICES[i]}", found[i], book.depths[i], papers[i], LOT) for i in range(3)
    ]
    floor, in_text = Floor(FIGURE_4, book.depths), (None, printed("47"), printed("57"))
    thresholds = [
        row(f"Threshold at {price}", floor.threshold(level), formula, paper, 10 * LOT)
        for level, price, formula, paper in zip(
            LEVELS, PRICES, book.thresholds, in_text, strict=False
        )
    ]
    method = (
        "Depths are found without the formula: from an empty book, value traders deepen the prices "
        f"whose last share made money, and thin the others ({_effort(trial)}). A threshold is the "
        "smallest order that empties a price of the equilibrium book."
    )
    charts = [
        chart("Depths", "Price", "Round lots", three_ways(PRICES, depths)),
        chart("Thresholds", "Price", "Round lots", three_ways(PRICES, thresholds)),
    ]
    return [Finding("The book (Figure 4)", method, depths + thresholds, charts)]


def figure_9(trial: Trial) -> list[Finding]:
    book, found = solve(FIGURE_9), _by_level(_books_by_entry(trial, FIGURE_9))
    depths = [row(f"Offered at {PRICES[i]}", found[i], book.depths[i], None, LOT) for i in range(3)]
    alone = _books_by_entry(trial, replace(FIGURE_9, crowd=0.5), pure=True)
    found = _by_level([list(accumulate(each)) for each in alone])
    zeros = [
        row(f"Break-even size at {PRICES[i]}", found[i], book.break_evens[i]) for i in range(3)
    ]
    return [
        Finding(
            "The book with informative orders (Figure 9)",
            "Free entry as before, with uniform orders that move the value. The break-even sizes G "
            "are the cumulative depths that entry reaches with no specialist and a distant crowd.",
            depths + zeros,
            [
                chart("Depths", "Price", "Round lots", three_ways(PRICES, depths)),
                chart("Break-even sizes", "Price", "Round lots", three_ways(PRICES, zeros)),
            ],
            "The upper prices stay empty, although each has a break-even size. For an order of up "
            "to 45.5 lots the crowd caps the price at 20.250, and the specialist undercuts that. "
            "Larger orders are too rare to cover the cost of posting.",
        )
    ]


def _runs_and_orders(trial: Trial) -> tuple[int, int]:
    return trial.size(12, 6), trial.size(1500, 300)


def _effort(trial: Trial) -> str:
    return "{} runs of {:,} orders".format(*_runs_and_orders(trial))


def _books_by_entry(trial: Trial, market: Market, *, pure: bool = False) -> list[list[float]]:
    runs, orders = _runs_and_orders(trial)
    rng, books = trial.rng(f"entry/{market.crowd}/{pure}"), []
    for _ in range(runs):
        floor = Floor(market, [0.0] * len(LEVELS), pure=pure, pace=PACE)
        floor.buy_each(_sizes(market, orders, rng))
        books.append(floor.depths())
    return books


def _by_level(books: list[list[float]]) -> list[Estimate]:
    return [estimate(level) for level in zip(*books, strict=True)]


def _sizes(market: Market, orders: int, rng: Random) -> list[float]:
    sizes: list[float] = market.sizes.isf([1 - rng.random() for _ in range(orders)]).tolist()
    return sizes


def marginal_profit(trial: Trial) -> list[Finding]:
    orders, book = trial.size(8000, 800), solve(FIGURE_4)
    sizes, rows, traces = _sizes(FIGURE_4, orders, trial.rng("profit")), [], []
    for colour, (name, scale) in enumerate((("Equilibrium", 1.0), ("Thin", 0.75), ("Deep", 1.25))):
        bought = Floor(FIGURE_4, [scale * depth for depth in book.depths]).buy_each(sizes)
        found = []
        for level in LEVELS:
            gain = FIGURE_4.buy_probability * FIGURE_4.premium(level)
            profit = estimate(gain * (level in each.emptied) - FIGURE_4.cost for each in bought)
            # Scaling all depths scales all thresholds, since the specialist's problem is linear.
            formula = FIGURE_4.marginal_profit(level, scale * book.thresholds[level - 1])
            paper = printed("0", 0) if scale == 1 else None
            found.append(row(f"{name} book, at {PRICES[level - 1]}", profit, formula, paper))
        traces.append(line("", PRICES, (each.formula for each in found), colour))
        traces.append(dots(name, PRICES, (each.simulated for each in found), colour))
        rows += found
        if scale == 1:
            share = ratio([each.from_specialist for each in bought], sizes)
    method = (
        f"The profit on the last share at each price, over {orders:,} orders, in the book of "
        "Figure 4 and in books a quarter thinner and deeper. Lines are the formula (9)."
    )
    figure = chart("Profit on the last share", "Price", "Dollars", traces)
    return [
        Finding("Zero marginal profit", method, rows, [figure]),
        Finding(
            "The specialist's share",
            "The same orders, in the equilibrium book.",
            [row("Share of volume", share, book.shares().specialist, printed("0.086"))],
            [],
            "The paper says that its cost of 0.019 was calibrated to a share of 8.6%. That cost "
            "gives 22.6% of the market orders' volume, or 11.3% if both sides of a trade count.",
        ),
    ]


def liquidity_by_tick(trial: Trial) -> list[Finding]:
    fractions = (4, 8, 10, 16, 20, 32, 40, 64, 128)
    ticks = [1 / each for each in fractions]
    formula = theory.premium_by_tick(ticks)
    premiums = [_floor(replace(FIGURE_6, tick=tick)).buy(50).premium for tick in ticks]
    rows = [
        row(f"Premium at a tick of 1/{fraction}", premium, formula[tick], resolution=LOT / 10)
        for fraction, tick, premium in zip(fractions, ticks, premiums, strict=True)
    ]
    figure = chart("Premium on 50 lots", "Tick", "Dollars", three_ways(ticks, rows))
    best = ticks[premiums.index(min(premiums))]
    claim = Claim("above 0", min(ticks) < best)
    rows.append(row("The best of these ticks", best, min(ticks, key=formula.__getitem__), claim))
    method = "One order for 50 lots meets the equilibrium book and the specialist, at each tick."
    return [Finding("Liquidity against tick size (Figure 6)", method, rows, [figure])]


def hybrid_against_pure(trial: Trial) -> list[Finding]:
    floors = _floor(FIGURE_4), _floor(FIGURE_4, pure=True)
    sizes, fine = range(4, 161, 4), [half / 2 for half in range(2, 321)]
    formula = theory.hybrid_and_pure_premiums(fine)
    traces = []
    for i, name in enumerate(("Hybrid", "Pure")):
        traces.append(line(name, fine, (formula[size][i] for size in fine), i))
        traces.append(dots("", sizes, (each.premium for each in floors[i].buy_each(sizes)), i))

    def saving(size: float, text: str, sign: int) -> Row:
        saved = round(floors[1].buy(size).premium - floors[0].buy(size).premium, 12)
        claim = Claim(text, (saved > 0) - (saved < 0) == sign)
        expected = formula[size][1] - formula[size][0]
        return row(f"Saved by the hybrid on {size} lots", saved, expected, claim, LOT / 10)

    rows = [
        saving(20, "the same", 0),
        saving(40, "hybrid is cheaper", 1),
        saving(58, "pure is cheaper", -1),
        saving(150, "hybrid is cheaper", 1),
    ]
    method = "Orders of each size meet Figure 4's market, and the same one with no specialist."
    figure = chart("Average premium", "Order, in round lots", "Dollars", traces)
    return [Finding("Hybrid against pure market (section 3.2)", method, rows, [figure])]


def _floor(market: Market, *, pure: bool = False) -> Floor:
    return Floor(market, solve(market, pure=pure).depths, pure=pure)


STUDY = Study(
    "Specialist",
    "Seppi (1997), Liquidity Provision with Limit Orders and a Strategic Specialist",
    (figure_4, figure_9, marginal_profit, liquidity_by_tick, hybrid_against_pure),
)
