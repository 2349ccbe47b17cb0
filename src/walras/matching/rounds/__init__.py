"""A class's rounds, kept around a market of any design."""

from walras.matching.rounds.keeper import RoundKeeper

__all__ = ["RoundKeeper"]
