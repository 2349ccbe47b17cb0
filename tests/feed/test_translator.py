from itertools import count
from pathlib import Path

import pytest

from walras.clients.feed import Agreement, Recording, Translator, align
from walras.files import InputError
from walras.files.feeds import FeedRow, VenueBook
from walras.matching import Exchange
from walras.protocol import Number
from walras.protocol.designs.book import BookSettings


class Venue:
    """Plays rows into a market in this process."""

    def __init__(self):
        self.exchange = Exchange(solve=None)
        self.exchange.open(BookSettings(name="X"))
        self.book = self.exchange.books["X"]
        self.translator = Translator("X")
        self.lines = count(1)

    def row(self, action, order=0, qty=0, at=10, side="sell"):
        """Gives the fills of resting orders, each as the line that added it and a size."""
        row = FeedRow(next(self.lines), 0, None, action, order, side, Number(at), qty)
        commands = self.translator.commands(row)
        events = [event for each in commands for event in self.exchange.submit(0, "feed", each)]
        assert "rejected" not in [event.type for event in events]
        return [(int(each.id), each.qty) for each in events if each.type == "fill" and each.maker]


@pytest.fixture
def venue():
    return Venue()


def test_an_execution_meets_the_order_that_the_venue_named(venue):
    venue.row("add", 71, 5)
    venue.row("add", 72, 5)
    assert venue.row("execute", 72, 3) == [(2, 3)]


def test_a_partial_cancel_keeps_priority_and_counts_what_has_traded(venue):
    venue.row("add", 71, 10)
    venue.row("add", 72, 10)
    venue.row("execute", 71, 3)
    venue.row("reduce", 71, 2)
    assert venue.row("execute", 71, 5) == [(1, 5)]
    venue.row("delete", 72, 1)
    assert venue.book.asks() == []


def test_the_cancel_after_a_fill_is_not_taken_off_twice(venue):
    venue.row("add", 71, 10)
    venue.row("fill", 71, 3)
    venue.row("fill", 71, 1)
    venue.row("reduce", 71, 3)
    venue.row("reduce", 71, 1)
    assert venue.book.asks() == [(10, 6)]
    venue.row("reduce", 71, 2)
    assert venue.book.asks() == [(10, 4)]


def test_the_modify_after_a_fill_is_not_taken_off_twice(venue):
    venue.row("add", 71, 10)
    venue.row("fill", 71, 3)
    venue.row("modify", 71, 7)
    assert venue.book.asks() == [(10, 7)]
    venue.row("reduce", 71, 7)
    assert venue.book.asks() == []


def test_a_modify_moves_an_order_or_adds_one_that_is_unknown(venue):
    venue.row("add", 71, 10)
    venue.row("modify", 71, 4, at=11)
    venue.row("modify", 72, 2, at=9, side="buy")
    assert (venue.book.bids(), venue.book.asks()) == ([(9, 2)], [(11, 4)])


def test_an_iceberg_trades_what_it_showed_then_unseen_and_refills(venue):
    venue.row("add", 71, 5)
    venue.row("add", 72, 9)
    assert venue.row("fill", 71, 8) == [(1, 5), (3, 3)]
    venue.row("modify", 71, 2)
    assert venue.book.asks() == [(10, 11)]


def test_a_clear_empties_the_book_and_an_id_can_come_again(venue):
    venue.row("add", 71, 5)
    venue.row("clear")
    assert venue.book.asks() == []
    venue.row("add", 71, 5)
    venue.row("add", 71, 6, at=12)
    assert venue.book.asks() == [(12, 6)]


def test_trades_with_no_known_order_are_played_and_leave_the_book_alone(venue):
    venue.row("add", 71, 5)
    assert venue.row("delete", 99, 5) == venue.row("none") == []
    for line, action in enumerate(("hidden_execution", "cross", "execute"), 4):
        assert venue.row(action, 99, 5, at=9) == [(line, 5)]
    assert venue.book.asks() == [(10, 5)]
    assert venue.translator.skipped == {"none": 1, "unknown_order": 2}


def test_agreement_tells_the_best_level_from_the_rest(venue):
    venue.row("add", 71, 5)
    agreement = Agreement()
    for line, asks in enumerate([[(10, 5)], [(10, 5), (11, 1)], [(10, 4)]], 1):
        agreement.compare(line, venue.book, VenueBook(line, 0, None, 2, [], asks))
    assert (agreement.compared, agreement.best_level, agreement.all_levels) == (3, 2, 1)
    assert (agreement.first_difference.line, agreement.last.line) == (2, 3)


def paired(row_stamps, book_stamps):
    """Given (time, sequence) stamps, the line of the book that goes with each row."""
    rows = [FeedRow(line, *stamp, "none") for line, stamp in enumerate(row_stamps, 1)]
    books = (VenueBook(line, *stamp, 1, [], []) for line, stamp in enumerate(book_stamps, 1))
    return [book and book.line for _, book in align(rows, books, Path("books.csv"))]


def test_books_pair_with_the_last_row_of_their_sequence_number_even_across_a_reset():
    rows = [(2, 5), (2, 5), (3, 8), (4, 1)]
    assert paired(rows, [(1, 4), (2, 5), (4, 1)]) == [None, 2, None, 3]


@pytest.mark.parametrize(
    ("rows", "books", "message"),
    [
        ([(1, None), (2, None)], [(0, None)], "It ends after 1 rows"),
        ([(1, None)], [(1, 5)], "Only one of this and the feed has sequence numbers"),
        ([(1, 5)], [(1, 6)], "none of the feed's sequence numbers"),
    ],
)
def test_the_book_of_another_feed_is_refused(rows, books, message):
    with pytest.raises(InputError, match=message):
        paired(rows, books)


def test_a_recording_counts_its_rows_and_finds_a_price_off_the_tick(tmp_path):
    (path := tmp_path / "messages.csv").write_text("1,1,7,5,99900,1\n2,1,8,5,99950,1")
    recording = Recording(path)
    recording.survey()
    assert recording.rows == 2
    with pytest.raises(InputError, match=r"line 2: The price 9\.995 is off the tick"):
        recording.check_prices(BookSettings(name="X"))
