"""Budish, Cramton, Kyle, Lee and Malec (2022), Flow Trading."""

from statistics import median

import numpy as np

from walras.clearing import clear, generate, warm_up
from walras.lab.compare.estimates import Estimate, estimate
from walras.lab.reproduce.findings import Claim, Finding, Study, Trial, printed, row
from walras.lab.reproduce.plots import chart, diamonds, dots

ASSETS, ORDERS = 500, 100_000
# The seconds that the paper's text gives, by (assets, orders).
_PAPER = {
    (ASSETS, ORDERS): 0.1451,
    (ASSETS, 1_000_000): 0.5639,
    (ASSETS, 3_000_000): 1.5207,
    (2_000, ORDERS): 1.1021,
    (10_000, ORDERS): 56.3,
}


def computation_time(trial: Trial) -> list[Finding]:
    warm_up()
    orders = (1_000, 10_000, ORDERS) + (() if trial.quick else (300_000, 1_000_000, 3_000_000))
    assets = (20, 100, ASSETS) + (() if trial.quick else (2_000, 5_000, 10_000))
    panels = {
        "Orders": {count: (ASSETS, count) for count in orders},
        "Assets": {count: (count, ORDERS) for count in assets},
    }
    shapes = dict.fromkeys(shape for panel in panels.values() for shape in panel.values())
    seconds = {shape: _seconds(trial, *shape) for shape in shapes}
    rows = []
    for shape, found in seconds.items():
        paper = Claim(str(_PAPER[shape]), None) if shape in _PAPER else None
        rows.append(row("Seconds for {:,} assets, {:,} orders".format(*shape), found, None, paper))
    charts = []
    for name, panel in panels.items():
        known = {count: _PAPER[shape] for count, shape in panel.items() if shape in _PAPER}
        traces = [
            dots("This machine", panel, (seconds[shape] for shape in panel.values())),
            diamonds(known, known.values(), "Paper, on a GPU"),
        ]
        charts.append(chart(f"Time against {name.lower()}", name, "Seconds", traces, "xy"))
    method = (
        "The solver of the flow market clears books drawn as in Table 2, from a cold start, on the "
        "CPU. The paper's times are from another solver and machine, so no verdict compares them."
    )
    return [Finding("Computation time (Figure 2)", method, rows, charts)]


def _seconds(trial: Trial, assets: int, orders: int) -> Estimate:
    is_large = assets > 2_000 or orders >= 1_000_000
    seeds = trial.seeds(f"time/{assets}/{orders}", 5 if is_large else 8, 3)
    books = (generate(assets=assets, orders=orders, seed=seed) for seed in seeds)
    return estimate(clear(book).seconds for book in books)


def exchange_share(trial: Trial) -> list[Finding]:
    dollars, shares, uncleared = [], [], []
    for seed in trial.seeds("share", 51, 20):
        book = generate(seed=seed)
        batch = clear(book)
        taken = np.abs(book.epsilon * (book.base_prices - batch.prices))
        millions = float(batch.volumes @ batch.prices) / 1e6
        dollars.append(float(taken @ batch.prices) / millions)
        shares.append(float(taken.sum()) / millions)
        uncleared.append(batch.uncleared)
    usual = median(uncleared)
    rows = [
        row("Exchange's dollars per million traded", estimate(dollars), None, printed("3.2")),
        row("Exchange's shares per million dollars", estimate(shares), None, printed("3.2")),
        row("Median share uncleared", usual, None, Claim("8.7e-12", usual <= 8.7e-12)),
    ]
    books = range(1, len(shares) + 1)
    traces = [
        dots("Dollars", books, dollars),
        dots("Shares", books, shares, 1),
        diamonds([0], [3.2]),
    ]
    return [
        Finding(
            "The exchange's share",
            f"{len(shares)} books of the base case: 500 assets and 100,000 orders. The exchange "
            "buys 0.01 shares, a dollar's worth, for each 1% that a price falls.",
            rows,
            [chart("The exchange's share", "Book", "Per million dollars", traces, "y")],
            "In the paper's stated units, the share is a hundred times its figure. The number of "
            "shares per million dollars comes close, and a share costs about 100 dollars. So the "
            "paper may have set the exchange's shares against the market's dollars.",
        )
    ]


STUDY = Study(
    "Flow trading",
    "Budish, Cramton, Kyle, Lee and Malec (2022), Flow Trading",
    (computation_time, exchange_share),
    timed=True,
)
