"""The bots of a live exchange, as the operator and the bot runner see them."""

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
