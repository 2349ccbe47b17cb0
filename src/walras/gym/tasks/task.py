"""A task: observations, actions and rewards, written once for any number of learners."""

from abc import ABCMeta, abstractmethod
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

import msgspec
import numpy as np
from gymnasium import Space
from msgspec import Meta, Struct, StructMeta
from msgspec.structs import asdict, fields, replace
from numpy.typing import ArrayLike, NDArray

from walras.gym.sight import Flags, Floats, Sight, otherwise
from walras.protocol.plain import plain
from walras.protocol.words import unknown

Lots = Annotated[int, Meta(ge=1, le=10**9)]
Ticks = Annotated[int, Meta(ge=0, le=10**9)]

BOUND = 10.0
"""No default observation lies further from zero."""


class Orders(NamedTuple):
    """What should stand in the market: a row for each learner, and a column for each slot.

    `lots` are negative to sell, and zero for no order. `prices` are limits, in ticks. Beside a
    dark pool or a session, an order goes to the lit book unless it is `pooled`.
    """

    lots: ArrayLike
    prices: ArrayLike
    pooled: ArrayLike = False


class _AbstractStruct(StructMeta, ABCMeta):
    """Lets a struct have abstract methods."""


class Task(Struct, metaclass=_AbstractStruct, frozen=True, kw_only=True):
    """An episode is `steps` actions, `interval` seconds apart. A learner has `slots` orders.

    Each method takes and gives arrays with a row for each learner. A subclass's fields are
    options of its environment.
    """

    steps: Annotated[int, Meta(ge=1, le=10**9)] = 60
    interval: Annotated[float, Meta(ge=0.001, le=1e6)] = 5.0
    slots: Annotated[int, Meta(ge=1, le=1000)] = 1

    @abstractmethod
    def action_space(self) -> Space[Any]:
        """Of one learner."""

    @abstractmethod
    def act(self, sight: Sight, actions: NDArray[Any]) -> Orders:
        """The orders that each learner's action stands for."""

    @abstractmethod
    def observe(self, sight: Sight) -> NDArray[Any]:
        """They are cut to lie within ±10, and NaN becomes 0. Their shape gives the space."""

    def score(self, sight: Sight) -> Floats:
        """The episode's result so far, in money."""
        return sight.profit * sight.worth

    def reward(self, before: Sight, after: Sight) -> Floats:
        """At an episode's end, `after` has the ledger's position, cash and price."""
        return self.score(after) - self.score(before)

    def terminated(self, sight: Sight) -> Flags:
        """Whether the task is over. If it is not after `steps`, the episode is truncated."""
        return np.zeros(len(sight.step), bool)


def market_features(sight: Sight, side: int, size: float) -> list[Floats]:
    """Eight views of the market. With `side` -1 they are mirrored, and `size` is a usual order."""
    bids, asks = sight.bid_sizes.sum(1), sight.ask_sizes.sum(1)
    top_bid, top_ask = sight.bid_sizes[:, 0], sight.ask_sizes[:, 0]
    return [
        np.arcsinh(sight.ask - sight.bid),
        side * np.arcsinh(sight.move),
        side * np.arcsinh(otherwise(sight.last - sight.mid, 0.0)),
        side * (top_bid - top_ask) / np.maximum(top_bid + top_ask, 1),
        side * (bids - asks) / np.maximum(bids + asks, 1),
        np.arcsinh((top_ask if side > 0 else top_bid) / size),
        np.arcsinh(sight.volume / size),
        side * np.arcsinh(sight.flow / size),
    ]


def configured(task: Task | type[Task], options: Mapping[str, object]) -> Task:
    """Raises `ValueError` for an option that it lacks, or a value that does not fit."""
    given = task() if isinstance(task, type) else task
    types, checked = {field.name: field.type for field in fields(given)}, {}
    for name, value in (asdict(given) | dict(options)).items():
        if name not in types:
            raise ValueError(unknown("option", name, [*types, *_OF_ENVIRONMENTS]))
        try:
            checked[name] = msgspec.convert(plain(value), types[name])
        except msgspec.ValidationError as error:
            raise ValueError(f"Bad `{name}`, {value!r}: {error}") from None
    return replace(given, **checked)


_OF_ENVIRONMENTS = (
    *("scenario", "feed", "design", "market", "settings"),
    *("split", "warmup", "messages", "latency", "engine"),
)
