"""The search for strategies from which no single trader gains by deviating, and its check."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from walras.lab.compare.estimates import CONFIDENCE, Estimate, estimate
from walras.lab.compare.game import (
    Group,
    Mixture,
    Profile,
    Standing,
    Strategy,
    Trial,
    Trials,
    drawn,
)
from walras.lab.compare.responses import Response, best_response
from walras.lab.studies.plans import together

_FAR = 10**9
"""How far the search's seeds lie from those on which its result is measured."""


@dataclass(frozen=True)
class Adapt:
    """How hard to search. In each of at most `rounds`, a deviation gets at most `seeds` runs.

    A gain is ignored below `tolerance`, a share of the mean trader's payoff. `fixed` has the keys
    of parameters that are not to be chosen, such as `quoter.margin`.
    """

    rounds: int = 20
    seeds: int = 16
    tolerance: float = 0.01
    fixed: Sequence[str] = ()

    def __post_init__(self) -> None:
        if not (self.rounds >= 1 and 4 <= self.seeds <= 100_000 and 0 <= self.tolerance <= 1):
            raise ValueError(
                "A search needs a round or more, from 4 to 100,000 seeds, and a tolerance "
                "from 0 to 1."
            )


class Found(NamedTuple):
    """`at_rest` if no deviation paid in the last round. `deviations` are each group's best."""

    profile: Profile
    rounds: int
    at_rest: bool
    payoff: float
    deviations: dict[str, Strategy]


def search(
    groups: Sequence[Group], adapt: Adapt, seed: int, say: Callable[[str], object]
) -> Trials[Found]:
    """In each round every group answers the others' last strategies, on seeds of that round.

    It rests once no deviation pays. If one may pay, but not clearly, that takes a second round.
    """
    courses = {group.name: _Course(group.start) for group in groups}
    doubts: dict[str, Strategy] = {}
    paying: dict[str, Response] = {}
    for number in range(1, adapt.rounds + 1):
        profile = {name: course.mixture for name, course in courses.items()}
        first = seed + _FAR + number * adapt.seeds
        seeds = range(first, first + adapt.seeds)
        payoff = yield from _mean_payoff(groups, profile, seeds)
        tolerance = adapt.tolerance * payoff
        answers = yield from together(
            best_response(
                Standing(groups, profile, group), seeds, tolerance, doubts.get(group.name)
            )
            for group in groups
        )
        responses = {name: each for name, each in zip(courses, answers, strict=True) if each}
        was_quiet = number > 1 and not paying
        paying = {name: each for name, each in responses.items() if each.pays}
        doubts = {
            name: each.strategy
            for name, each in responses.items()
            if each.gain > tolerance and not each.pays
        }
        moves = [
            f"{name} gains {each.gain:.3g} by {change(profile[name], each.strategy)}"
            for name, each in paying.items()
        ]
        say(f"round {number}: {'; '.join(moves) or 'no deviation clearly pays'}")
        if not paying and (was_quiet or not doubts):
            break
        for name, response in paying.items():
            courses[name].follow(response)
    deviations = {name: each.strategy for name, each in responses.items()}
    return Found(profile, number, not paying, payoff, deviations)


def regrets(
    groups: Sequence[Group], found: Found, seeds: Sequence[int]
) -> Trials[dict[str, Estimate]]:
    """What one trader alone gains by its group's best deviation. The intervals hold together."""
    tried = {group.name: group for group in groups if group.name in found.deviations}
    gains = yield from together(
        Standing(groups, found.profile, group).gains([found.deviations[name]], seeds)
        for name, group in tried.items()
    )
    confidence = 1 - (1 - CONFIDENCE) / max(len(tried), 1)
    return {
        name: estimate(each[found.deviations[name]], confidence)
        for name, each in zip(tried, gains, strict=True)
    }


def change(mixture: Mixture, strategy: Strategy) -> str:
    """The parameters in which a strategy differs from any of a mixture's."""
    differs = [pair for pair in strategy if not all(pair in usual for usual in mixture)]
    return ", ".join(f"{name} = {option_text(value)}" for name, value in differs)


def option_text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:g}" if isinstance(value, float) else str(value)


def _mean_payoff(groups: Sequence[Group], profile: Profile, seeds: Sequence[int]) -> Trials[float]:
    trials = [Trial(seed, drawn(groups, profile, seed)) for seed in seeds[:4]]
    payoffs = yield trials
    return fmean(abs(fmean(each[account] for each in payoffs)) for account in trials[0].plays)


class _Course:
    """A group takes up each best response whole, until one leads back to where it has been.

    Then it mixes the strategies of that cycle, and each further response takes a shrinking
    share of the weight from the strategy that does worst.
    """

    def __init__(self, start: Strategy) -> None:
        self.mixture: Mixture = {start: 1.0}
        self._played = [start]
        self._shifts = 0

    def follow(self, response: Response) -> None:
        best = response.strategy
        if len(self.mixture) > 1:
            self._shifts += 1
            weights = dict(self.mixture)
            share = min(1 / (self._shifts + 3), weights[response.weakest])
            weights[response.weakest] -= share
            weights[best] = weights.get(best, 0) + share
            self.mixture = {each: weight for each, weight in weights.items() if weight > 1e-9}
            self._played = list(self.mixture)
        elif best in self._played:
            cycle = self._played[self._played.index(best) :]
            self.mixture = dict.fromkeys(cycle, 1 / len(cycle))
        else:
            self._played.append(best)
            self.mixture = {best: 1.0}
