"""A portfolio traded whole in a flow market, and leg by leg in separate books (section 2.2)."""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from walras.lab.report import Chart
from walras.lab.reproduce.findings import Draws, Finding, Trial
from walras.lab.reproduce.flow.economy import BASE_CASE
from walras.lab.reproduce.plots import chart, line, simulated
from walras.lab.reproduce.rigs.flow import TICK, Trade, assets
from walras.lab.reproduce.rows import Row, equal, row

ALLOWANCE = 0.01
MOVES = (0.005, 0.01, 0.02, 0.04)
"""The standard deviation of an asset's move while the orders travel."""


def legging_risk(trial: Trial) -> list[Finding]:
    economy = trial.economy_or(BASE_CASE)
    portfolios = {
        "A pair": dict(zip(assets(2), (1, -1), strict=True)),
        "An index": dict.fromkeys(assets(economy.securities), 1),
    }
    rows, charts = [], []
    for name, weights in portfolios.items():
        draws = trial.draws(f"legging/{name}", len(weights) + 1, 16, 4)
        found, figures = _compare(
            name,
            Trade(weights, ALLOWANCE),
            economy.correlation,
            draws,
            MOVES[2:3] if trial.quick else MOVES,
        )
        rows += found
        charts += figures
    method = (
        f"A trader buys one asset and sells another, or buys all {economy.securities}, "
        f"{len(draws)} times. He allows {ALLOWANCE} a leg beyond the quotes that he saw. The "
        f"quotes move while his orders travel, with a correlation of {economy.correlation}. He is "
        "legged if some legs trade and others do not. Market orders are never legged, but may pay "
        "more than he allows."
    )
    return [Finding("Legging risk", method, rows, charts)]


def _compare(
    name: str, trade: Trade, correlation: float, draws: Draws, sizes: tuple[float, ...]
) -> tuple[list[Row], list[Chart]]:
    normals = ndtri(draws.points)
    moves = math.sqrt(correlation) * normals[:, :1] + math.sqrt(1 - correlation) * normals[:, 1:]
    labels = "legged in books", "over the limit at market", "done in books", "done in flow"
    table, legged, overpaid = [], 0, 0.0
    for size in sizes:
        drawn = (size * moves).tolist()
        flow = [trade.in_flow(each) for each in drawn]
        books = [trade.in_books(each, limited=True) for each in drawn]
        outcomes = (
            [each.is_legged for each in books],
            [trade.in_books(each, limited=False).overpaid > TICK for each in drawn],
            [each.is_done for each in books],
            [each.is_done for each in flow],
        )
        columns = zip(labels, outcomes, _chances(trade, correlation, size), strict=True)
        table.append(
            [
                row(
                    f"{name}, moves of {size}: {label}",
                    draws.mean(found),
                    due,
                    None,
                    2 / len(draws),
                )
                for label, found, due in columns
            ]
        )
        legged += sum(each.is_legged for each in flow)
        overpaid = max(overpaid, *(each.overpaid for each in flow))
    rows = [
        row(f"{name}: times legged in flow", legged, None, equal(0)),
        row(f"{name}: most paid over the limit in flow", overpaid, None, equal(0), 2 * TICK),
        *(each for column in zip(*table, strict=True) for each in column),
    ]
    fine, charts = np.linspace(0.002, 0.042, 41).tolist(), []
    for title, chosen in ("what goes wrong", (0, 1)), ("how often it trades", (2, 3)):
        traces = []
        for column in chosen:
            due = (_chances(trade, correlation, size)[column] for size in fine)
            traces.append(line(labels[column].capitalize(), fine, due, column))
            traces.append(simulated("", sizes, [each[column] for each in table], column))
        if 0 in chosen:
            traces.append(
                line("Legged in flow", sizes, [legged / len(draws)] * len(sizes), 3, "dash")
            )
        charts.append(chart(f"{name}: {title}", "Size of the moves", "Share of attempts", traces))
    return rows, charts


def _chances(trade: Trade, correlation: float, size: float) -> tuple[float, float, float, float]:
    """Of being legged, of overpaying, and of trading in books and in flow, for normal moves."""
    signs, common = np.array(list(trade.weights.values())), np.linspace(-6, 6, 601)
    weights = np.exp(-(common**2) / 2)
    room = trade.allowance / size - math.sqrt(correlation) * np.outer(common, signs)
    fills = ndtr(room / math.sqrt(1 - correlation))
    every, none = (
        float(np.average(each.prod(axis=1), weights=weights)) for each in (fills, 1 - fills)
    )
    spread = size * math.sqrt(correlation * signs.sum() ** 2 + (1 - correlation) * len(signs))
    within = float(ndtr(len(signs) * trade.allowance / spread))
    return 1 - every - none, 1 - within, every, within
