"""Each of a venue's habits, and what it becomes on the tape."""

import pytest

from tests.support.tapes import checked_books, told
from walras.files.feeds import read_tape


@pytest.fixture
def mbo(save):
    """Each event is rows such as `A B 10 5 71`: action, side, price, size and order."""

    def mbo(*events, flags=0):
        lines = ["ts_event,action,side,price,size,order_id,flags,sequence"]
        for second, event in enumerate(events, 1):
            rows = event.split("; ")
            for n, row in enumerate(rows, 1):
                marks = flags | (128 if n == len(rows) else 0)
                lines.append(f"{second * 10**9},{row.replace(' ', ',')},{marks},{len(lines)}")
        tape = read_tape(save("\n".join(lines)))
        checked_books(tape)
        return told(tape)

    return mbo


@pytest.fixture
def lobster(save):
    """Each row is a type, an order, a size, a price in dollars and a direction."""

    def lobster(*rows, name="file"):
        lines = [
            f"{second},{kind},{order},{size},{round(price * 10_000)},{side}"
            for second, (kind, order, size, price, side) in enumerate(rows, 1)
        ]
        tape = read_tape(save("\n".join(lines), name))
        checked_books(tape)
        return told(tape)

    return lobster


def test_a_cancel_goes_before_the_add_that_would_have_met_it(mbo):
    assert mbo("A A 10 1 71", "A B 10 1 72; C A 10 1 71")[1:] == [
        "delete 1: 1 offered at 10",
        "add 2: 1 bid at 10",
    ]


def test_another_cancel_goes_before_the_fill_and_the_fills_own_is_dropped(mbo):
    trade = "T B 10 1 73; F A 10 1 72; C A 10 1 72; C A 10 1 71"
    assert mbo("A A 10 1 71", "A A 10 1 72", trade)[2:] == [
        "delete 1: 1 offered at 10",
        "execute 2: 1 offered at 10",
    ]


def test_a_resting_aggressor_leaves_trades_once_and_enters_again(mbo):
    trade = "T A 9 1 72; F A 9 1 72; F B 9 1 71; C B 9 1 71; M A 9 2 72"
    assert mbo("A B 9 1 71", "A A 11 3 72", trade)[2:] == [
        "delete 2: 3 offered at 11",
        "execute 1: 1 bid at 9",
        "add 3: 2 offered at 9",
    ]


def test_an_iceberg_trades_its_display_then_the_queue_then_its_reserve(mbo):
    trade = "T B 10 9 73; F A 10 6 71; F A 10 3 72; M A 10 2 71; C A 10 3 72"
    assert mbo("A A 10 2 71", "A A 10 3 72", trade)[2:] == [
        "execute 1: 2 offered at 10",
        "execute 2: 3 offered at 10",
        "hidden: 4 offered at 10",
        "add 3: 2 offered at 10",
    ]


def test_a_trade_whose_rows_are_each_marked_last_is_still_one_trade(save):
    rows = ["A,A,10,5,71,130,1", "T,B,10,2,0,130,2", "F,A,10,2,71,130,2", "C,A,10,2,71,130,2"]
    header = "ts_event,action,side,price,size,order_id,flags,sequence"
    tape = read_tape(save("\n".join([header, *(f"1,{row}" for row in rows)])))
    assert told(tape) == ["add 1: 5 offered at 10", "execute 1: 2 offered at 10"]


def test_only_a_smaller_size_at_the_same_price_keeps_an_orders_place(mbo):
    assert mbo("A B 9 5 71", "M B 9 4 71", "M B 9 6 71", "M B 8 2 71", "M B 8 2 71")[1:] == [
        "reduce 1: 1 bid at 9",
        "move 1: 2 bid at 9",
        "reduce 1: 4 bid at 9",
        "move 1: 0 bid at 8",
        "nothing",
    ]


def test_a_trade_with_no_side_takes_it_from_the_midpoint_and_then_from_the_last_trade(mbo):
    trades = "T N 9.005 1 0", "T N 10 2 0", "T N 10.5 3 0", "T N 10 4 0"
    assert mbo("A B 9 1 71", "A A 11 1 72", *trades)[2:] == [
        "hidden: 1 bid at 9.005",
        "hidden: 2 offered at 10",
        "hidden: 3 offered at 10.5",
        "hidden: 4 bid at 10",
    ]


def test_a_crossed_pre_open_is_a_halt_that_the_auction_ends(mbo):
    orders = "A A 10 5 71", "A B 11 3 72", "A B 8 1 73", "A B 9 1 74", "A B 9 2 75", "C B 8 1 73"
    auction = "T N 10 3 0; F N 10 3 71; F N 10 3 72; M A 10 2 71; C B 11 3 72"
    assert [row for row in mbo(*orders, "A B 9.5 4 76", auction) if row != "nothing"] == [
        "add 1: 5 offered at 10",
        "halt",
        "reduce 1: 3 offered at 10",
        "resume",
        "cross: 3 at 10",
        "add 2: 4 bid at 9.5",
        "add 3: 1 bid at 9",
        "add 4: 2 bid at 9",
    ]


def test_a_cancel_lost_from_a_whole_book_halts_it_only_until_trades_show_it_open(mbo):
    trades = "T N 10.5 1 0", "T N 10.5 2 0", "T N 10.5 3 0"
    assert [row for row in mbo("A A 10 5 71", "A B 11 3 72", *trades) if row != "nothing"][1:] == [
        "halt",
        "delete 1: 5 offered at 10",
        "resume",
        *(f"cross: {lots} at 10.5" for lots in (1, 2, 3)),
        "add 2: 3 bid at 11",
    ]


def test_a_snapshot_leaves_in_their_places_the_orders_that_it_restates(mbo):
    first, second = "R N 0 0 0; A B 9 1 71; A B 9 2 72", "R N 0 0 0; A B 9 2 72; A B 9 3 73"
    assert mbo(first, second, "R N 0 0 0", flags=32)[2:] == [
        "delete 1: 1 bid at 9",
        "add 3: 3 bid at 9",
        "delete 2: 2 bid at 9",
        "delete 3: 3 bid at 9",
    ]


def test_an_order_from_before_a_file_with_no_snapshot_stood_from_its_start(mbo):
    assert mbo("A B 9 1 71", "C B 9 4 50")[:2] == ["add 1: 4 bid at 9", "add 2: 1 bid at 9"]
    assert mbo("R N 0 0 0", "C B 9 4 50") == ["nothing", "nothing"]


def test_a_venues_halt_holds_adds_back_until_trading_resumes(lobster):
    halt, quoting, resume = ((7, 0, 0, state / 10_000, -1) for state in (-1, 0, 1))
    during = (1, 72, 2, 8, 1), quoting, (2, 71, 1, 10, -1)
    assert lobster((1, 71, 5, 10, -1), halt, *during, resume, (6, -1, 70, 9, -1))[1:] == [
        "halt",
        "nothing",
        "nothing",
        "reduce 1: 1 offered at 10",
        "resume",
        "add 2: 2 bid at 8",
        "cross: 70 at 9",
    ]


def test_an_order_with_no_add_enters_where_its_id_says_with_all_that_its_rows_take(lobster):
    adds = (1, 10, 1, 9, 1), (1, 30, 3, 9, 1)
    assert lobster(*adds, (2, 20, 2, 9, 1), (3, 5, 7, 9, 1), (3, 20, 4, 9, 1))[:4] == [
        "add 1: 7 bid at 9",
        "add 2: 1 bid at 9",
        "add 3: 6 bid at 9",
        "add 4: 3 bid at 9",
    ]


def test_it_enters_no_earlier_than_the_market_last_went_through_its_price(lobster):
    offer = (1, 10, 1, 9, -1), (3, 10, 1, 9, -1)
    assert lobster(*offer, (1, 11, 1, 12, -1), (4, 5, 7, 9, 1)) == [
        "add 1: 1 offered at 9",
        "delete 1: 1 offered at 9",
        "add 2: 7 bid at 9",
        "add 3: 1 offered at 12",
        "execute 2: 7 bid at 9",
    ]


def test_a_second_delete_of_an_order_brings_in_no_other(lobster):
    assert lobster((1, 10, 1, 9, 1), (3, 10, 1, 9, 1), (3, 10, 1, 9, 1))[1:] == [
        "delete 1: 1 bid at 9",
        "nothing",
    ]


def test_an_order_that_is_never_deleted_leaves_when_another_crosses_it(lobster):
    offers = (1, 10, 1, 9, -1), (1, 11, 1, 10, -1), (1, 12, 1, 11, -1)
    assert lobster(*offers, (1, 13, 5, 10, 1))[3:] == [
        "delete 1: 1 offered at 9",
        "delete 2: 1 offered at 10",
        "add 4: 5 bid at 10",
    ]


def test_in_a_shallow_file_it_also_leaves_when_a_trade_passes_it(lobster):
    rows = (1, 10, 1, 9, -1), (1, 11, 1, 10, -1), (4, 11, 1, 10, -1)
    trade = "execute 2: 1 offered at 10"
    assert lobster(*rows)[2:] == [trade]
    shallow = lobster(*rows, name="X_2012-06-21_1_2_message_1.csv")
    assert shallow[2:] == ["delete 1: 1 offered at 9", trade]


def test_hidden_trades_that_all_have_one_side_are_taken_to_have_none(lobster):
    quotes, trade = [(1, 10, 1, 9, 1), (1, 11, 1, 11, -1)], (5, 0, 1, 10.9, 1)
    assert lobster(*quotes, *[trade] * 3)[-1] == "hidden: 1 bid at 10.9"
    assert lobster(*quotes, *[trade] * 60)[-1] == "hidden: 1 offered at 10.9"
