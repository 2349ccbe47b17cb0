"""The bots of a live exchange, as the operator and the bot runner see them."""

from collections.abc import Iterable

from msgspec import Struct

from walras.protocol.lessons import RoundSpec
from walras.protocol.numbers import Number
from walras.protocol.scenario import BotSpec, CrowdSpec, Mark, ValueSpec


class BotGroup(Struct, frozen=True):
    """The bots of one `[[bots]]` table. `error` says why they stopped by themselves.

    A `crowd` is a group too, so that the operator can start and stop it.
    """

    name: str
    spec: BotSpec
    running: bool
    error: str | None = None
    crowd: CrowdSpec | None = None


class Stage(Struct, frozen=True):
    """The running scenario, less its markets and bots."""

    name: str = ""
    description: str = ""
    seed: int = 0
    values: dict[str, ValueSpec] = {}
    mark: Mark = "last"
    rounds: list[RoundSpec] = []


class Troupe(Struct, frozen=True):
    """The true values began when the exchange `opened`, and `news` has moved them since."""

    stage: Stage
    groups: list[BotGroup]
    opened: float = 0.0
    news: dict[str, Number] = {}

    def bots(self, among: Iterable[str]) -> list[str]:
        """Every group's accounts, and those `among` these that are a crowd's by their names."""
        named = [account for group in self.groups for account in group.spec.accounts]
        crowds = tuple(
            f"{group.name}-".casefold()
            for group in self.groups
            if group.crowd and group.crowd.kind != "feed"  # A recording is one account.
        )
        return named + [account for account in among if account.casefold().startswith(crowds)]
