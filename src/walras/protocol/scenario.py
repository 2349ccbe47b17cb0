"""A scenario: markets, the bots that trade in them, and what happens to them."""

from collections import Counter
from itertools import pairwise
from typing import Annotated, Any, Generic, Literal

from msgspec import Meta, Struct

from walras.protocol.designs.book import OrderSettings
from walras.protocol.journal import C, S
from walras.protocol.lessons import RoundSpec, check_round
from walras.protocol.messages import Command, Duration, Interval, Name, Settings
from walras.protocol.words import unknown

NonNegative = Annotated[float, Meta(ge=0, le=1e12)]
Level = Annotated[float, Meta(ge=-1e12, le=1e12)]
Mark = Literal["last", "value"]


class BotSpec(Struct, frozen=True, forbid_unknown_fields=True):
    """`count` bots of one kind: a stock bot's name, `FILE.py:Class` or `module:Class`.

    `latency` is the one-way delay in virtual time, and `jitter` the mean of a random extra.
    In a file, `params` are written beside the other keys.
    """

    kind: str
    name: Name | None = None
    count: Annotated[int, Meta(ge=0, le=1_000_000)] = 1
    latency: Duration = 0.001
    jitter: Duration = 0.0
    autostart: bool = True
    params: dict[str, Any] = {}

    @property
    def group(self) -> str:
        """The name that the bots share. By default it comes from their market and kind."""
        kind = self.kind.rpartition(":")[2].lower()
        market = self.params.get("market")
        return self.name or (f"{market}-{kind}" if market else kind)

    @property
    def accounts(self) -> list[str]:
        """The bots' accounts. Raising `count` renames none of them."""
        return [self.group if n == 1 else f"{self.group}-{n}" for n in range(1, self.count + 1)]


class CrowdSpec(Struct, frozen=True, forbid_unknown_fields=True):
    """A crowd in one market: `feed`, `abides`, `FILE.py:Class` or `module:Class`.

    In a file, `params` are written beside the other keys.
    """

    kind: str
    market: Name
    name: Name | None = None
    params: dict[str, Any] = {}

    @property
    def group(self) -> str:
        """What its members' accounts begin with."""
        return self.name or f"{self.market}-{self.kind.rpartition(':')[2].lower()}"[:40]


def check_takes_crowd(market: Settings) -> None:
    if not isinstance(market, OrderSettings):
        raise ValueError(
            f"A crowd sends orders, and the {market.design} market {market.name} takes none"
        )


class ValueSpec(Struct, frozen=True, forbid_unknown_fields=True):
    """An instrument's fundamental value: a random walk with jumps, drawn back to `start`.

    `volatility` is in price units per root second, and `reversion` and `jump_rate` are per
    second. A jump is `jump_size` up or down. The walk moves once every `step` seconds.
    `path` is pairs of a time and the level that takes the place of `start` from then on.
    A `secret` value moves no profit that a trader is shown, until a round is settled at it.
    """

    start: Level
    volatility: NonNegative = 0.0
    reversion: NonNegative = 0.0
    jump_rate: Annotated[float, Meta(ge=0, le=1000)] = 0.0
    jump_size: NonNegative = 0.0
    step: Interval = 1.0
    secret: bool | None = None
    path: list[tuple[Duration, Level]] = []

    def __post_init__(self) -> None:
        for (before, _), (after, _) in pairwise(self.path):
            if after < before:
                raise ValueError(f"The times of `path` must not go back, as {after} does")

    @property
    def is_secret(self) -> bool:
        """Unless it says otherwise, a value is secret if it moves by itself."""
        moves = self.volatility or self.jump_rate or self.path
        return bool(moves) if self.secret is None else self.secret


class Scheduled(Struct, Generic[C], frozen=True, forbid_unknown_fields=True):
    """A command that the operator sends `at` seconds after the start.

    In a file, the command's fields are written beside `at`.
    """

    at: Duration
    command: C


class ScenarioOf(Struct, Generic[S, C], frozen=True, forbid_unknown_fields=True):
    """`duration` is the length of a run in virtual time. `plugins` are modules with designs.

    `mark` says whether positions are valued at the last price, or at `values`. With `rounds`, it
    is a class.
    """

    markets: list[S]
    bots: list[BotSpec] = []
    values: dict[Name, ValueSpec] = {}
    schedule: list[Scheduled[C]] = []
    name: str = ""
    description: str = ""
    seed: int = 0
    duration: Duration = 600.0
    plugins: list[str] = []
    mark: Mark = "last"
    rounds: list[RoundSpec] = []
    crowds: list[CrowdSpec] = []

    def __post_init__(self) -> None:
        names = [market.name for market in self.markets]
        accounts = [account for spec in self.bots for account in spec.accounts]
        accounts += [spec.group for spec in self.crowds]
        for what, among in (("markets", names), ("bots", accounts)):
            for name, count in Counter(among).items():
                if count > 1:
                    raise ValueError(f"Two {what} are named {name!r}: give one another `name`")
        wanted = [market.follows for market in self.markets]
        wanted += [spec.params.get("market") for spec in self.bots]
        wanted += [entry.command.market for entry in self.schedule]
        wanted += [spec.market for spec in self.crowds]
        for wanted_name in wanted:
            if wanted_name and wanted_name not in names:
                raise ValueError(unknown("market", wanted_name, names))
        for index, planned in enumerate(self.rounds):
            groups = [spec.group for spec in self.bots]
            check_round(planned, index, self.markets, groups, self.values)


Scenario = ScenarioOf[Settings, Command]
