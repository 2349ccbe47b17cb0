"""An auction in a sheet gives the right price or a message.

The midpoint is 40, and 10 million are to sell. Birch's quote takes 2 at 40, Alder's 2 at 39, and
Fir's limit orders 3 at 38.5 and the last 3 at 38.
"""

import pytest

from tests.support.sheets import notes, workbook
from walras.files import InputError
from walras.files.cds import read_auction
from walras.lab.cds import run_auction

TERMS = "Quotation amount,2m\nCap,1\n"
QUOTES = "Dealer,Bid,Offer\nAlder,39,41\nBirch,42,44\nFir,36.25,38.25\n"
REQUESTS = "Dealer,Side,Size (mm)\nAlder,Offer,9\nFir,Offer,5\nBirch,Bid,4\n"
ORDERS = "Dealer,Bid,Size (mm)\nFir,38.5,3\nFir,38,5\n"
PUBLISHED = "Dealer,Bid,Size (mm)\nBirch**,40*,2\nAlder**,39*,2\nFir,38.5*,3\nFir,38^,5\n"
IN_THOUSANDS = "Dealer,Side,Size\nAlder,Offer,9000\nFir,Offer,5000\nBirch,Bid,4000\n"


@pytest.fixture
def run(tmp_path):
    def run(terms=TERMS, quotes=QUOTES, requests=REQUESTS, orders=ORDERS):
        (tmp_path / "auction.csv").write_text(terms + quotes + requests + orders)
        return run_auction(read_auction([tmp_path / "auction.csv"]))

    return run


def figures(result):
    bought = {fill["dealer"]: fill["qty"] for fill in result.fills if fill["side"] == "buy"}
    return result.initial.open_interest, result.final.final_price, result.settings.cap, bought


RIGHT = -10_000_000, 38, 1, {"Alder": 2_000_000, "Birch": 6_000_000, "Fir": 6_000_000}


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"requests": IN_THOUSANDS.replace("Size", "Size ($000s)")},
        {"requests": "Requests (in thousands)\n" + IN_THOUSANDS},
        {"requests": REQUESTS + "Elm,Offer,0.0\nOak,,0\n"},
        {"requests": REQUESTS + "Total,Offer,10\n"},
        {"requests": REQUESTS + "Sum of sell requests,,14\nGrand Total:,,18\nNet,,-10\n"},
        {"requests": REQUESTS + "Birch Total,Bid,4\n"},
        {"requests": REQUESTS + "Adjustment amounts\nDealer,Amount\nBirch,40000\n"},
        {"requests": REQUESTS.replace("Fir", "Midpoint Capital")},
        {"requests": REQUESTS.replace("Fir", "Total Energy Trading")},
        {"requests": REQUESTS.replace("Fir", "Max")},
        {"quotes": "Stage one: initial markets\nInitial Market Midpoint: 40\n" + QUOTES},
        {"quotes": QUOTES + "Average,39,41\n"},
        {"quotes": "Dealer,Bid (bp),Offer (%)\nAlder,3900,41\nBirch,4200,44\nFir,3625,38.25\n"},
        {"orders": PUBLISHED + "Fir**,36.25,2\n** From the inside markets. * Filled.\n"},
        {"orders": ORDERS.replace("38.5", "38.5*").replace("38,", "38^,")},
        {"orders": ORDERS + "Birch,40*,2\n* Carried from the initial markets\n"},
        {"orders": ORDERS + "Total,,8\n"},
        {"terms": "Quotation amount (millions),2\nCap (bp),100\n"},
        {"terms": "Cap (%): 1\nThe quotation amount is USD 2 000 000.\n"},
        {"terms": "Term,Value\nQuotation amount,2000k\nCap,1 point\n"},
    ],
)
def test_every_way_to_write_an_auction_gives_one_result(run, change):
    with notes():
        assert figures(run(**change)) == RIGHT


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"requests": REQUESTS + "Total,Offer,11\n"}, "do not add up"),
        ({"requests": IN_THOUSANDS + "* Sizes in thousands\n"}, r"`Size \(thousands\)`"),
        ({"terms": "All amounts in $000s\n" + TERMS, "requests": IN_THOUSANDS}, "unit elsewhere"),
        ({"quotes": QUOTES + "Min,36.25,38.25\nMax,42,44\n"}, "look like a summary"),
        ({"requests": "Positions\n" + REQUESTS}, "speaks of positions"),
        ({"orders": "Requests\n" + ORDERS}, "a request has no price"),
        ({"orders": ORDERS + "Limit order trades\n" + PUBLISHED}, "speaks of trades"),
        ({"orders": ORDERS + ORDERS}, "a copy"),
        ({"orders": ORDERS + "Fir**,38,5\n"}, "no such quote"),
        ({"orders": ORDERS + "Alder,39*,2\n"}, "repeats its dealer's quote"),
        ({"orders": "Dealer,Side,Bid,Price,Size\nFir,buy,37,38,5m\n"}, "no use for this cell"),
        ({"orders": "Type,Dealer,Side,Price,Size\nrequest,Fir,buy,38,5m\n"}, "no use for this"),
        ({"orders": "Dealer,Bid,Size,Status\nFir,38,5m,withdrawn\n"}, "could change the result"),
        ({"quotes": "Dealer,Bid,Offer,Dealer,Size\nFir,39,41,Fir,5m\n"}, "no use for this cell"),
        ({"quotes": "Dealer,Bid,Offer,Dealer\nFir,39,41,Fir\nFir,38,42,Fir\n"}, "two offers"),
        ({"terms": "Firm,Way,Amt\nElm,Offer,5m\n"}, "Expected submissions"),
        ({"terms": "Rules,dutch\n" + TERMS}, "Unknown value 'dutch'"),
        ({"terms": "Dealers: Alder, Fir\n" + TERMS}, "Only the auction's dealers"),
        ({"terms": "Max spred: 1%\n" + TERMS}, "Did you mean `max_spread`"),
        ({"terms": "Cap: 1 1/2\nQuotation amount,2m\n"}, "Expected a number"),
        ({"orders": "Dealer,Position\nCap,1\n"}, "A term goes at the top"),
    ],
)
def test_an_auction_in_doubt_is_refused(run, change, message):
    with notes(), pytest.raises(InputError, match=message):
        run(**change)


@pytest.mark.parametrize(
    ("change", "note"),
    [
        ({"requests": REQUESTS + "Total,Offer,10\n"}, "line 11: A row of totals is passed over"),
        ({"requests": REQUESTS + "Razem,Offer,10\n"}, "If it is a total, remove it"),
        ({"requests": IN_THOUSANDS}, "Is a unit missing"),
        ({"orders": ORDERS + "Alder,39,2\nFir,36.25,2\n"}, "2 orders that repeat a quote"),
        ({"terms": TERMS + "Band,2\n"}, "`band` has no effect"),
    ],
)
def test_what_may_be_meant_is_pointed_out(run, change, note):
    with notes() as said:
        run()
        run(**change)
    assert len(said) == 1 and note in said[0]


def test_a_column_of_times_gives_the_order_of_receipt(run):
    # One unit of 1,000 is left over at 38, and of two equal orders the earlier takes it.
    orders = "Dealer,Bid,Size,Time\nFir,38.5,2999k,9:00\nElm,38,5m,10:05\nOak,38,5m,9:41\n"
    bought = figures(run(orders=orders))[-1]
    assert (bought["Oak"], bought["Elm"]) == (1_501_000, 1_500_000)


def test_a_sheets_name_serves_as_its_title(tmp_path):
    sheets = {"Terms": TERMS, "Quotes": QUOTES, "Requests_(000s)": IN_THOUSANDS, "Orders": ORDERS}
    path = workbook(tmp_path / "auction.xlsx", **sheets)
    assert figures(run_auction(read_auction([path]))) == RIGHT


def test_each_file_of_a_folder_is_read_once_or_named(tmp_path):
    (tmp_path / "first.csv").write_text(TERMS + QUOTES + REQUESTS)
    workbook(tmp_path / "orders.xlsx", Sheet1=ORDERS)
    (tmp_path / "~$orders.xlsx").write_text("locked")
    (tmp_path / "late.txt").write_text(ORDERS)
    with notes() as said:
        assert figures(run_auction(read_auction([tmp_path]))) == RIGHT
        with pytest.raises(InputError, match="given twice"):
            read_auction([tmp_path, tmp_path / "first.csv"])
    assert said[0].endswith("Not read unless named: late.txt.")
    (tmp_path / "orders.csv").write_text(ORDERS)
    with pytest.raises(InputError, match="may hold the same rows"):
        read_auction([tmp_path])
