"""Real order flow: a venue's rows become commands, and our book is compared with the venue's.

`Translator` and `Agreement` are pure. `Player` uses them against a running exchange.
"""

from walras.clients.feed.agreement import Agreement
from walras.clients.feed.player import Player, Report
from walras.clients.feed.recording import Recording
from walras.clients.feed.translator import Translator
from walras.files.feeds.pairing import align

__all__ = ["Agreement", "Player", "Recording", "Report", "Translator", "align"]
