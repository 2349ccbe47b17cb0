"""The rounds of a class, as its scenario plans them."""

import math
from collections.abc import Collection, Iterable
from typing import Annotated

from msgspec import Meta, Struct

from walras.protocol.messages import Interval, Name, Settings, Text
from walras.protocol.numbers import ZERO, Number
from walras.protocol.rounds import MAX_ROUNDS, Cue, Hand
from walras.protocol.words import unknown

MAX_PRIVATE_VALUE = 10**9


class Draw(Struct, frozen=True, forbid_unknown_fields=True):
    """Each trader gets `cash`, and `units` values drawn evenly from `low` to `high`.

    Half are sellers, who also get the units.
    """

    low: Number
    high: Number
    units: Annotated[int, Meta(ge=1, le=100)] = 3
    cash: Number = ZERO
    seed: int | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.low < self.high <= MAX_PRIVATE_VALUE:
            most = MAX_PRIVATE_VALUE
            raise ValueError(f"The values must rise from `low` to `high`, within 0 to {most}")

    def ticks(self, tick: Number) -> tuple[int, int]:
        """The least and the greatest value, in ticks. Raises `ValueError` if there is none."""
        lowest, highest = math.ceil(self.low / tick), math.floor(self.high / tick)
        if lowest > highest:
            raise ValueError(
                f"No multiple of the tick, {tick}, lies from {self.low} to {self.high}"
            )
        return lowest, highest


class RoundSpec(Struct, frozen=True, forbid_unknown_fields=True):
    """Players get values by `deal`, or else the `roles` in equal numbers.

    The groups in `bots` are dealt hands too, and those in `stand_ins` when the teacher asks or
    time is virtual. An instrument in `baskets` settles at the weighted sum of its parts' values.
    In a file, a command's fields in `schedule` are written beside its `at`.
    """

    markets: Annotated[list[Name], Meta(min_length=1, max_length=200)]
    title: Text = ""
    instructions: Text = ""
    seconds: Interval | None = None
    practice: bool = False
    deal: Draw | None = None
    roles: Annotated[list[Hand], Meta(max_length=100)] = []
    bots: list[str] = []
    stand_ins: list[str] = []
    baskets: dict[Name, dict[Name, Number]] = {}
    schedule: Annotated[list[Cue], Meta(max_length=1_000)] = []

    def __post_init__(self) -> None:
        if self.deal and self.roles:
            raise ValueError("A round takes `deal` or `roles`, and not both")
        if len({hand.role for hand in self.roles}) < len(self.roles):
            raise ValueError("Each of a round's `roles` needs a `role` of its own")
        if len(set(self.markets)) < len(self.markets):
            raise ValueError("A round names a market twice")


def check_round(
    spec: RoundSpec,
    index: int,
    markets: Iterable[Settings],
    groups: Collection[str],
    valued: Collection[str],
) -> None:
    """Raises `ValueError` if a scenario cannot play this as its round at `index`."""
    settings = {market.name: market for market in markets}
    if spec.practice and index:
        raise ValueError("Only the first round can be the practice")
    if index >= MAX_ROUNDS:
        raise ValueError(f"A class has at most {MAX_ROUNDS} rounds")
    for what, names, known in (
        ("market", spec.markets, settings),
        (
            "market of this round",
            [command.get("market") for _, command in spec.schedule],
            spec.markets,
        ),
        ("group of bots", spec.bots + spec.stand_ins, groups),
        ("value", [part for parts in spec.baskets.values() for part in parts], valued),
    ):
        for name in names:
            if name not in known:
                raise ValueError(unknown(what, name, known))
    home = settings[spec.markets[0]]
    if spec.deal:
        spec.deal.ticks(home.tick)
    held = [hand.positions.get(home.symbol, ZERO) for hand in spec.roles]
    if any(qty % home.lot for qty in ([Number(spec.deal.units)] if spec.deal else held)):
        raise ValueError(f"What is dealt must be a multiple of the lot of {home.name}, {home.lot}")


def with_practice(rounds: list[RoundSpec]) -> list[RoundSpec]:
    """A class always opens with a practice, so that nothing happens outside a round."""
    if not rounds or rounds[0].practice:
        return rounds
    return [RoundSpec(rounds[0].markets, "Practice", practice=True), *rounds]


def class_markets(rounds: list[RoundSpec]) -> list[str]:
    return list(dict.fromkeys(name for spec in rounds for name in spec.markets))
