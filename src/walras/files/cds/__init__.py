"""Credit-event auctions, for `walras cds`: `read_auction` takes JSON, tables or their folder."""

from walras.files.cds.auction import AuctionFile
from walras.files.cds.reader import read_auction

__all__ = ["AuctionFile", "read_auction"]
