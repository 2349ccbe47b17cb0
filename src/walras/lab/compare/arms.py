"""One variant in a comparison, and the runs that it asks for."""

import math
from collections.abc import Callable, Mapping, Sequence
from statistics import fmean
from typing import TypeVar

from walras.lab.compare.estimates import Estimate
from walras.lab.compare.game import Group, Profile, Strategy, Trials, drawn, groups_of
from walras.lab.compare.meter import measure
from walras.lab.compare.results import Deviation, Played, Search
from walras.lab.compare.search import Adapt, change, regrets, search
from walras.lab.compare.welfare import payoffs
from walras.lab.studies.plans import Plan, together
from walras.lab.studies.setups import Row, Run, Setup
from walras.protocol import Scenario

T = TypeVar("T")
Runs = Plan[Run, Row, T]

NEARBY_SEEDS = 4


class Arm:
    """`rows` are its measured runs. `shifts` are what each nearby rule adds to their means."""

    def __init__(self, variant: Scenario, label: str, adapt: Adapt | None) -> None:
        self.variant, self._label, self._adapt = variant, label, adapt
        self._measured = Setup(variant, measure, label=f"Under {label}")
        self._tried = Setup(variant, payoffs, label=f"Under {label}")
        self.groups = groups_of(variant, adapt.fixed if adapt else (), within_range=bool(adapt))
        self._profile: Profile = {group.name: {group.start: 1.0} for group in self.groups}
        self.rows: list[Row] = []
        self.shifts: dict[str, dict[str, float]] = {}
        self.regret: Estimate | None = None
        self.search: Search | None = None

    @property
    def key(self) -> str:
        return self._measured.key

    @property
    def strategies(self) -> dict[str, list[Played]]:
        return {
            name: [Played(weight, dict(strategy)) for strategy, weight in mixture.items()]
            for name, mixture in self._profile.items()
        }

    def measure(self, seeds: Sequence[int], say: Callable[[str], object]) -> Runs[None]:
        if self._adapt and self.groups:
            yield from self._as_runs(self._settle(self._adapt, seeds, say))
        self.rows = yield from self._rows(self._profile, seeds)

    def try_nearby(self, seeds: Sequence[int]) -> Runs[None]:
        """A whole group moves one parameter by one option, and nobody answers."""
        profiles = {
            f"{group.name}.{name} {word}": self._profile | {group.name: mixture}
            for group in self.groups
            for name in group.options
            for word, step in (("up", 1), ("down", -1))
            if (mixture := self._moved(group, name, step)) != self._profile[group.name]
        }
        some = seeds[:NEARBY_SEEDS]
        found = yield from together(self._rows(profile, some) for profile in profiles.values())
        for rule, rows in zip(profiles, found, strict=True):
            self.shifts[rule] = {name: _shift(rows, self.rows, name) for name in self.rows[0]}

    def _settle(
        self, adapt: Adapt, seeds: Sequence[int], say: Callable[[str], object]
    ) -> Trials[None]:
        found = yield from search(
            self.groups, adapt, seeds[0], lambda line: say(f"{self._label}, {line}")
        )
        gains = yield from regrets(self.groups, found, seeds)
        self._profile = found.profile
        self.regret = _greatest([Estimate(0, 0, 0), *gains.values()])
        shown = self.regret.mean if self.regret.low is None else self.regret.low
        deviations = {
            name: Deviation(change(found.profile[name], found.deviations[name]), gain)
            for name, gain in gains.items()
        }
        at_limit = [
            f"{group.name}.{name}"
            for group in self.groups
            for name in group.options
            if _at_limit(group, name, list(found.profile[group.name]))
        ]
        tolerance = adapt.tolerance * found.payoff
        settled = found.at_rest and (shown or 0) <= tolerance
        self.search = Search(
            settled, found.at_rest, found.rounds, found.payoff, tolerance, deviations, at_limit
        )

    def _moved(self, group: Group, name: str, step: int) -> dict[Strategy, float]:
        mixture: dict[Strategy, float] = {}
        for strategy, weight in self._profile[group.name].items():
            moved = group.moved(strategy, name, step) or strategy
            mixture[moved] = mixture.get(moved, 0) + weight
        return mixture

    def _rows(self, profile: Profile, seeds: Sequence[int]) -> Runs[list[Row]]:
        plays = (drawn(self.groups, profile, seed) for seed in seeds)
        return (yield [_run(self._measured, *each) for each in zip(seeds, plays, strict=True)])

    def _as_runs(self, plan: Trials[None]) -> Runs[None]:
        try:
            trials = next(plan)
            while True:
                trials = plan.send(list((yield [_run(self._tried, *each) for each in trials])))
        except StopIteration:
            return


def _run(setup: Setup, seed: int, plays: Mapping[str, Strategy]) -> Run:
    return Run(setup, seed, {account: dict(strategy) for account, strategy in plays.items()})


def _shift(rows: list[Row], usual: list[Row], name: str) -> float:
    gaps = [row.get(name, 0) - base.get(name, 0) for row, base in zip(rows, usual, strict=False)]
    return fmean([gap for gap in gaps if not math.isnan(gap)] or [math.nan])


def _greatest(gains: list[Estimate]) -> Estimate:
    """Since the intervals hold together, the greatest gain lies between the greatest ends."""
    ends = zip(*((each.mean, each.low, each.high) for each in gains), strict=True)
    return Estimate(*(None if None in each else float(max(each)) for each in ends))


def _at_limit(group: Group, name: str, strategies: list[Strategy]) -> bool:
    options = group.options[name]
    is_range = len(options) > 2 and not isinstance(options[0], str)
    return is_range and any(dict(each)[name] in (options[0], options[-1]) for each in strategies)
