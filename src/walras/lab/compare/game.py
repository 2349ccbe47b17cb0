"""A scenario as a game: who may choose what, and what one trader gains by choosing otherwise."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from random import Random
from statistics import fmean
from typing import Any, NamedTuple, TypeVar

from walras.clients import Strategist
from walras.clients.population.kinds import build_bot, find_bot
from walras.clients.seat.strategist import Option
from walras.lab.agenda import SimulationError
from walras.lab.settings import keys_of
from walras.lab.studies.plans import Plan
from walras.protocol import BotSpec, Scenario
from walras.protocol.plain import plain
from walras.protocol.plugins import blame

T = TypeVar("T")

Strategy = tuple[tuple[str, Option], ...]
"""A value for each parameter that a group chooses."""
Mixture = dict[Strategy, float]
"""Each trader of a group draws its strategy for a run by these weights."""
Profile = dict[str, Mixture]


class Trial(NamedTuple):
    """A run in which each account plays a strategy."""

    seed: int
    plays: dict[str, Strategy]


Trials = Plan[Trial, Mapping[str, float], T]
"""A plan whose trials are answered with each account's payoff."""


class Group(NamedTuple):
    """The bots of one `[[bots]]` table. A parameter's `options` are in order, if they have one."""

    name: str
    accounts: list[str]
    options: dict[str, list[Option]]
    start: Strategy

    def moved(self, strategy: Strategy, parameter: str, steps: int) -> Strategy | None:
        """The strategy with one parameter some options further on, if there are so many."""
        chosen, options = dict(strategy), self.options[parameter]
        place = options.index(chosen[parameter]) + steps
        if not 0 <= place < len(options):
            return None
        return tuple((chosen | {parameter: options[place]}).items())


def groups_of(
    scenario: Scenario, fixed: Collection[str] = (), *, within_range: bool = False
) -> list[Group]:
    """Those with something to choose that no key of `fixed` names. Raises `ValueError`.

    Each starts as the scenario has it, or if `within_range`, as near to that as its choices allow.
    """
    groups = []
    for spec in scenario.bots:
        if spec.count and issubclass(find_bot(spec.kind), Strategist):
            options, start = {}, {}
            for name, (own, values) in _choices(spec, scenario).items():
                if keys_of(spec, name).isdisjoint(fixed):
                    start[name], options[name] = _among(own, values, within_range)
            if options:
                groups.append(Group(spec.group, spec.accounts, options, tuple(start.items())))
    return groups


def drawn(groups: Iterable[Group], profile: Profile, seed: int) -> dict[str, Strategy]:
    """What each account plays in a run. The draws are independent, and the same in every trial."""
    plays = {}
    for group in groups:
        strategies, weights = zip(*profile[group.name].items(), strict=True)
        for account in group.accounts:
            (plays[account],) = Random(f"{seed}/strategy/{account}").choices(strategies, weights)
    return plays


class Standing(NamedTuple):
    """One group, while everyone plays a profile."""

    groups: Sequence[Group]
    profile: Profile
    group: Group

    @property
    def mixture(self) -> Mixture:
        return self.profile[self.group.name]

    def gains(
        self, candidates: Iterable[Strategy], seeds: Sequence[int], deviators: int = 1
    ) -> Trials[dict[Strategy, list[float]]]:
        """Seed by seed, what one trader gains by playing each candidate in place of its mixture.

        Several `deviators` in one run cut the noise. What they do to each other is then read
        from the rest of their group, and taken out.
        """
        candidates, accounts = list(candidates), self.group.accounts
        strategies = list(dict.fromkeys([*self.mixture, *candidates]))
        trials, movers = {}, {}
        for seed in seeds:
            plays = drawn(self.groups, self.profile, seed)
            turns = range(seed * deviators, (seed + 1) * deviators)
            movers[seed] = [accounts[turn % len(accounts)] for turn in turns]
            for each in strategies:
                trials[each, seed] = Trial(seed, plays | dict.fromkeys(movers[seed], each))
        answers = yield list(trials.values())
        payoffs = {
            (each, seed): _own(answer, movers[seed], accounts)
            for (each, seed), answer in zip(trials, answers, strict=True)
        }
        return {
            candidate: [
                sum(
                    weight * (payoffs[candidate, seed] - payoffs[usual, seed])
                    for usual, weight in self.mixture.items()
                )
                for seed in seeds
            ]
            for candidate in candidates
        }


def _own(payoffs: Mapping[str, float], movers: list[str], accounts: list[str]) -> float:
    """Each of k movers feels the other k − 1, and each bystander feels all k."""
    own = fmean(payoffs[account] for account in movers)
    if len(movers) == 1:
        return own
    rest = fmean(payoffs[account] for account in accounts if account not in movers)
    return own - rest * (len(movers) - 1) / len(movers)


def _choices(spec: BotSpec, scenario: Scenario) -> dict[str, tuple[Any, list[Option]]]:
    """Each parameter's present value, and its options as the bot would read them."""
    kind = find_bot(spec.kind)
    bot = build_bot(kind, spec.params)
    assert isinstance(bot, Strategist)
    market = next(each for each in scenario.markets if each.name == bot.market)
    try:
        declared = {name: plain(list(values)) for name, values in bot.choices(market).items()}
    except Exception as error:
        raise SimulationError(f"{kind.__name__}.choices failed{blame(error)}") from error
    found = {}
    for name, values in declared.items():
        if not values or not all(isinstance(value, Option) for value in values):
            raise ValueError(f"{kind.__name__} must choose `{name}` among numbers or words.")
        read = [getattr(build_bot(kind, spec.params | {name: value}), name) for value in values]
        found[name] = getattr(bot, name), read
    return found


def _among(own: Any, values: list[Any], within_range: bool) -> tuple[Option, list[Option]]:
    if own is None or any(isinstance(value, str) for value in values):
        own = values[0] if within_range and own not in values else own
        return own, list(dict.fromkeys([*values, own]))
    own = min(max(own, min(values)), max(values)) if within_range else own
    return own, sorted({*values, own})
