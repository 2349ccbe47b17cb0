"""Units in headings and cells, and what becomes of a column that is not read."""

from dataclasses import replace

import pytest

from tests.support.shared import shared_data
from tests.support.sheets import notes
from walras.files import HEADINGS, InputError, Layout, read_json, read_rows
from walras.files.feeds import read_feed, read_venue_books
from walras.files.units import AMOUNT, stated
from walras.protocol import Order

SIZES = Layout("sizes", ["dealer", "size"], aliases=HEADINGS, units={"size": AMOUNT}, strict=True)


def sizes(path, layout=SIZES):
    return [row.amount("size") for row in read_rows(path, layout)]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *(
            (h, "2500")
            for h in ("Size ($000s)", "Size '000", "Qty [x1,000]", "size_k", "Size ($K)")
        ),
        *((h, "2500") for h in ("Amount (in thousands of USD)", "Size (000's)", "Size 000s")),
        *((h, "2.5") for h in ("Size in millions", "Notional, €m", "Size (USDmm)", "Size (Mio.)")),
        *((h, "2.5") for h in ("Size (000,000s)", "Size USD mn", "Size (millions of units)")),
        *((h, "2500000") for h in ("Size", "Size (USD)", "Size $", "Quantity (face value)")),
        *(("Size", c) for c in ("2.5m", "$2.5 million", "USD 2500k", "2.5 mn EUR", "0.0025bn")),
        ("Size (thousands)", "2.5m"),
    ],
)
def test_every_way_to_write_a_unit_gives_the_same_amount(save, heading, cell):
    with notes() as said:
        assert sizes(save(f'Dealer,"{heading}"\nAlder,{cell}')) == [2_500_000]
    assert said == []


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *((h, "5") for h in ("Size (lots)", "Size (%)", "Size (x100)", "Size (万)", "Size %")),
        *((h, "5") for h in ("Size (thousand millions)", "Size (per 1000)", "Size (00s)")),
        *(("Size", c) for c in ("5 crore", "5%", "5-", "5 sell")),
    ],
)
def test_a_unit_that_is_not_understood_is_refused(complaint, heading, cell):
    assert "The unit" in complaint(sizes, f"Dealer,{heading}\nAlder,{cell}")


@pytest.mark.parametrize(
    ("title", "unit"),
    [
        ("Requests (in millions)", "millions"),
        ("All amounts in $000s", "thousands"),
        ("Requests, USD mm", "mm"),
        ("* Sizes in thousands of euros", "thousands"),
        ("Orders (k)", "k"),
        ("Net open interest: $8.5 million to sell", None),
        ("Quotation amount: 2 millions", None),
        ("Auction in MM Corp bonds of the 2000s", None),
        ("Quotation amount $2,000,000", None),
    ],
)
def test_a_title_gives_a_unit_only_where_no_figure_has_it(title, unit):
    assert stated(title) == unit


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Trader", ("Ann", "Bob")),
        ("Ticket no.", ("7", "8")),
        ("Rating", ("AA", "BBB")),
        ("Ccy", ("USD", "USD")),
        ("Status", ("open", "open")),
        ("Active", ("yes", "1")),
        ("Note: Gewicht", ("2", "3")),
        ("Comment", ("sell", "")),
    ],
)
def test_a_column_that_cannot_matter_is_named_once(save, heading, cells):
    with notes() as said:
        assert sizes(save(f"dealer,size,{heading}\nA,1,{cells[0]}\nB,2,{cells[1]}")) == [1, 2]
    assert [text.partition(": ")[2] for text in said] == [f"Not read: {heading!r}."]


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Gewicht", ("", "2")),
        ("Way", ("", "S")),
        ("Side", ("", "Verkauf")),
        ("Units", ("", "millions")),
        ("Extra", ("", "5m")),
        ("Ccy", ("USD", "JPY")),
        ("Status", ("open", "Cancelled")),
        ("Active", ("yes", "no")),
        ("Withdrawn?", ("no", "x")),
        ("", ("", "1000")),
    ],
)
def test_a_column_that_could_matter_is_refused_at_the_cell(complaint, heading, cells):
    said = complaint(sizes, f"dealer,{heading},size\nA,{cells[0]},1\nB,{cells[1]},2")
    assert said.startswith("line 3, column 2:") and "could change the result" in said


def test_a_layout_that_is_not_strict_only_names_what_it_does_not_expect(save):
    layout = replace(SIZES, strict=False, units={}, ignored=["Desk no"])
    with notes() as said:
        assert sizes(save("dealer,size (000s),weight,desk_no\nA,1,2,3"), layout) == [1]
    assert [text.partition(": ")[2] for text in said] == [
        "The unit in 'size (000s)' is not read.",
        "Not read: 'weight'.",
    ]


def test_a_vendors_own_columns_cause_no_warning():
    with notes() as said:
        next(read_feed(shared_data("databento/mbo.csv")))
        next(read_venue_books(shared_data("databento/mbp.csv")))
    assert said == []


def test_a_key_under_another_of_its_names_is_pointed_out(save):
    order = save('{"market": "A", "id": 1, "side": "buy", "size": 5}')
    with pytest.raises(InputError, match="Did you mean `qty`"):
        read_json(order).convert(Order)
