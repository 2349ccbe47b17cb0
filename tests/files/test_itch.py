"""ITCH 5.0 messages, laid out field by field as NASDAQ's specification gives them."""

import gzip
from collections import Counter
from struct import pack

import pytest

from tests.support.shared import shared_data
from tests.support.tapes import told, volume
from walras.files.feeds import itch, read_feed, read_tape

XYZ, ABC = b"XYZ     ", b"ABC     "
LOCATES = {XYZ: 300, ABC: 2}


def message(kind, stock, layout, *fields):
    head = pack(">cHH", kind.encode(), LOCATES.get(stock, 0), 0) + (34_200_500_000_000).to_bytes(6)
    body = head + pack(f">{layout}", *fields)
    return len(body).to_bytes(2) + body


def add(order, side, shares, price, stock=XYZ):
    return message("A", stock, "QcI8sI", order, side, shares, stock, price)


def state(letter):
    return message("H", XYZ, "8scc4s", XYZ, letter, b" ", b"LUDP")


DAY = [
    message("S", None, "c", b"O"),
    *(message("R", stock, "8s20x", stock) for stock in LOCATES),
    add(1, b"S", 100, 100_000),
    add(2, b"B", 7, 990_000, ABC),
    message("F", XYZ, "QcI8sI4s", 3, b"B", 50, XYZ, 99_000, b"MPID"),
    message("E", XYZ, "QIQ", 1, 10, 900),
    message("E", ABC, "QIQ", 2, 7, 901),
    message("X", XYZ, "QI", 1, 20),
    message("z", XYZ, "9x"),  # A type from a later version.
    message("C", XYZ, "QIQcI", 1, 5, 902, b"Y", 99_900),
    message("P", XYZ, "QcI8sIQ", 0, b"B", 3, XYZ, 99_950, 903),
    message("U", XYZ, "QQII", 3, 4, 60, 99_100),
    state(b"H"),
    add(5, b"B", 80, 101_000),
    message("C", XYZ, "QIQcI", 1, 65, 904, b"N", 101_000),
    message("C", XYZ, "QIQcI", 5, 65, 904, b"N", 101_000),
    message("Q", XYZ, "Q8sIQc", 65, XYZ, 101_000, 904, b"H"),
    state(b"T"),
    message("D", XYZ, "Q", 4),
]
FILE = b"".join(DAY)


@pytest.mark.parametrize(
    "content",
    [
        FILE,
        gzip.compress(FILE),
        b"".join(b"\0\0" + each[2:] for each in DAY if each[2] != ord("z")),
    ],
)
def test_each_type_of_message_has_its_effect_on_its_own_stock(save, monkeypatch, content):
    monkeypatch.setattr(itch, "_BLOCK_BYTES", 100)  # So that messages straddle the blocks.
    tape = read_tape(save(content), symbol="xyz")
    assert [row for row in told(tape) if row != "nothing"] == [
        "add 1: 100 offered at 10",
        "add 2: 50 bid at 9.9",
        "execute 1: 10 offered at 10",
        "reduce 1: 20 offered at 10",
        "reduce 1: 5 offered at 10",
        "hidden: 5 offered at 9.99",
        "hidden: 3 offered at 9.995",
        "delete 2: 50 bid at 9.9",
        "add 3: 60 bid at 9.91",
        "halt",
        "delete 1: 65 offered at 10",
        "resume",
        "cross: 65 at 10.1",
        "add 4: 15 bid at 10.1",
        "delete 3: 60 bid at 9.91",
    ]
    assert (tape.rows["time"][0], tape.rows["line"][0]) == (34_200.5, 4)
    assert tape.messages == 14


@pytest.mark.parametrize(
    ("content", "symbol", "message"),
    [
        (FILE, None, "mixes 'XYZ' and 'ABC', from message 5. Pick one: --symbol"),
        (FILE, "XY", "No row has the symbol 'XY'"),
        (FILE[:-3], "XYZ", f"cut short. It is whole up to message 19, at byte {len(FILE) - 21}"),
        (gzip.compress(FILE)[:-20], "XYZ", "gzip file is cut short. It is whole up to message 1"),
        (
            DAY[0] + b"\0\x25" + DAY[3][2:],
            "XYZ",
            "damaged, or is not ITCH 5.0. It is whole up to message 1",
        ),
        (add(1, b"?", 1, 1), "XYZ", "Message 1 is damaged: its side"),
    ],
    ids=range(6),
)
def test_a_bad_file_is_refused_with_its_place(complaint, content, symbol, message):
    assert message in complaint(lambda path: read_tape(path, symbol=symbol), content)


def test_the_simulated_day_of_ritch_is_read_whole():
    path, counts = shared_data("itch/ex20101224.TEST_ITCH_50.gz"), Counter()
    for symbol in "ALC", "BOB", "CHAR":
        rows = list(read_feed(path, symbol))
        counts.update({row.line: row.action for row in reversed(rows)}.values())
        trades = [row for row in rows if row.action in ("execute", "hidden_execution")]
        assert volume(read_tape(path, symbol=symbol)) == sum(row.qty for row in trades if row.price)
    replaced = 12
    assert counts == {
        "add": 5_000,
        "delete": 1_745 + replaced,
        "reduce": 45,
        "execute": 198,
        "hidden_execution": 5_000,
        "resume": 3,
    }
