"""DBN files, written by Databento's own encoder."""

from datetime import date
from types import SimpleNamespace

import databento_dbn as dbn
import pyarrow
import pytest

from tests.support.tapes import told
from walras.files import InputError
from walras.files.feeds import read_feed, read_tape
from walras.protocol import Number

DAY = 86_400 * 10**9


def metadata(schema=dbn.Schema.MBO, **numbers):
    """Each symbol has a number for 2 January 1970, and one for the day after."""
    mappings = [
        SimpleNamespace(
            raw_symbol=symbol,
            intervals=[
                SimpleNamespace(
                    start_date=date(1970, 1, day), end_date=date(1970, 1, day + 1), symbol=str(each)
                )
                for day, each in enumerate(both, 2)
            ],
        )
        for symbol, both in numbers.items()
    ]
    kinds = dbn.SType.RAW_SYMBOL, dbn.SType.INSTRUMENT_ID
    return dbn.Metadata("TEST", 0, *kinds, schema, list(numbers), mappings=mappings).encode()


def order(text, sequence, number=7, day=1, flags=dbn.F_LAST):
    action, side, price, size, key = text.split()
    time, terms = day * DAY + sequence, (int(key), int(Number(price) * 10**9), int(size))
    kinds = dbn.Action(action), dbn.Side(side)
    return bytes(dbn.MBOMsg(1, number, time, *terms, *kinds, time, flags, sequence=sequence))


ORDERS = b"".join(
    [
        order("A A 10.25 5 71", 1),
        order("T B 10.25 2 72", 2, flags=0),
        order("F A 10.25 2 71", 2, flags=0),
        order("M A 10.25 3 71", 2),
    ]
)
FILE = metadata(XYZ=(7, 8)) + ORDERS


@pytest.mark.parametrize("content", [FILE, pyarrow.compress(FILE, "zstd", asbytes=True)])
def test_it_is_read_plain_or_compressed(save, content):
    tape = read_tape(save(content))
    assert told(tape) == ["add 1: 5 offered at 10.25", "execute 1: 2 offered at 10.25"]
    assert tape.rows["line"].tolist() == [1, 3]


def test_a_symbol_is_followed_as_its_number_changes_from_day_to_day(save):
    days = [(7, 1), (8, 1), (7, 2), (8, 2)]
    rows = [order(f"A B 9 {n} {n}", n, *each) for n, each in enumerate(days, 1)]
    path = save(metadata(XYZ=(7, 8), ABC=(8, 7)) + b"".join(rows))
    assert [row.qty for row in read_feed(path, "xyz")] == [1, 4]
    with pytest.raises(InputError, match="mixes 'XYZ' and 'ABC', from record 2"):
        read_tape(path)


def test_its_book_judges_each_event(save):
    def book(sequence, size):
        level = dbn.BidAskPair(ask_px=10_250_000_000, ask_sz=size)
        terms = 1, 7, DAY + sequence, 0, 0, dbn.Action.ADD, dbn.Side.ASK, 0, DAY + sequence
        return bytes(dbn.MBP1Msg(*terms, sequence=sequence, levels=level))

    books = save(metadata(dbn.Schema.MBP_1) + book(1, 5) + book(2, 5) + book(2, 3), "mbp")
    expected = read_tape(save(FILE), expect=books).expected
    assert expected.tolist() == [[[0, 0, 1025, 5]], [[0, 0, 1025, 3]]]


def test_a_live_capture_gives_its_names_its_tick_and_its_halts(save):
    kind = dbn.SType.RAW_SYMBOL
    name = dbn.SymbolMappingMsg(1, 7, DAY, kind, "XYZ", kind, "XYZ", 0, 9 * DAY)
    terms = "XYZ", "X", "FUT", dbn.InstrumentClass.FUTURE, dbn.SecurityUpdateAction.ADD
    definition = dbn.InstrumentDefMsg(1, 7, DAY, DAY, 125_000_000, 1, *terms)
    halt = dbn.StatusMsg(1, 7, 2 * DAY, 2 * DAY, is_trading=dbn.TriState.NO)
    path = save(metadata(None) + bytes(name) + bytes(definition) + ORDERS + bytes(halt))
    tape = read_tape(path, symbol="XYZ")
    assert (tape.tick, told(tape)[-1]) == (Number("0.125"), "halt")


def spoilt(at, byte):
    """The file, with one byte of its third record changed."""
    at += len(FILE) - len(ORDERS) // 2
    return FILE[:at] + bytes([byte]) + FILE[at + 1 :]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FILE[:-5], "cut short. It is whole up to record 3"),
        (FILE[:50], "cut short. It is whole up to record 0"),
        (pyarrow.compress(FILE, "zstd", asbytes=True)[:-5], "Zstandard file is cut short"),
        (spoilt(0, 1), "It is whole up to record 2"),
        (spoilt(0, 28), "Record 3 is damaged"),
        (spoilt(1, 0xEE), "It is whole up to record 2"),
        (spoilt(1, 0), "Record 3 is damaged"),
        (spoilt(38, ord("?")), "Record 3 is damaged"),
        (metadata(dbn.Schema.TRADES), "This is Databento's TRADES. Expected its orders (MBO)"),
        (metadata(), "It has no rows"),
    ],
    ids=range(10),
)
def test_a_bad_file_is_refused_with_its_place(complaint, content, message):
    assert message in complaint(read_tape, content)
