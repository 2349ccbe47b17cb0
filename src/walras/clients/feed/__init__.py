"""Real order flow: a venue's rows become commands, and our book is compared with the venue's."""

from walras.clients.feed.agreement import Agreement, align
from walras.clients.feed.translator import Translator

__all__ = ["Agreement", "Translator", "align"]
