"""The market for protection before a default, in which positions arise (section IV.C)."""

from dataclasses import replace
from random import Random
from statistics import fmean
from typing import NamedTuple

from walras.clients.equilibrium.cds import equilibrium_of
from walras.lab.compare.estimates import estimate
from walras.lab.report import Chart
from walras.lab.reproduce.cds.economy import FIGURE_3, gap, largest_position
from walras.lab.reproduce.findings import Finding, Trial
from walras.lab.reproduce.plots import chart, dots, line
from walras.lab.reproduce.rigs import cds as rig
from walras.lab.reproduce.rows import Row, above, equal, row
from walras.theory.cds import Economy

ROUNDS = 7
LEARNING = 0.6
"""The share of its error that a belief makes up in each round."""


class _Round(NamedTuple):
    """The price of protection, the positions, and the price of bonds in the high state."""

    premium: float
    positions: list[float]
    price: float


def positions(trial: Trial) -> list[Finding]:
    economies = [trial.economy_or(FIGURE_3)]
    if trial.is_papers and not trial.quick:
        economies.append(replace(FIGURE_3, m=0.9))
    size, seeds = trial.size(60, 24), trial.seeds("protection", 6, 3)
    results = [_arising(economy, size, seeds) for economy in economies]
    method = (
        f"{size} traders buy and sell protection in a call market, each step of it at what it adds "
        "to their utility (5). An auction of the high state follows. They start out expecting the "
        f"competitive price of bonds, and learn from {ROUNDS} such rounds. None knows (25) or (30)."
    )
    rows, charts = [each for found, _ in results for each in found], [each for _, each in results]
    return [Finding("Positions before default (Figure 3)", method, rows, charts)]


def _arising(economy: Economy, size: int, seeds: list[int]) -> tuple[list[Row], Chart]:
    equilibrium, step = (
        equilibrium_of(economy),
        max(round(largest_position(economy) / 40, 3), 0.003),
    )
    samples = [rig.benefits(economy, size, Random(seed)) for seed in seeds]
    runs = [_learn(economy, each, step, seed) for each, seed in zip(samples, seeds, strict=True)]
    free = [
        rig.trade_protection(economy, each, {"restricted": False, "step": step})[1]
        for each in samples
    ]

    def excess(sample: list[float], held: list[float]) -> float:
        pairs = zip(sample, held, strict=True)
        return fmean(abs(own) - abs(economy.efficient_position(benefit)) for benefit, own in pairs)

    fine = [economy.max_benefit * (point + 0.5) / 500 for point in range(-500, 500)]
    formula, tag = [equilibrium.position(benefit) for benefit in fine], f", m = {economy.m}"
    worst = max(
        abs(own - equilibrium.position(benefit))
        for sample, run in zip(samples, runs, strict=True)
        for benefit, own in zip(sample, run.positions, strict=True)
    )
    traded = estimate(map(excess, samples, (run.positions for run in runs)))
    rows = [
        row(
            f"Price of protection{tag}",
            estimate(run.premium for run in runs),
            None,
            equal(economy.cds_price),
            step / 4,
        ),
        row(
            f"Price of bonds, once learnt{tag}",
            estimate(run.price for run in runs),
            equilibrium.price_high,
            None,
            gap(economy) / 200,
        ),
        row(f"Largest gap from (25) or (30){tag}", worst, 0.0, None, 2 * step),
        row(
            f"Mean position beyond the efficient{tag}",
            traded,
            excess(fine, formula),
            above(),
            step / 10,
        ),
        row(
            f"The same, foreseeing a double auction{tag}",
            estimate(map(excess, samples, free)),
            None,
            equal(0),
            step / 10,
        ),
    ]
    traces = [
        line("Efficient", fine, map(economy.efficient_position, fine), 7, "dot"),
        line("Formula", fine, formula),
        dots("Traded", samples[0], runs[0].positions, 1),
    ]
    return rows, chart(f"Positions{tag}", "Benefit of a contract", "CDS position", traces)


def _learn(economy: Economy, benefits: list[float], step: float, seed: int) -> _Round:
    """Each trader stands for a mass of them, of whom a share m will value the bond highly."""
    belief = economy.competitive_price("high")
    for _ in range(ROUNDS):
        premium, held = rig.trade_protection(economy, benefits, {"expects": belief, "step": step})
        terms = {"expects": belief, "step": gap(economy) / 20}
        traders = [
            rig.trader(economy, high=high, holding=own, face=rig.FACE * mass, **terms)
            for own in held
            for high, mass in ((True, economy.m), (False, 1 - economy.m))
        ]
        price = rig.hold_auction(traders, seed).price
        belief += LEARNING * (price - belief)
    return _Round(premium, held, price)
