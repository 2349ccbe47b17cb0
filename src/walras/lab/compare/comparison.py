"""Planning a comparison's runs, and gathering their outcomes."""

import sys
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

from msgspec import Struct

from walras.lab.compare.estimates import Estimate, estimate
from walras.lab.compare.metrics import METRICS, Outcome
from walras.lab.compare.pool import Task, perform_all
from walras.lab.scenarios import ScenarioSource, as_scenario, naming, title_of
from walras.lab.variants import Variants, pick_market
from walras.matching import all_designs
from walras.protocol import Scenario, pack
from walras.protocol.plain import plain

MAX_RUNS = 1_000_000


class Measured(Estimate, frozen=True):
    """A metric's mean, its value by seed, and its paired difference from the first design's."""

    runs: list[float]
    difference: Estimate | None


class Cell(Struct, frozen=True):
    """One design at one point of the sweep."""

    design: str
    sweep: dict[str, Any]
    metrics: dict[str, Measured]
    refusals: dict[str, int]


class Comparison(Struct, frozen=True):
    """`results` go by the sweep's points, and within each by design."""

    name: str
    description: str
    market: str
    designs: list[str]
    seeds: list[int]
    settings: dict[str, Any]
    results: list[Cell]

    def points(self) -> list[list[Cell]]:
        """The cells of each point of the sweep."""
        count = len(self.designs)
        return [self.results[start : start + count] for start in range(0, len(self.results), count)]

    def write_report(self, path: Path | str) -> None:
        from walras.lab.compare.report import comparison_report

        comparison_report(self).write(Path(path))


def compare(
    scenario: ScenarioSource,
    designs: Sequence[str] = ("book", "call", "flow"),
    *,
    seeds: int = 12,
    seed: int | None = None,
    market: str | None = None,
    settings: Mapping[str, object] | None = None,
    sweep: Mapping[str, Sequence[object]] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Comparison:
    """Run one market of a scenario under each design, with `seeds` seeds from `seed` on.

    `settings` change it for all runs, and `sweep` tries every combination of its values.
    `progress` is told how many runs are done, of how many. Raises `ValueError` for bad input.
    """
    source, scenario = scenario, as_scenario(scenario)
    settings, sweep = plain(settings or {}), plain(sweep or {})
    if not designs or len(set(designs)) < len(designs):
        raise ValueError("Name at least one design, and each only once.")
    points = [dict(zip(sweep, values, strict=True)) for values in product(*sweep.values())]
    if not 1 <= seeds * len(designs) * len(points) <= MAX_RUNS:
        raise ValueError(f"A comparison takes from 1 to {MAX_RUNS:,} runs.")
    with naming(source):
        chosen = pick_market(scenario, market)
        variants = Variants(scenario, chosen, designs)
    first = scenario.seed if seed is None else seed
    numbers = list(range(first, first + seeds))
    plans = [
        [_tasks(variants.under(each, settings | at), numbers) for each in designs] for at in points
    ]
    # A design that a swept setting does not touch is run only once.
    tasks = list(dict.fromkeys(task for plan in plans for cell in plan for task in cell))
    outcomes: dict[Task, Outcome] = {}
    if progress:
        progress(0, len(tasks))
    for task, outcome in perform_all(tasks, workers, scheduler):
        outcomes[task] = outcome
        if progress:
            progress(len(outcomes), len(tasks))
    cells = []
    for point, plan in zip(points, plans, strict=True):
        runs = [[outcomes[task] for task in cell] for cell in plan]
        for design, own in zip(designs, runs, strict=True):
            cells.append(_cell(design, point, own, None if own is runs[0] else runs[0]))
    about = title_of(scenario, source), scenario.description, chosen.name
    return Comparison(*about, list(designs), numbers, settings, cells)


def _tasks(variant: Scenario, seeds: list[int]) -> list[Task]:
    """Workers must load a design that this process got from `--plugin`, or by an import."""
    modules = {all_designs()[type(market)].__module__ for market in variant.markets}
    outside = sorted(name for name in modules if not name.startswith(("walras.", "__main__")))
    files = [name if "." in name else sys.modules[name].__file__ or name for name in outside]
    packed = pack(variant)
    return [Task((*variant.plugins, *files), packed, seed) for seed in seeds]


def _cell(
    design: str, point: dict[str, Any], runs: list[Outcome], baseline: list[Outcome] | None
) -> Cell:
    metrics = {}
    for name in METRICS:
        values = [run.metrics[name] for run in runs]
        pairs = zip(values, baseline or [], strict=False)
        difference = estimate(own - run.metrics[name] for own, run in pairs) if baseline else None
        mean = estimate(values)
        metrics[name] = Measured(mean.mean, mean.low, mean.high, values, difference)
    refusals = sum((Counter(run.refusals) for run in runs), Counter[str]())
    return Cell(design, point, metrics, dict(refusals))
