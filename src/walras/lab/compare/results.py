"""What a comparison found, as plain structures."""

from typing import Any

from msgspec import Struct

from walras.lab.compare.estimates import Estimate


class Nearby(Struct, frozen=True):
    """The range of a difference as each group in turn moves one parameter by one option."""

    low: float
    high: float
    reversed_by: list[str]


class Difference(Estimate, frozen=True):
    """The interval is this difference's alone. `p` and `finding` allow for all the others."""

    p: float | None = None
    finding: bool = False
    nearby: Nearby | None = None


class Measured(Estimate, frozen=True):
    """A metric's mean, its value by seed, and its paired difference from the first design's."""

    runs: list[float]
    difference: Difference | None


class Played(Struct, frozen=True):
    """A strategy, and the chance that a trader of its group plays it in a run."""

    weight: float
    parameters: dict[str, Any]


class Deviation(Struct, frozen=True):
    """The best that the search found for a group, and what one trader gains by it."""

    change: str
    gain: Estimate


class Search(Struct, frozen=True):
    """It `settled` if it came to rest, and fresh seeds show no regret above `tolerance`.

    `payoff` is the size of the mean trader's. `at_limit` names the parameters that ended at an
    end of their options.
    """

    settled: bool
    at_rest: bool
    rounds: int
    payoff: float
    tolerance: float
    deviations: dict[str, Deviation]
    at_limit: list[str]


class Cell(Struct, frozen=True):
    """One design at one point of the sweep. `payoffs` and `strategies` go by group.

    `remarks` say how it differs from the others beyond its rules. `regret` is the most that one
    trader was found to gain in a run by deviating.
    """

    design: str
    sweep: dict[str, Any]
    metrics: dict[str, Measured]
    refusals: dict[str, int]
    payoffs: dict[str, Measured] = {}
    remarks: list[str] = []
    strategies: dict[str, list[Played]] = {}
    regret: Estimate | None = None
    search: Search | None = None

    def figures(self) -> dict[str, Measured]:
        """Metrics and payoffs, by their names in a run's row."""
        return self.metrics | {f"payoff.{group}": each for group, each in self.payoffs.items()}

    def differences(self) -> dict[str, Difference]:
        return {name: each.difference for name, each in self.figures().items() if each.difference}


class Results(Struct, frozen=True):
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
