"""How long a batch takes to clear: by its size (Figure 2), and at the extremes of Table 2."""

import time
from dataclasses import replace
from statistics import median
from typing import Any, NamedTuple

from walras.clearing import clear, warm_up
from walras.clearing.generator import EXTREMES
from walras.lab.compare.estimates import Estimate, estimate
from walras.lab.reproduce.findings import Finding, Trial
from walras.lab.reproduce.flow.economy import BASE_CASE, Economy
from walras.lab.reproduce.plots import chart, diamonds, dots, line
from walras.lab.reproduce.rows import Claim, at_most, below, row

# The seconds that the paper's text gives, by (assets, orders).
_PAPER = {
    (500, 100_000): 0.1451,
    (500, 1_000_000): 0.5639,
    (500, 3_000_000): 1.5207,
    (2_000, 100_000): 1.1021,
    (10_000, 100_000): 56.3,
}


def computation_time(trial: Trial) -> list[Finding]:
    warm_up()
    economy, papers = trial.economy_or(BASE_CASE), _PAPER if trial.is_papers else {}
    is_full = trial.is_papers and not trial.quick
    orders = {1_000, 10_000, economy.orders, *((300_000, 1_000_000, 3_000_000) if is_full else ())}
    assets = {20, 100, economy.assets, *((2_000, 5_000, 10_000) if is_full else ())}
    panels = {
        "Orders": {count: (economy.assets, count) for count in sorted(orders)},
        "Assets": {count: (count, economy.orders) for count in sorted(assets)},
    }
    shapes = dict.fromkeys(shape for panel in panels.values() for shape in panel.values())
    seconds = {shape: _seconds(trial, economy, *shape) for shape in shapes}
    rows = []
    for shape, found in seconds.items():
        paper = Claim(str(papers[shape]), None) if shape in papers else None
        rows.append(row("Seconds for {:,} assets, {:,} orders".format(*shape), found, None, paper))
    charts = []
    for name, panel in panels.items():
        traces = [dots("This machine", panel, (seconds[shape] for shape in panel.values()))]
        if known := {count: papers[shape] for count, shape in panel.items() if shape in papers}:
            traces.append(diamonds(known, known.values(), "Paper, on a GPU"))
        charts.append(chart(f"Time against {name.lower()}", name, "Seconds", traces, "xy"))
    method = (
        "The solver of the flow market clears books drawn as in Table 2, from a cold start, on the "
        "CPU. The paper's times are from another solver and machine, so no verdict compares them."
    )
    return [Finding("Computation time (Figure 2)", method, rows, charts)]


def _seconds(trial: Trial, economy: Economy, assets: int, orders: int) -> Estimate:
    is_large = assets > 2_000 or orders >= 1_000_000
    seeds = trial.seeds(f"time/{assets}/{orders}", 5 if is_large else 8, 3)
    return estimate(
        clear(economy.book(seed, assets=assets, orders=orders)).seconds for seed in seeds
    )


class _Effort(NamedTuple):
    """Medians over some books, and the most that one left uncleared."""

    cpu_seconds: float
    iterations: float
    uncleared: float


def _effort(economy: Economy, seeds: list[int], changes: dict[str, Any]) -> _Effort:
    runs = []
    for book in (economy.book(seed, **changes) for seed in seeds):
        began = time.process_time()
        batch = clear(book)
        runs.append((max(time.process_time() - began, 1e-3), batch.iterations, batch.uncleared))
    seconds, iterations, uncleared = zip(*runs, strict=True)
    return _Effort(median(seconds), median(iterations), max(uncleared))


def extremes(trial: Trial) -> list[Finding]:
    warm_up()
    economy, seeds = trial.economy_or(BASE_CASE), trial.seeds("extremes", 5, 1)
    economy = replace(economy, orders=min(economy.orders, 30_000)) if trial.quick else economy
    base = _effort(economy, seeds, {})
    found = {
        key: [_effort(economy, seeds, {key: end}) for end in ends] for key, ends in EXTREMES.items()
    }
    # By iterations, so that the choice does not depend on the machine.
    hardest = {
        key: EXTREMES[key][high.iterations > low.iterations] for key, (low, high) in found.items()
    }
    cases = {
        f"{key} = {end:g}": effort
        for key, efforts in found.items()
        for end, effort in zip(EXTREMES[key], efforts, strict=True)
    }
    cases["all the harder ends at once"] = _effort(economy, seeds, hardest)
    # One timing of a small book is too noisy to judge.
    claim = below(10, "the same order") if trial.is_papers and not trial.quick else None
    rows = [
        row(f"Time over the base case's, {name}", each.cpu_seconds / base.cpu_seconds, None, claim)
        for name, each in cases.items()
    ]
    worst = max(each.uncleared for each in cases.values())
    rows.append(row("Largest share uncleared", worst, None, at_most(1e-6, "basically zero")))
    traces = [
        dots(
            name, found, (each[end].cpu_seconds / base.cpu_seconds for each in found.values()), end
        )
        for end, name in enumerate(("Low", "High"))
    ]
    traces.append(line("Base case", found, [1] * len(found), 7, "dot"))
    method = (
        f"Each parameter goes to each end of its range, in books of {economy.orders:,} orders. A "
        f"time is the median CPU time on {len(seeds)} of them."
    )
    figure = chart("Time over the base case's", "", "", traces)
    return [Finding("The extremes of Table 2", method, rows, [figure])]
