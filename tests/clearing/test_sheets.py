"""A flow book in a sheet gives the right prices or a message."""

import pytest
from pytest import approx

from tests.support.sheets import notes, workbook
from walras.clearing import clear
from walras.files import InputError
from walras.files.flow import read_flow_book

LIMITS = "p_low,p_high,rate"
# Ann takes 2 × 10 × (201 − 2p) / 2, Bob gives 6 × (p − 99) / 2, and the exchange 0.01 × (p − 100).
PRICE = (2010 + 297 + 1) / (20 + 3 + 0.01)


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "book.csv").write_text(text)
        return read_flow_book(tmp_path / "book.csv").book

    return read


@pytest.mark.parametrize(
    "text",
    [
        f"Buy/Sell,asset,{LIMITS}\nbuy,A:2,199,201,10\nsell,A,99,101,6",
        f"B/S,Ticker,Weight,{LIMITS}\nB,A,2,199,201,10\nS,A,1,99,101,6",
        f"asset,weights,{LIMITS}\nA,2,199,201,10\nA,-1,-101,-99,6",
        f"Action,asset,Weight (%),{LIMITS}\nbuy,A,200,199,201,10\nsell,A,100,99,101,6",
        f"side,weights,{LIMITS}\nbuy,A:200%,199,201,10\nsell,A,99,101,6",
        f"Direction,{LIMITS},A\nbuy,199,201,10,2\nsell,99,101,6,1",
        f"side,{LIMITS},A (%)\nbuy,199,201,10,200\nsell,99,101,6,100",
        f"Unnamed: 0,Trader,{LIMITS},A\n1,Ann,199,201,10,2\n2,Bob,-101,-99,6,-1",
        f",{LIMITS},A,Note\n1,199,201,10,2,5\n2,-101,-99,6,-1",
        "weights,p_low,p_high,Rate (000s)\nA:2,199,201,0.01\nA:-1,-101,-99,0.006",
        "weights,p_low (cents),p_high (cents),rate\nA:2,19900,20100,10\nA:-1,-10100,-9900,6",
        f"asset,price\nTotal,100\nasset,{LIMITS}\nTotal:2,199,201,10\nTotal:-1,-101,-99,6",
        f"{LIMITS},REF\n199,201,10,2\n-101,-99,6,-1\nasset,price\nREF,100",
    ],
)
def test_every_way_to_write_a_book_clears_at_one_price(read, text):
    with notes():
        assert clear(read(text)).prices.tolist() == approx([PRICE])


def test_a_workbook_may_have_a_sheet_for_each_table(tmp_path):
    orders = f"side,asset,{LIMITS}\nbuy,Pair,199,201,10\nsell,A,99,101,6"
    sheets = {"Orders": orders, "Baskets": "basket,asset,weight\nPair,A,2"}
    path = workbook(tmp_path / "book.xlsx", Assets="asset,price\nA,100", **sheets)
    assert clear(read_flow_book(path).book).prices.tolist() == approx([PRICE])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"Type,asset,{LIMITS}\nsell,A,1,2,3", "'sell' could change the result"),
        (f"Seite,asset,{LIMITS}\nVerkauf,A,1,2,3", "If 'Seite' gives the side"),
        (f"Seite,{LIMITS},A\nVerkauf,1,2,3,1", "If 'Seite' gives the side"),
        (f"Sell orders\nasset,{LIMITS}\nA,1,2,3", "The title speaks of sales"),
        (f"side,asset,{LIMITS}\nsell,A:-1,-2,-1,3", "would buy"),
        (f"side,asset,{LIMITS}\nsell,A,-2,-1,3", "wrong sign"),
        (f"asset,weight,{LIMITS}\nA,-1,1,2,3", "wrong sign"),
        (f"asset,{LIMITS}\n-A,-2,-1,3", "as `A:-1`"),
        (f"asset,weight,{LIMITS}\nA:2,3,1,2,3", "gives its weights already"),
        (f"asset,weight,{LIMITS}\nA,,1,2,3", "The cell is empty"),
        (f"weight,{LIMITS}\n2,1,2,3", "A weight needs an asset"),
        (f"side,asset,{LIMITS},qty\nbuy,A,1,2,3,50", "'qty' is not read here"),
        (f"{LIMITS},A,Quantity\n1,2,3,1,50", "If 'Quantity' is one"),
        (f"{LIMITS},A,Time\n1,2,3,1,50", "If 'Time' is one"),
        (f"{LIMITS},A,B\n1,2,3,1,(1)", "Expected a number"),
        (f"id,asset,{LIMITS}\na,A,1,2,3\nGrand total,A,1,2,3", "row of totals"),
        (f"asset,{LIMITS}\nA,1,2,3\nTotal,1,2,3", "row of totals"),
        (f"{LIMITS},A\n1,2,3,1\n2,3,4,1\n3,5,7,2", "the sum of those above"),
        (f"basket,asset,weight\nX,A,1\nX,Total,1\nasset,{LIMITS}\nX,1,2,3", "row of totals"),
        (f"Rates in thousands\nasset,{LIMITS}\nA,1,2,3", "The title gives a unit"),
        ("asset,p_low,p_high,rate (lots)\nA,1,2,3", "The unit"),
        ("side,asset,price,qty\nbuy,A,1,2", "could change the result"),
        (f"side,asset,{LIMITS}\nbuy,A,1,2,3\nsell;A;1;2;3\nasset,price\nA,1", "all in one cell"),
    ],
)
def test_a_book_in_doubt_is_refused(read, text, message):
    with notes(), pytest.raises(InputError, match=message):
        read(text)


def test_a_price_below_zero_is_taken_where_the_file_declares_one(read):
    book = read(f"asset,price\nOil,-30\nside,asset,{LIMITS}\nsell,Oil,-40,-20,3")
    assert (book.weights.tolist(), book.p_low.tolist()) == ([-1], [20])


def test_an_order_is_not_taken_for_a_total_by_chance(read):
    rows = "ann,A,99,101,10\nbob,B:-1,-101,-99,10\nMax,A:2 B:-2,-2,2,20"
    assert read(f"id,weights,{LIMITS}\n{rows}").ids == ("ann", "bob", "Max")


def test_an_asset_in_two_letter_cases_is_pointed_out(read):
    with notes() as said:
        read(f"side,asset,{LIMITS}\nbuy,Oil,1,2,3\nsell,OIL,1,2,3")
    assert "'Oil' and 'OIL' are read as two assets" in said[0]
