"""One group's best response: a race among deviations, in which the poor ones drop out early."""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean, stdev
from typing import NamedTuple

from walras.lab.compare.estimates import estimate
from walras.lab.compare.game import Group, Standing, Strategy, Trials

FINALISTS = 3
TRADERS_TO_A_DEVIATOR = 4

_HEATS = (16, 1), (8, 2), (4, 4), (2, 4), (1, 4)
"""What part of the seeds each heat has, and how many at least."""

Gains = Mapping[Strategy, list[float]]


class Response(NamedTuple):
    """The best deviation found. It `pays` if its gain is above the tolerance, and clear of zero."""

    strategy: Strategy
    gain: float
    pays: bool
    weakest: Strategy
    """The worst of the strategies that the group now plays."""


def best_response(
    standing: Standing, seeds: Sequence[int], tolerance: float, doubt: Strategy | None = None
) -> Trials[Response | None]:
    """Each heat has twice the seeds of the last. Gives None if no deviation changes anything.

    A `doubt`, which an earlier race could not decide, goes straight to the final.
    """
    group, mixture = standing.group, standing.mixture
    deviators = max(len(group.accounts) // TRADERS_TO_A_DEVIATOR, 1)
    heats = [seeds[: max(len(seeds) // part, least)] for part, least in _HEATS]
    usual = max(mixture, key=mixture.__getitem__)

    gains = yield from standing.gains(_deviations(group, usual), heats[0], deviators)
    gains = {strategy: each for strategy, each in gains.items() if any(each)}
    half = _best(gains, max(len(gains) // 2, FINALISTS))
    gains = yield from standing.gains(half, heats[1], deviators)
    field = [*_best(gains, FINALISTS), _combined(usual, gains), doubt or usual, *mixture]
    field = [each for each in field if each != usual or len(mixture) > 1]
    if not field:
        return None
    for heat in heats[2:]:
        gains = yield from standing.gains([*field, *mixture], heat, deviators)
        hopeful = [each for each in field if fmean(gains[each]) > tolerance]
        confidence = 0.9 if heat == heats[-1] else 0.95
        clear = [each for each in hopeful if estimate(gains[each], confidence).sign > 0]
        if clear or not hopeful:
            best = max(clear or field, key=lambda each: fmean(gains[each]))
            break
        field = [best := max(hopeful, key=lambda each: _cautious(gains[each]))]
    weakest = min(mixture, key=lambda each: fmean(gains[each]))
    return Response(best, fmean(gains[best]), bool(clear), weakest)


def _deviations(group: Group, strategy: Strategy) -> list[Strategy]:
    """One parameter at a time, by 1, 2, 4, … options either way. Words have no distance."""
    found = []
    for name, options in group.options.items():
        reach = range(1, len(options))
        steps = [n for n in reach if n.bit_count() == 1 or isinstance(options[0], str)]
        found += [group.moved(strategy, name, sign * n) for n in steps for sign in (1, -1)]
    return [each for each in found if each]


def _best(gains: Gains, count: int) -> list[Strategy]:
    return sorted(gains, key=lambda strategy: -fmean(gains[strategy]))[:count]


def _combined(usual: Strategy, gains: Gains) -> Strategy:
    """Each parameter's best change, of those that gained on every seed, all at once."""
    chosen = dict(usual)
    for strategy in reversed(_best(gains, len(gains))):
        if min(gains[strategy]) > 0:
            chosen.update(pair for pair in strategy if pair not in usual)
    return tuple(chosen.items())


def _cautious(gains: list[float]) -> float:
    return fmean(gains) - stdev(gains) / math.sqrt(len(gains))
