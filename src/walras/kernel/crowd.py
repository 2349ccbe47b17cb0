"""What a crowd is: groups of members, each group with a compiled step."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from msgspec import Struct
from numpy.typing import ArrayLike, NDArray

from walras.kernel.compiled import Function, dispatcher
from walras.protocol import Settings


def step(function: Function) -> Function:
    """Decorator: compile `function(market, me, data)`, which gives the time at which to wake next.

    `me` is the member's record, and `data` its group's. Indices are checked.
    """
    if "random" in function.__code__.co_names and "random" not in function.__code__.co_varnames:
        module = function.__globals__.get("np") or function.__globals__.get("random")
        if module is not None:
            raise TypeError(
                f"{function.__name__} would not repeat for a seed: draw with `uniform(market)`, "
                "`normal(market)` or `exponential(market, mean)`, not from `random`"
            )
    return dispatcher(function, boundscheck=True)


@dataclass
class Members:
    """Traders that share a `step`. Each has an account, and a row of the structured `records`.

    `wake`, the time of the first step, and `latency`, one way, are for all or for each. `data` is
    read-only, so copies of a simulation share it. A group that is `blind` never looks at the
    market, which spares other engines the work of showing it.
    """

    step: Callable[..., float]
    records: NDArray[np.void]
    wake: ArrayLike
    latency: ArrayLike = 0.0
    data: NDArray[Any] = field(default_factory=lambda: np.zeros(0))
    role: str = ""
    blind: bool = False

    def __post_init__(self) -> None:
        if not hasattr(self.step, "overloads"):
            raise ValueError("A crowd's step needs the decorator `walras.kernel.step`")
        self.records = np.array(self.records, order="C")
        self.data = np.ascontiguousarray(self.data).view()
        self.data.flags.writeable = False
        if not self.records.dtype.names or self.records.ndim != 1 or self.data.ndim != 1:
            raise ValueError("`records` is a structured array, and it and `data` have one axis")
        if self.records.dtype.hasobject or self.data.dtype.hasobject:
            raise ValueError("A crowd's arrays hold numbers, not Python objects")
        if np.isnan(self.wake).any():
            raise ValueError("A member's `wake` is a time, not NaN")
        if not np.all((np.asarray(self.latency) >= 0) & np.isfinite(self.latency)):
            raise ValueError("A member's `latency` must be zero or more")


class Crowd(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Many simple traders in one market. A subclass's fields are its keys in `[[crowds]]`."""

    def gather(self, market: Settings, start: float, rng: np.random.Generator) -> list[Members]:
        """The members, for a run that begins at `start`. Raises `ValueError` if it cannot be."""
        raise ValueError(f"{type(self).__name__} must define `gather`")


class Group(NamedTuple):
    """Members, with their accounts and the seeds of their random streams."""

    name: str
    accounts: list[str]
    members: Members
    seeds: NDArray[np.int64]


def groups_of(crowd: Crowd, name: str, market: Settings, start: float, seed: int) -> list[Group]:
    """Accounts are named as those of bots are. Raises `ValueError`."""
    own, streams = np.random.default_rng([seed % 2**64, zlib.crc32(name.encode())]).spawn(2)
    groups = []
    for members in crowd.gather(market, start, own):
        group, count = f"{name}-{members.role}" if members.role else name, len(members.records)
        if count:
            accounts = [group, *[f"{group}-{n}" for n in range(2, count + 1)]]
            groups.append(Group(group, accounts, members, streams.integers(2**63, size=count)))
    return groups
