"""Building the bots that a scenario names, and running them on a live exchange."""

from walras.clients.population.kinds import build_bot, build_bots, find_bot, stock, stock_bots

__all__ = ["build_bot", "build_bots", "find_bot", "stock", "stock_bots"]
