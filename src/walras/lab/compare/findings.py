"""From the runs of each design to means, differences, and which of those are findings."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from walras.lab.compare.arms import Arm
from walras.lab.compare.estimates import CONFIDENCE, estimate, holm, p_value
from walras.lab.compare.metrics import METRICS, metric_of
from walras.lab.compare.results import Cell, Difference, Measured, Nearby

Pair = tuple[Arm, Arm]
"""A design, and the first design at the same point of the sweep."""


class Findings:
    """Tests every difference of a comparison at once."""

    def __init__(self, points: Sequence[Sequence[Arm]]) -> None:
        pairs = dict.fromkeys((arm, first) for first, *others in points for arm in others)
        tests = {
            (pair, name): p_value(_gaps(pair, name)) for pair in pairs for name in _names(*pair)
        }
        self._p = holm({key: p for key, p in tests.items() if p is not None})

    def arms(self) -> list[Arm]:
        """Those that have a part in some finding."""
        found = (pair for (pair, _), p in self._p.items() if p < 1 - CONFIDENCE)
        return list(dict.fromkeys(arm for pair in found for arm in pair))

    def cell(
        self, design: str, point: dict[str, Any], arm: Arm, among: Sequence[Arm], remarks: list[str]
    ) -> Cell:
        first = among[0]
        figures = {name: self._measured(name, arm, first) for name in _names(*among)}
        refusals: Counter[str] = Counter()
        for row in arm.rows:
            refusals.update(_under("refused.", row))
        metrics = {name: figures[name] for name in METRICS}
        payoffs = _under("payoff.", figures)
        played = arm.strategies, arm.regret, arm.search
        return Cell(design, point, metrics, dict(refusals), payoffs, remarks, *played)

    def _measured(self, name: str, arm: Arm, first: Arm) -> Measured:
        runs = [row.get(name, 0.0) for row in arm.rows]
        least, most = metric_of(name).bounds
        mean = estimate(runs).within(least, most)
        if arm is first:
            return Measured(mean.mean, mean.low, mean.high, runs, None)
        gap = estimate(_gaps((arm, first), name)).within(least - most, most - least)
        p = self._p.get(((arm, first), name))
        is_finding = p is not None and p < 1 - CONFIDENCE
        nearby = _nearby(name, gap.mean, arm, first) if gap.mean and is_finding else None
        difference = Difference(gap.mean, gap.low, gap.high, p, is_finding, nearby)
        return Measured(mean.mean, mean.low, mean.high, runs, difference)


def _names(*arms: Arm) -> list[str]:
    groups = (name for arm in arms for name in arm.rows[0] if name.startswith("payoff."))
    return list(dict.fromkeys([*METRICS, *groups]))


def _gaps(pair: Pair, name: str) -> list[float]:
    """A group that one design lacks gets nothing under it."""
    rows = zip(pair[0].rows, pair[1].rows, strict=True)
    return [own.get(name, 0.0) - first.get(name, 0.0) for own, first in rows]


def _nearby(name: str, gap: float, arm: Arm, first: Arm) -> Nearby | None:
    """A rule moves under both designs, or under the one in which it can."""
    gaps = {
        rule: gap + arm.shifts.get(rule, {}).get(name, 0) - first.shifts.get(rule, {}).get(name, 0)
        for rule in arm.shifts | first.shifts
    }
    gaps = {rule: each for rule, each in gaps.items() if not math.isnan(each)}
    if not gaps:
        return None
    reversed_by = [rule for rule, each in gaps.items() if each / gap <= 1e-9]
    return Nearby(min(gap, *gaps.values()), max(gap, *gaps.values()), reversed_by)


def _under(prefix: str, figures: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key.removeprefix(prefix): each for key, each in figures.items() if key.startswith(prefix)
    }
