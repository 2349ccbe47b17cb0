import gzip

import pytest

from walras.files.feeds import read_feed, read_venue_books
from walras.protocol import Number

LOBSTER = "34200.5,1,70001,1200,101500,-1\n34201.25,4,70001,200,101500,-1\n34202,7,0,0,-1,-1\n"
HEADER = (
    "ts_event,publisher_id,instrument_id,action,side,price,size,order_id,flags,sequence,symbol\n"
)
MBO = (
    HEADER + "2025-01-02T00:00:01.000000000Z,2,7,R,N,,0,0,8,0,XYZ\n"
    "2025-01-02T00:00:02.500000000Z,2,7,A,A,13.000000000,100,5,130,11,XYZ\n"
)
OTHER = "2025-01-02T00:00:03Z,2,8,A,B,4.5,1,6,130,12,ABC\n"


def feed(path, symbol=None):
    return [row[1:] for row in read_feed(path, symbol)]


@pytest.mark.parametrize(
    "content",
    [
        LOBSTER,
        gzip.compress(LOBSTER.replace("\n", "\r\n").encode()),
        LOBSTER.replace("\n", ",null\n"),
        LOBSTER.replace(",-1\n", ",-1.0\n"),
        "XYZ, one morning\nTime,Event Type,Order ID,Size,Price,Direction\n" + LOBSTER,
        "34200,5;1;70.001;1.200;101.500;S\n34201,25;4;70.001;200;101.500;Ask\n34202;7;0;0;-1;-1",
    ],
)
def test_lobster_messages_are_read_however_they_were_saved(save, content):
    assert feed(save(content)) == [
        (34200.5, None, "add", 70001, "sell", Number("10.15"), 1200),
        (34201.25, None, "execute", 70001, "sell", Number("10.15"), 200),
        (34202, None, "halt", 0, "buy", 0, 0),
    ]


@pytest.mark.parametrize(
    "content",
    [
        MBO,
        MBO.lower().replace("13.000000000", "13"),
        MBO.replace(",", ";").replace("13.0", "13,0"),
        HEADER + "1735776001000000000,2,7,R,N,9223372036854775807,0,0,8,0,XYZ\n"
        "1735776002500000000,2,7,A,A,13000000000,100,5,130,11,XYZ\n",
    ],
)
def test_databento_is_read_with_decimal_or_fixed_point_prices(save, content):
    assert feed(save(content)) == [
        (1735776001, 0, "clear", 0, "buy", 0, 0),
        (1735776002.5, 11, "add", 5, "sell", 13, 100),
    ]


def test_one_instrument_is_picked_by_symbol_or_number(save):
    path = save(MBO + OTHER)
    assert feed(path, "abc") == feed(path, "8") == [(1735776003, 12, "add", 6, "buy", 4.5, 1)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LOBSTER + "34203,9,1,1,1,1", "line 4, column 2 (type): A LOBSTER event has a type from"),
        (LOBSTER + "34203,1,1,-5,1,1", "line 4, column 4 (size): A size cannot be negative"),
        (LOBSTER + "34203,1,1,5,10.15,1", "line 4, column 5 (price): Expected a whole number"),
        (LOBSTER + "34203,1,1,5,1,0", "line 4, column 6 (direction): A direction is 1 to buy"),
        (LOBSTER + "34203,1,1,5,10", "line 4, column 6 (direction): The cell is empty"),
        ("34200,1,7\n" + LOBSTER, "line 1: Expected LOBSTER messages"),
        ("101500,200,101400,100", "line 1: Expected LOBSTER messages"),
        (MBO + OTHER, "line 4, column 11 (symbol): The file mixes 'XYZ' and 'ABC'"),
        (MBO.replace("2,7,A", "3,7,A"), "Keep one venue"),
        (MBO.replace(",130,", ",192,"), "top-of-book quote"),
        (MBO.replace("13.000000000", ""), "An order needs a price"),
        (MBO.replace("2025-01-02T", "1/2/25 "), "column 1 (ts_event): Expected an ISO 8601 time"),
        (MBO.replace("action", "acton"), "no column `action`. Is 'acton' meant to be it?"),
        (MBO.replace("symbol", "symbol,bid_px_00,bid_sz_00,ask_px_00,ask_sz_00"), "book (MBP)"),
        (HEADER, "It has no rows"),
    ],
    ids=lambda text: text[-25:],
)
def test_a_bad_feed_is_refused_with_its_place(complaint, content, message):
    assert message in complaint(feed, content)


def test_a_lobster_book_leaves_out_its_empty_levels(save):
    [book] = read_venue_books(save("110000,5,100000,7,9999999999,0,90000,2\n"))
    assert (book.depth, book.bids, book.asks) == (2, [(10, 7), (9, 2)], [(11, 5)])


def test_messages_are_not_taken_for_a_book(complaint):
    assert "4 columns a level" in complaint(lambda path: list(read_venue_books(path)), LOBSTER)
