"""A venue's order flow, and its own record of the book, from LOBSTER, Databento or ITCH files.

`read_tape` gives a whole recording in the order in which a matcher can take it, and `read_feed`
the rows of the file as they stand.
"""

from walras.files.feeds.detect import read_feed, read_venue_books
from walras.files.feeds.records import FeedRow, VenueBook
from walras.files.feeds.tape import read_tape

__all__ = ["FeedRow", "VenueBook", "read_feed", "read_tape", "read_venue_books"]
