"""Crowds, by the names that a scenario gives them. Importing this loads the kernel."""

from walras.clients.crowds.feed import Feed, Replay
from walras.clients.crowds.kinds import build_crowd

__all__ = ["Feed", "Replay", "build_crowd"]
