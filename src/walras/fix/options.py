"""How the FIX service is set up."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from walras.protocol import Listing, Settings
from walras.protocol.frames import Limits
from walras.protocol.journal import Commit

Archived = Callable[[Listing[Settings], int], Iterator[Commit]]
"""Gives a market's archived commits that are numbered above a given one. It may block."""

COMP_ID = "WALRAS"


@dataclass(frozen=True)
class Options:
    """`archived` supplies what a journal has dropped while the service was down."""

    host: str
    port: int
    limits: Limits = field(default_factory=Limits)
    logon_seconds: float = 10.0
    archived: Archived = lambda listing, after: iter(())
