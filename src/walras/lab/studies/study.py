"""A grid of settings and seeds, with a row for each run."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import pyarrow as pa

from walras.clients import Bot
from walras.lab.agenda import SimulationError
from walras.lab.runs import Result, record
from walras.lab.scenarios import ScenarioSource, as_scenario
from walras.lab.seating import Seated, with_settings
from walras.lab.settings import describe
from walras.lab.simulation import Simulation
from walras.lab.studies.bench import Bench, Progress
from walras.lab.studies.grids import Grid, combinations, table
from walras.lab.studies.setups import Measure, Row, Run, Setup
from walras.lab.variants import varied
from walras.protocol import Scenario
from walras.protocol.plain import plain
from walras.protocol.plugins import blame


@dataclass
class Finished(Result):
    """What a metric is given: a run's result, and its bots by account."""

    bots: dict[str, Bot] = field(repr=False)


Metrics = Mapping[str, Callable[[Finished], object]]


def study(
    scenario: ScenarioSource,
    grid: Grid | None = None,
    *,
    seeds: int | Iterable[int] = 12,
    settings: Mapping[str, object] | None = None,
    bots: Mapping[str, Seated] | None = None,
    metrics: Metrics | None = None,
    measure: Measure | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    resume: Path | str | None = None,
) -> pa.Table:
    """Run every combination of `grid`'s values on each seed, and give a row for each run.

    `seeds` is a list, or a count from the scenario's seed on. `settings` and `bots` are as in
    `simulate`. A row holds the combination, the seed, a summary and `metrics`, or else whatever
    `measure` gives. Raises `ValueError` for bad input, and `SimulationError` if a bot fails.
    """
    if metrics and measure:
        raise ValueError("Give `metrics` or `measure`, not both.")
    scenario, seeds = as_scenario(scenario), plain(seeds)
    numbers = range(scenario.seed, scenario.seed + seeds) if isinstance(seeds, int) else list(seeds)
    points = combinations(grid or {}, len(numbers))
    designs = [str(values["design"]) for _, values in points if "design" in values]
    measure = measure or partial(_summary, dict(metrics or {}))
    heads, runs = [], []
    for labels, values in points:
        seated, changes = with_settings(bots or {}, plain(settings or {}) | values)
        where = f"At {describe(labels)}" if labels else ""
        setup = Setup(varied(scenario, changes, designs), measure, seated, where)
        heads += [labels | {"seed": int(seed)} for seed in numbers]
        runs += [Run(setup, int(seed)) for seed in numbers]
    with Bench(workers, scheduler, progress, resume) as bench:
        rows = bench.rows(runs)
    if clash := heads[0].keys() & rows[0].keys():
        raise ValueError(f"`{min(clash)}` is both a setting and a metric: rename the metric.")
    return table([head | row for head, row in zip(heads, rows, strict=True)])


def _summary(metrics: Metrics, simulation: Simulation, scenario: Scenario) -> Row:
    result = record(simulation, scenario)
    summary = result.summary
    traded = [each for part in summary["markets"].values() for each in part["instruments"].values()]
    row: Row = {"commands": result.commands}
    row |= {key: sum(each[key] for each in traded) for key in ("trades", "volume")}
    bots = {name: seat.bot for name, seat in simulation.seats.items()}
    for group in dict.fromkeys(simulation.groups.get(name, name) for name in bots):
        row[f"profit.{group}"] = summary["groups"].get(group, {}).get("profit", 0.0)
    finished = Finished(**vars(result), bots=bots)
    for name, metric in metrics.items():
        try:
            row[name] = metric(finished)
        except Exception as error:
            raise SimulationError(f"The metric {name!r} failed{blame(error)}") from error
    return row
