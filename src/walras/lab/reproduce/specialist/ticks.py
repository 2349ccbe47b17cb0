"""Who likes which tick, when the value is known (section 3.1, and Proposition 10)."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from walras.lab.reproduce.findings import Finding, Trial
from walras.lab.reproduce.plots import chart, dots, line
from walras.lab.reproduce.rigs.specialist import LOT, Floor, Purchase, equilibrium_floor
from walras.lab.reproduce.rows import above, at_most, equal, row
from walras.lab.reproduce.specialist import economy as markets
from walras.theory import specialist as theory
from walras.theory.specialist import Market
from walras.theory.specialist.figures import books_by_tick

TINY, HUGE = 1e-3, 1e6
"""Orders that stand for the limits B → 0 and B → ∞, in mean orders."""

SIZES = (TINY, 0.2, 0.4, 0.8, 1.2, 2, 3, 4, 8, 40, HUGE)


def figure_6(trial: Trial) -> list[Finding]:
    economy = trial.economy_or(markets.FIGURE_6)
    market, size = economy.market, economy.size
    grid = theory.tick_grid(market.crowd + market.revealed(size))
    books = books_by_tick(grid, size, market)
    formula = {tick: book.execute(size).premium for tick, book in books.items()}
    due = _cheapest(formula)
    ticks = sorted({*grid[4::5], due}) if trial.quick else grid
    found = {
        tick: Floor(books[tick].market, books[tick].depths).buy(size).premium for tick in ticks
    }
    best, slack = _cheapest(found), LOT * market.crowd
    gap = max(abs(found[tick] - formula[tick]) for tick in ticks)
    claim = above(ticks[0], "above the finest") if trial.is_papers else None
    rows = [
        row(f"The best tick for {size:g} lots", best, due, claim),
        row("Its premium", found[best], formula[due], resolution=slack),
        row("Premium at the finest tick", found[ticks[0]], formula[ticks[0]], resolution=slack),
        row(f"Largest gap from the formula, over {len(ticks)} ticks", gap, 0.0, None, slack),
    ]
    traces = [line("Formula", grid, formula.values()), dots("Simulated", found, found.values(), 1)]
    traces[1]["marker"]["size"] = 3
    method = (
        f"One order for {size:g} lots meets the equilibrium book and the specialist, at each tick. "
        "The premium drops wherever a wider tick makes the specialist undercut one price more."
    )
    figure = chart(f"Premium on {size:g} lots", "Tick", "Dollars", traces)
    return [Finding("Liquidity against tick size (Figure 6)", method, rows, [figure])]


def _cheapest(premiums: dict[float, float]) -> float:
    return min(premiums, key=lambda tick: round(premiums[tick], 9))


def _sweep(
    market: Market, ticks: Iterable[float], sizes: Sequence[float], *, pure: bool = False
) -> list[dict[float, Purchase]]:
    """For each size, its purchase at each tick."""
    runs = {
        tick: equilibrium_floor(replace(market, tick=tick), pure=pure).buy_each(sizes)
        for tick in ticks
    }
    return [{tick: run[place] for tick, run in runs.items()} for place in range(len(sizes))]


def by_size(trial: Trial) -> list[Finding]:
    """These results are for orders that reveal nothing, and for a value that is on the grid."""
    economy = replace(trial.economy_or(markets.FIGURE_4), impact=0.0, first_tick=1.0)
    market, grid = economy.market, theory.tick_grid(economy.crowd)
    ticks = grid[9::10] if trial.quick else grid
    sizes = [
        economy.mean_size * each for each in ((TINY, 0.4, 2, 8, HUGE) if trial.quick else SIZES)
    ]
    hybrid = dict(zip(sizes, _sweep(market, ticks, sizes), strict=True))
    middle = [economy.mean_size * each for each in (0.4, 2, 8)]
    return [
        _best_ticks(market, ticks, hybrid),
        _profits(ticks, {size: hybrid[size] for size in middle}),
        _pure_market(market, ticks, middle),
    ]


def _best_ticks(
    market: Market, ticks: list[float], bought: dict[float, dict[float, Purchase]]
) -> Finding:
    best = {
        size: _cheapest({tick: each.premium for tick, each in by_tick.items()})
        for size, by_tick in bought.items()
    }
    (tiny, *middle, huge), crowd, step = best, market.crowd, ticks[0]
    # (24): the last tick below the crowd's premium, if there is one.
    highest = [tick * max(math.ceil(round(crowd / tick, 9)) - 1, 1) for tick in ticks]
    lasts = [each.last for each in bought[huge].values()]
    gap = max(abs(last - due) for last, due in zip(lasts, highest, strict=True))
    entry = min(market.cost / market.buy_probability, crowd) / 2
    rows = [
        row("Largest gap from (24)", gap, None, equal(0), 1e-9),
        row("Best tick for a very large order", best[huge], None, equal(crowd / 2), step),
        row(
            "Best tick for a very small order",
            best[tiny],
            None,
            equal(entry, f"just above {entry:.3g}"),
            1.01 * step,
        ),
    ]
    for size in middle:
        due = _cheapest(theory.premium_by_tick(ticks, size, market))
        rows.append(row(f"Best tick for {size:g} lots", best[size], due))
    figure_5 = [line("(24)", ticks, highest), dots("Simulated", ticks, lasts, 1)]
    figure_5[1]["marker"]["size"] = 3
    names = ["tiny", *(f"{size:g}" for size in middle), "huge"]
    return Finding(
        "The best tick by size of investor (Figure 5)",
        f"Orders of each size meet the equilibrium at {len(ticks)} ticks. Small investors like a "
        "tick that undercuts the book the most, and large ones a tick that undercuts the crowd.",
        rows,
        [
            chart("Last premium on a very large order", "Tick", "Dollars", figure_5),
            chart("The best tick", "Order, in round lots", "", [dots("", names, best.values())]),
        ],
    )


def _profits(ticks: list[float], bought: dict[float, dict[float, Purchase]]) -> Finding:
    rows, traces = [], []
    for colour, (size, by_tick) in enumerate(bought.items()):
        profits = [each.specialists_profit / size for each in by_tick.values()]
        label = f"Most that a wider tick adds, on {size:g} lots"
        rows.append(row(label, max(profits[1:]) - profits[0], None, at_most(), ticks[0]))
        traces.append(line(f"{size:g} lots", ticks, profits, colour))
    return Finding(
        "The specialist likes the finest tick (Proposition 8)",
        "The same orders. The specialist's profit is given for each share ordered. The finest tick "
        "stands for continuous prices, and may fall short of them by that much.",
        rows,
        [chart("The specialist's profit, simulated", "Tick", "Dollars a share", traces)],
    )


def _pure_market(market: Market, ticks: list[float], sizes: list[float]) -> Finding:
    rows, traces, swept = [], [], _sweep(market, ticks, sizes, pure=True)
    for colour, (size, by_tick) in enumerate(zip(sizes, swept, strict=True)):
        premiums = [each.premium for each in by_tick.values()]
        label = f"Most that a wider tick saves, on {size:g} lots"
        rows.append(row(label, premiums[0] - min(premiums[1:]), None, at_most(), ticks[0]))
        traces.append(line(f"{size:g} lots", ticks, premiums, colour))
    return Finding(
        "With no specialist, everyone likes the finest tick (Proposition 10, part 1)",
        "The same orders and ticks, in a pure limit order market.",
        rows,
        [chart("Average premium, simulated", "Tick", "Dollars", traces)],
    )
