"""Planning a comparison's runs, and gathering their outcomes."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from walras.lab.compare.arms import Arm
from walras.lab.compare.findings import Findings
from walras.lab.compare.game import groups_of
from walras.lab.compare.remarks import remarks
from walras.lab.compare.report import comparison_report
from walras.lab.compare.results import Results
from walras.lab.compare.search import Adapt
from walras.lab.scenarios import ScenarioSource, as_scenario, naming, title_of
from walras.lab.settings import describe, keys_of
from walras.lab.studies.bench import Bench, Progress
from walras.lab.studies.grids import combinations, table
from walras.lab.studies.plans import together
from walras.lab.variants import Variants, pick_market
from walras.protocol import Grant, Scenario, Settings
from walras.protocol.plain import plain
from walras.protocol.words import unknown


class Comparison(Results, frozen=True):
    """What `compare` found."""

    def table(self) -> pa.Table:
        """A row for each measured run, as from `study`."""
        return table(
            [
                {"design": cell.design, **cell.sweep, "seed": seed}
                | {name: each.runs[index] for name, each in cell.figures().items()}
                for cell in self.results
                for index, seed in enumerate(self.seeds)
            ]
        )

    def write_report(self, path: Path | str) -> None:
        comparison_report(self).write(Path(path))


def compare(
    scenario: ScenarioSource,
    designs: Sequence[str] = ("book", "call", "flow"),
    *,
    seeds: int = 12,
    seed: int | None = None,
    market: str | None = None,
    settings: Mapping[str, object] | None = None,
    sweep: Mapping[str, Iterable[object]] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    adapt: Adapt | bool = False,
    nearby: bool = False,
    resume: Path | str | None = None,
    say: Callable[[str], object] = lambda line: None,
) -> Comparison:
    """Run one market of a scenario under each design, with `seeds` seeds from `seed` on.

    `settings` change it for all runs, and `sweep` tries every combination of its values. With
    `adapt` the traders first adapt to each design, and `say` gets a line for each round. With
    `nearby` each finding is tried under nearby rules. The rest are as in `study`. Raises
    `ValueError` for bad input.
    """
    source, scenario, settings = scenario, as_scenario(scenario), plain(settings or {})
    search = Adapt() if adapt is True else adapt or None
    if not designs or len(set(designs)) < len(designs):
        raise ValueError("Name at least one design, and each only once.")
    points = combinations(sweep or {}, seeds * len(designs))
    with naming(source):
        chosen = pick_market(scenario, market)
        variants = Variants(scenario, chosen, designs)
    first = scenario.seed if seed is None else plain(seed)
    numbers = list(range(first, first + seeds))
    arms: dict[tuple[str, str], Arm] = {}

    def arm(design: str, labels: dict[str, Any], values: dict[str, Any]) -> Arm:
        """A design that a swept setting does not touch is run only once."""
        label = f"{design}, {describe(labels)}" if labels else design
        new = Arm(variants.under(design, settings | values), label, search)
        return arms.setdefault((design, new.key), new)

    grid = [[arm(design, *point) for design in designs] for point in points]
    with naming(source):
        _check([each.variant for each in arms.values()], chosen, search)
    with Bench(workers, scheduler, progress, resume) as bench:
        bench.follow(together(each.measure(numbers, say) for each in arms.values()))
        findings = Findings(grid)
        if nearby:
            bench.follow(together(each.try_nearby(numbers) for each in findings.arms()))
    cells = []
    for (labels, _), among in zip(points, grid, strict=True):
        for design, each in zip(designs, among, strict=True):
            notes = remarks(each.variant, [other.variant for other in among], chosen)
            cells.append(findings.cell(design, labels, each, among, notes))
    about = title_of(scenario, source), scenario.description, chosen.name
    return Comparison(*about, list(designs), numbers, settings, cells)


def _check(variants: list[Scenario], market: Settings, adapt: Adapt | None) -> None:
    variant = variants[0]
    grants = [entry.command for entry in variant.schedule if isinstance(entry.command, Grant)]
    if not variant.values and not any(grant.values for grant in grants):
        raise ValueError(
            f"Designs are judged against a value: add [values.{market.symbol}], "
            "or grant private values."
        )
    if not all(each.bots or each.crowds for each in variants):
        raise ValueError(f"No bot trades in {market.name}: choose another market.")
    if adapt is None:
        return
    specs = {spec.group: spec for each in variants for spec in each.bots}
    groups = [group for each in variants for group in groups_of(each)]
    known = {
        key for each in groups for name in each.options for key in keys_of(specs[each.name], name)
    }
    for key in adapt.fixed:
        if key not in known:
            raise ValueError(unknown("choice", key, sorted(known)))
    if not any(groups_of(each, adapt.fixed) for each in variants):
        raise ValueError("No bot has anything to choose. A Strategist declares its `choices`.")
