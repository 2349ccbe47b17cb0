"""How much the exchange trades, and how far apart it leaves the prices (section 4.2.2)."""

from statistics import median
from typing import NamedTuple

import numpy as np

from walras.clearing import FlowBook, clear
from walras.lab.compare.estimates import estimate
from walras.lab.reproduce.findings import Finding, Trial
from walras.lab.reproduce.flow.economy import BASE_CASE
from walras.lab.reproduce.plots import chart, dots, line
from walras.lab.reproduce.rows import Claim, above, row

SHARE, DISPERSION = 3.2, 14.19


class _Batch(NamedTuple):
    """The exchange's trade per million dollars, and the standard deviation of prices, in %."""

    dollars: float
    dispersion: float
    uncleared: float


def _cleared(book: FlowBook) -> _Batch:
    batch = clear(book)
    taken, worth = np.abs(book.epsilon * (book.base_prices - batch.prices)), np.abs(batch.prices)
    dollars = 1e6 * float(taken @ worth) / float(batch.volumes @ worth)
    return _Batch(dollars, 100 * float((batch.prices / book.base_prices).std()), batch.uncleared)


def exchange_share(trial: Trial) -> list[Finding]:
    economy, seeds = trial.economy_or(BASE_CASE), trial.seeds("share", 51, 8)
    slopes = [economy.epsilon / each for each in ((1, 100) if trial.quick else (1, 10, 100, 1000))]
    runs = {
        slope: [_cleared(economy.book(seed, epsilon=slope)) for seed in seeds] for slope in slopes
    }
    dollars = {slope: estimate(each.dollars for each in run) for slope, run in runs.items()}
    spreads = {slope: estimate(each.dispersion for each in run) for slope, run in runs.items()}
    stated, weak = economy.epsilon, economy.epsilon / 100
    usual, widths = (
        median(each.uncleared for each in runs[stated]),
        [each.dispersion for each in runs[weak]],
    )
    wider = estimate(
        new.dispersion - old.dispersion for new, old in zip(runs[weak], runs[stated], strict=True)
    )
    share, dispersion = trial.printed(str(SHARE)), trial.printed(str(DISPERSION))
    rows = [
        row("Exchange's dollars per million traded", dollars[stated], None, share),
        row("Dispersion of prices, %", spreads[stated], None, dispersion),
        row(
            "Median share uncleared",
            usual,
            None,
            Claim("8.7e-12", usual <= 8.7e-12) if trial.is_papers else None,
        ),
        row("Exchange's dollars, at a hundredth of the slope", dollars[weak], None, share),
        row("Dispersion, at a hundredth of the slope", spreads[weak], None, dispersion),
        row("The least dispersion of one such book", min(widths)),
        row("The greatest", max(widths)),
        row("Dispersion added by the weaker exchange", wider, None, above()),
    ]
    charts = []
    for title, found, figure, log in (
        ("The exchange's dollars per million", dollars, SHARE, "xy"),
        ("Dispersion of prices, %", spreads, DISPERSION, "x"),
    ):
        traces = [dots("Simulated", slopes, found.values())]
        if trial.is_papers:
            traces.append(line("Paper", (slopes[0], slopes[-1]), (figure, figure), 7, "dot"))
        charts.append(chart(title, "The exchange's slope", "", traces, log))
    return [
        Finding(
            "The exchange's share, and the dispersion of prices",
            f"{len(seeds)} books of {economy.assets:,} assets and {economy.orders:,} orders. The "
            f"exchange buys {stated:g} shares for each dollar that a price falls, or less.",
            rows,
            charts,
            trial.remark(
                "At the stated slope the exchange trades a hundred times the paper's figure, and "
                "prices are less than half as dispersed. One cause would explain both: a slope of "
                "0.01 dollars' worth, and not 0.01 shares of 100 dollars. At that slope the "
                "paper's 14.19% lies within the range of single books, though below their mean. "
                "Its 3.2 is about half the mean, as it would be if its volume counts both "
                "purchases and sales. The paper says neither that nor how it prices pairs trades, "
                "so this is a likely cause, and not a proven one."
            ),
        )
    ]
