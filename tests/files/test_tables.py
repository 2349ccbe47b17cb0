import pytest

from walras.files import Layout, read_rows
from walras.protocol import Number

ORDERS = Layout("orders", ["side", "price", "qty"], ["dealer"], {"qty": ["size"]}, headless=True)
QUOTES = Layout("quotes", ["dealer", "bid", "offer"])


def orders(path):
    rows = read_rows(path, ORDERS)
    return [(row.side("side"), row.number("price", "%"), row.integer("qty")) for row in rows]


@pytest.mark.parametrize(
    "text",
    [
        "side,price,qty\nbuy,40.125,2000\nsell,1041.5,5\n",
        "buy,40.125,2000\nsell,1041.5,5",
        "Side;Price;Size\nBid;40,125;2.000\nOffer;1.041,5;5\n",
        "side\tprice\tqty\nB\t40,125\t2\u00a0000\nS\t1 041,50\t5,0\n",
        'side,price,qty\nBUY,$40.125,"2,000"\nask,"1,041.5",5\n',
        'side,price,qty\nbuy,"40,125",2000\nsell,"1041,5",5\n',
        "sep=|\nside|price|qty\nbuy|40.125|2'000\nsell|1041.5|5\n",
        "Orders, 1; 2024\n\n QTY , Price (%) ,side,note,\n2000,40.125%, b ,x,\n,,,\n5,1041.5,a",
        "Orders of 2024,,\nbuy,40.125,2000\nside,price,qty\nsell,1041.5,5\n",
    ],
)
def test_every_way_to_write_a_table_reads_the_same(save, text):
    assert orders(save(text)) == [("buy", Number("40.125"), 2000), ("sell", Number("1041.5"), 5)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("side;price;qty\nbuy;1.250;5", "line 2, column 2 (price): '1.250' is ambiguous"),
        ('side,price,qty\nbuy,"1,250",5', "Write 1250 or 1.2500."),
        ("side;price;qty\nb;1,5;5\nb;1.5;5\nb;1,250;5", "line 4, column 2 (price): '1,250' is amb"),
        ("side,price,qty\nbuy,1,250,5", "line 2, column 4: The row has 4 cells"),
        ("side,price,qty\nbuy,nan,5", "column 2 (price): Expected a number, got 'nan'"),
        ("side,price,qty\nbuy,1.2.3,5", "Expected a number"),
        ("side,price,qty\nbuy,1,5.5", "column 3 (qty): Expected a whole number"),
        ("side,price,qty\nbuy,1,1.61E+07", "may have lost digits"),
        ("side,price,qty\n\nbuy,1", "line 3, column 3 (qty): The cell is empty"),
        ("side,price,qty\nbuy\nsell,1,1", "line 2, column 2 (price): The cell is empty"),
        ("side,price,qty\nbuy,1,1\nsell", "line 3, column 2 (price): The cell is empty"),
        ("side,price,qty\nbyu,1,1", "Unknown value 'byu'. Did you mean `buy`?"),
        ("side,prise,qty\nbuy,1,1", "line 1, column 2: The header has no column `price`. Is 'pri"),
        ("side,price,qty,deeler\nbuy,1,1,a", "column 4: Unknown column 'deeler'. Did you mean"),
        ("side,price,qty,size\nbuy,1,1,1", "column 4: Column 3 is already `qty`"),
        ("Seite,Menge,Preis\nbuy,1,1", "Expected orders, with or without a header: side, price"),
        ('side,price,qty,dealer\nbuy,1,1,"a\nbuy,1,1,b', "line 2: A quotation mark is not closed"),
        ("\n \n", "The file is empty"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_place(complaint, text, message):
    assert message in complaint(orders, text)


def test_one_file_holds_several_titled_tables(save):
    text = "Initial market\ndealer,bid,offer\nA,1,2\n\nLimit orders\ndealer,side,price,qty\nB,b,1,2"
    rows = read_rows(save(text), ORDERS, QUOTES)
    assert [(row.table.layout, row.table.title, row.line, row.text("dealer")) for row in rows] == [
        (QUOTES, "Initial market", 3, "A"),
        (ORDERS, "Limit orders", 7, "B"),
    ]


def test_the_title_tells_tables_with_the_same_columns_apart(save):
    bids, offers = Layout("bids", ["dealer", "qty"]), Layout("offers", ["dealer", "qty"])
    rows = read_rows(save("All offers\ndealer,qty\nA,1\nBids\ndealer,qty\nB,2"), bids, offers)
    assert [row.table.layout for row in rows] == [offers, bids]


def test_a_table_with_a_misspelt_header_is_not_taken_for_a_title(complaint):
    text = "dealer,bid,ofer\nA,1,2\nside,price,qty\nb,1,2"
    assert "no column `offer`" in complaint(
        lambda path: list(read_rows(path, ORDERS, QUOTES)), text
    )
