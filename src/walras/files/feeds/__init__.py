"""A venue's order flow, and its own record of the book, from LOBSTER or Databento files."""

from walras.files.feeds.detect import read_feed, read_venue_books
from walras.files.feeds.records import FeedRow, VenueBook

__all__ = ["FeedRow", "VenueBook", "read_feed", "read_venue_books"]
