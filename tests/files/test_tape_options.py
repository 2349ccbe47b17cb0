"""A tape's book, its judge, its tick and its start and end, from files however they are packed."""

import gzip
import io
import tracemalloc
import zipfile
from datetime import datetime, time

import pyarrow
import pytest

from tests.support.tapes import told
from walras.files import InputError
from walras.files.feeds import columns, read_tape, spill
from walras.protocol import Number

MESSAGES = """\
34200,1,71,5,100000,-1
34260,1,72,3,100000,-1
34320,4,71,2,100000,-1
34380,3,72,3,100000,-1
"""
TOLD = [
    "add 1: 5 offered at 10",
    "add 2: 3 offered at 10",
    "execute 1: 2 offered at 10",
    "delete 2: 3 offered at 10",
]
BOOKS = "".join(f"100000,{size},-9999999999,0\n" for size in (5, 8, 6, 3))
NAME = "XYZ_2012-06-21_34200000_57600000_{}_10.csv"


def zipped(files):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return out.getvalue()


def zstandard(text):
    return pyarrow.compress(text.encode(), "zstd", asbytes=True)


@pytest.mark.parametrize(
    "content",
    [
        MESSAGES + "\n\n",
        "Time,Type,OrderId,Size,Price,Direction\n" + MESSAGES,
        MESSAGES.replace("\n", ",null\r\n"),
        MESSAGES.replace(",", ";"),
        MESSAGES.replace("34380,3,72,3,", '\n34380,3,72,"3",'),
        "Time,Type,OrderId,Price,Size,Direction\n"
        + "".join("{0},{1},{2},{4},{3},{5}\n".format(*row.split(",")) for row in MESSAGES.split()),
        gzip.compress(MESSAGES.encode()),
        zstandard(MESSAGES),
        zipped({"day.csv": MESSAGES, "__MACOSX/._day.csv": "\0"}),
    ],
    ids=range(9),
)
def test_lobster_gives_one_tape_however_it_was_saved(save, monkeypatch, content):
    monkeypatch.setattr(columns, "CHUNK_ROWS", 2)  # So a file may turn odd half way through.
    assert told(read_tape(save(content))) == TOLD


def test_lobsters_own_zip_is_both_the_feed_and_the_book(save):
    files = {NAME.format("message"): MESSAGES, NAME.format("orderbook"): BOOKS, "ReadMe.txt": "Hi"}
    path = save(zipped(files), "sample.zip")
    tape = read_tape(path, expect=path)
    assert (told(tape), tape.symbol) == (TOLD, "XYZ")
    assert tape.expected.tolist() == [[[0, 0, 1000, size]] for size in (5, 8, 6, 3)]


def test_an_archive_of_several_feeds_says_how_to_pick_one(save):
    other = NAME.format("message").replace("XYZ", "ABC")
    path = save(zipped({NAME.format("message"): MESSAGES, other: "1,1,1,1,100,1"}), "days.zip")
    with pytest.raises(InputError, match="2 of its files could be the feed") as caught:
        read_tape(path)
    assert told(read_tape(caught.value.cause.split("such as ")[1][:-1])) == TOLD
    assert told(read_tape(path, symbol="abc")) == ["add 1: 1 bid at 0.01"]


LONG = "".join(f"{n},1,{n * 7919},5,100000,-1\n" for n in range(30_000))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(LONG.encode())[:-9_000], r"line 2\d{4}: The gzip file is cut short"),
        (zstandard(LONG)[:-9_000], r"line 2\d{4}: The Zstandard file is cut short"),
        (zipped({"day.csv": MESSAGES})[:-30], "The zip file is cut short"),
        (MESSAGES[:-8], r"line 4, column 6 \(direction\): The cell is empty"),
        (MESSAGES + "\n1,1,1,1,10.5,1", r"line 6, column 5 \(price\): Expected a whole number"),
        (MESSAGES + f"1,1,1,{10**19},100,1", r"line 5, column 4 \(size\): A size is at most"),
        (MESSAGES + f"1,1,1,1,{10**15},1", "line 5: A price is at most"),
        (
            "ts_event,action,side,price,size,order_id,sequence\n1,A,B,9,1,411,1\n2,C,B,9,1,41",
            "line 3: The last row lacks cells",
        ),
    ],
    ids=range(8),
)
def test_a_cut_or_corrupt_file_is_refused_with_its_place(save, content, message):
    with pytest.raises(InputError, match=message):
        read_tape(save(content))


def test_a_book_seeds_the_opening_and_mends_what_the_file_leaves_out(save):
    messages = "1,1,71,5,100000,-1\n2,1,72,1,99000,-1\n3,3,72,1,99000,-1\n4,4,60,4,90000,1\n"
    books = "100000,5,90000,9\n99000,1,90000,9\n101000,2,90000,9\n101000,2,90000,5\n"
    tape = read_tape(save(messages), book=save(books, "book"))
    assert told(tape) == [
        "add 1: 4 bid at 9",  # The execution shows it.
        "add 2: 5 offered at 10",
        "add 3: 5 bid at 9",
        "add 4: 1 offered at 9.9",
        "delete 4: 1 offered at 9.9",
        "delete 2: 5 offered at 10",
        "add 5: 2 offered at 10.1",
        "execute 1: 4 bid at 9",
    ]
    assert (tape.corrections, tape.inferred, tape.expected) == (3, 1, None)


def test_a_correction_takes_the_order_that_the_file_never_names_again(save):
    messages = "1,1,71,5,100000,-1\n2,1,72,5,100000,-1\n3,5,0,1,99000,1\n4,3,72,5,100000,-1\n"
    books = "".join(f"100000,{size},-9999999999,0\n" for size in (5, 10, 5, 0))
    tape = read_tape(save(messages), book=save(books, "book"))
    assert told(tape)[3:] == ["delete 1: 5 offered at 10", "delete 2: 5 offered at 10"]


def test_a_copy_of_the_book_that_corrects_is_no_judge(save):
    tape = read_tape(save(MESSAGES), book=save(BOOKS, "book"), expect=save(BOOKS, "copy"))
    assert tape.expected is None
    assert "a book that corrects a replay cannot judge it" in tape.warnings[0]


def test_a_book_that_ends_before_its_feed_is_refused(save):
    with pytest.raises(InputError, match="It ends after 1 rows"):
        read_tape(save(MESSAGES), book=save(BOOKS.split()[0], "book"))


@pytest.mark.parametrize("start", [34_290, "34290", "9:31:30", "09:31:30", time(9, 31, 30)])
def test_a_late_start_opens_with_the_book_as_it_stood(save, start):
    tape = read_tape(save(MESSAGES), expect=save(BOOKS, "book"), start=start, end="09:33")
    assert told(tape) == TOLD[:3]
    assert tape.rows["time"].tolist() == [34_290, 34_290, 34_320]
    assert (tape.messages, tape.expected[:, 0, 3].tolist()) == (1, [-1, 6])


@pytest.mark.parametrize("start", ["00:30", "2025-01-03T01:30+01:00", datetime(2025, 1, 3, 0, 30)])
def test_a_start_in_a_file_with_dates_is_in_utc_and_may_be_past_midnight(save, start):
    rows = "2025-01-02T23:00Z,A,B,9,1,71\n2025-01-03T01:00Z,A,B,9,1,72"
    tape = read_tape(save(f"ts_event,action,side,price,size,order_id\n{rows}"), start=start)
    assert tape.rows["time"].tolist() == [1_735_864_200, 1_735_866_000]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "10:00"}, "It runs from 09:30:00 to 09:33:00"),
        ({"start": "09:32", "end": "09:31"}, "nothing lies between"),
        ({"end": "soon"}, "Expected seconds, a time such as 09:45"),
        ({"end": "2012-06-21T09:31"}, "It has no dates"),
        ({"tick": 3}, "line 1: The price 10 is off the tick, 3"),
        ({"tick": 0}, "A tick is above zero"),
    ],
)
def test_options_that_do_not_fit_the_file_are_refused(save, options, message):
    with pytest.raises(InputError, match=message):
        read_tape(save(MESSAGES), **options)


@pytest.mark.parametrize(
    ("prices", "tick"),
    [(range(2500, 90_000, 2500), "0.25"), ([2500, 5000], "0.01"), ([2501, 5000], "0.0001")],
)
def test_the_tick_is_the_step_of_the_orders_prices_if_there_are_enough_to_tell(save, prices, tick):
    rows = [f"1,1,{price},1,{price},1" for price in prices]
    assert read_tape(save("\n".join([*rows, "2,5,0,1,12345,1"]))).tick == Number(tick)


def test_memory_does_not_grow_with_the_file_and_progress_reaches_its_size(save, monkeypatch):
    monkeypatch.setattr(spill, "MEMORY_BYTES", 1_000)
    peaks = []
    for orders in 8_192, 20_480:
        rows = (f"{n},{kind},{n},5,100000,-1\n" for n in range(orders) for kind in (1, 3))
        path, seen = save("".join(rows)), []
        tracemalloc.start()
        tape = read_tape(path, progress=seen.append)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert tape.rows["order"][-2:].tolist() == [orders, orders]
        assert seen == sorted(seen) and seen[-1] == path.stat().st_size
    assert peaks[1] < peaks[0] + 500_000  # The extra rows take over 1 MB on the tape.
