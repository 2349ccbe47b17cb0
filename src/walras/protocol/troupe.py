"""The bots of a live exchange, as the operator and the bot runner see them."""

from msgspec import Struct

from walras.protocol.scenario import BotSpec, Mark, ValueSpec


class BotGroup(Struct, frozen=True):
    """The bots of one `[[bots]]` table. `error` says why they stopped by themselves."""

    name: str
    spec: BotSpec
    running: bool
    error: str | None = None


class Stage(Struct, frozen=True):
    """The running scenario, less its markets and bots."""

    name: str = ""
    description: str = ""
    seed: int = 0
    values: dict[str, ValueSpec] = {}
    mark: Mark = "last"


class Troupe(Struct, frozen=True):
    stage: Stage
    groups: list[BotGroup]
