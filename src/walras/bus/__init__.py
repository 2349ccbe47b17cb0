"""Streams, leases and checkpoints: the only code that knows Redis."""

from walras.bus.bus import Bus, persist
from walras.bus.embedded import server_command
from walras.bus.errors import BusError, BusRefused, BusUnusable
from walras.bus.journal import Gap, Journal
from walras.bus.leases import Lease, LeaseLost
from walras.bus.presence import Member, Presence

__all__ = [
    "Bus",
    "BusError",
    "BusRefused",
    "BusUnusable",
    "Gap",
    "Journal",
    "Lease",
    "LeaseLost",
    "Member",
    "Presence",
    "persist",
    "server_command",
]
