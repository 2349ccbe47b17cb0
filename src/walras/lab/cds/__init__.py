"""One credit-event auction from its files: running it, printing it and drawing it."""

from walras.lab.cds.auction import AuctionResult, run_auction
from walras.lab.cds.plot import FORMATS, save_plot
from walras.lab.cds.text import printout

__all__ = ["FORMATS", "AuctionResult", "printout", "run_auction", "save_plot"]
