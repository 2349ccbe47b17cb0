import json
import re

import pytest
from pytest import approx

from tests.support.shared import shared_data
from walras.clearing import clear
from walras.files import InputError
from walras.files.flow import read_flow_book

JSON = """{
  "assets": {"A": 100, "B": 50.5},
  "baskets": {"AB": {"A": 0.5, "B": 1}},
  "epsilon": {"B": 0.25},
  "orders": [
    {"id": "ann", "weights": {"AB": 1}, "p_low": 100, "p_high": 102.5, "rate": 10},
    {"id": "bob", "weights": {"A": -1}, "p_low": -101, "p_high": -99, "rate": 8},
    {"ID": "cy", "weights": {"A": 1, "B": -2.5}, "P Low": -30, "p_high": "-20", "rate": 4}
  ]
}"""
TABLES = "asset,price,epsilon\nA,100\nB,50.5,0.25\n\nbasket,asset,weight\nAB,A,0.5\nAB,B,1\n\n"
ORDERS = {
    "weights in a cell": """id,weights,p_low,p_high,rate
ann,AB,100,102.5,10
bob,A:-1,-101,-99,8
cy,"A = 1, B = -2.5",-30,-20,4""",
    "sales at positive prices": """id,side,asset,p_low,p_high,rate
ann,buy,AB,100,102.5,10
bob,Sell,A,99,101,8
cy,sell,A:-1 B:2.5,20,30,4""",
    "a column for each asset": """id,p_low,p_high,rate,A,B,AB
ann,100,102.5,10,,0,1
bob,-101,-99,8,-1
cy,-30,-20,4,1,-2.5,""",
}


@pytest.fixture
def read(tmp_path):
    def read(text, name="book"):
        (tmp_path / name).write_text(text)
        return read_flow_book(tmp_path / name)

    return read


def contents(book):
    arrays = book.base_prices, book.epsilon, book.basket_weights, book.indptr, book.columns
    arrays += book.weights, book.p_low, book.p_high, book.rate
    return book.assets, book.baskets, book.ids, [array.tolist() for array in arrays]


@pytest.mark.parametrize("form", ORDERS)
def test_each_form_of_csv_is_the_same_book_as_the_json(read, form):
    assert contents(read(TABLES + ORDERS[form]).book) == contents(read(JSON).book)


def test_weights_may_have_decimal_commas(read):
    book = read("weights;p_low;p_high;rate\nA:1,5 B:-2,25;0,5;1;3").book
    assert (book.weights.tolist(), book.p_low.tolist()) == ([1.5, -2.25], [0.5])


def test_with_no_table_of_assets_a_base_price_is_the_median_limit(read):
    book = read(
        "weights,p_low,p_high,rate\nA,9,11,1\nA:-2,-25,-23,1\nA,99,101,1\nA:1 B:1,0,1,1"
    ).book
    assert (book.assets, book.base_prices.tolist()) == (("A", "B"), [12, 0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            JSON.replace('"A": -1', '"Z": -1'),
            "line 7: order bob, weights: There is no asset or basket",
        ),
        (JSON.replace("102.5", "99"), "line 6: order ann: p_low must be below p_high"),
        (JSON.replace("50.5", "NaN"), "line 2: asset B: expected a finite number, not NaN"),
        (JSON.replace("epsilon", "epsilom"), "line 4: the book: There is no field 'epsilom'"),
        (
            TABLES + "asset,p_low,p_high,rate\nC,1,2,3",
            "line 10: order 0, weights: There is no asset",
        ),
        ("asset,p_low,p_high,rate\nA,1,2,3\nA,2,1,3", "line 3: order 1: p_low must be below"),
        ("weights,p_low,p_high,rate\nA 1,1,2,3", "line 2, column 1 (weights): Expected one name"),
        ("weights,p_low,p_high,rate\nA:1 A:2,1,2,3", "line 2: 'A' appears twice"),
        ("p_low,p_high,rate\n1,2,3", "line 2: The order has no weights"),
        (ORDERS["a column for each asset"] + "\nTotal,-31,-16.5,22,0,-2.5,1", "a row of totals"),
        ("p_low,p_high,rate,A,total\n1,2,3,1,500", "column total: With no column `weights`"),
        ("id,weights,p_low,p_high,rate\n", "The file has no orders"),
    ],
)
def test_a_fault_is_named_with_its_line(read, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(text)


def outcome(source):
    result = clear(source.book)
    prices = dict(zip(source.book.assets, result.prices, strict=True))
    return prices, source.rates_by_id(result.rates)


def curve(*points):
    return [{"rate": rate, "price": price} for rate, price in points]


def auction(curves, **portfolios):
    own = {name: {"demand": name, "basis": "A"} for name in curves if not name.startswith("_")}
    return json.dumps({"demand_curves": curves, "portfolios": own | portfolios})


def test_the_flow_trading_services_sample_gives_its_published_result():
    prices, rates = outcome(read_flow_book(shared_data("fts/trivial_auction/input.json")))
    theirs = json.loads(shared_data("fts/trivial_auction/output.json").read_text())
    assert prices == approx({name: each["price"] for name, each in theirs["products"].items()})
    assert rates == approx({name: each["rate"] for name, each in theirs["portfolios"].items()})


def test_a_curve_shared_among_portfolios_is_refused_by_name():
    with pytest.raises(InputError, match="'buyerxy' is shared by the portfolios 'buyerx' and 'buy"):
        read_flow_book(shared_data("fts/basic_auction/input.json"))


def test_a_two_sided_curve_with_a_step_sells_to_a_flat_bid(read):
    curves = {
        "maker": curve((-6, 14), (-2, 12), (-2, 11), (2, 9)),
        "bidder": {"min_rate": 0, "max_rate": 4, "price": 20},
    }
    assert outcome(read(auction(curves))) == (approx({"A": 13}), approx({"maker": -4, "bidder": 4}))


def test_an_unbounded_flat_curve_sets_the_price(read):
    prices, rates = outcome(read(auction({"buyer": curve((0, 10), (8, 2)), "bank": {"price": 7}})))
    assert (prices, rates) == (approx({"A": 7}), approx({"buyer": 3, "bank": -3}))


def test_a_portfolios_curves_add_up_by_their_weights(read):
    # Buying x of the pair is worth 2(10 − 2x) − 1 at the margin, and costs 3 + 2 × 4.
    curves = {"_use": curve((0, 10), (10, 0)), "_cost": {"min_rate": -5, "price": 1}}
    curves |= {"a": {"price": 3}, "_b": {"price": 4}}
    pair = {"demand": {"_use": 2, "_cost": -1}, "basis": {"A": 1, "B": 2}}
    _, rates = outcome(read(auction(curves, pair=pair, b={"demand": ["_b"], "basis": ["B"]})))
    assert rates == approx({"pair": 2, "a": -2, "b": -4})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (auction({"x": curve((0, 1), (1, 2))}), "prices must not rise"),
        (auction({"x": curve((1, 2), (2, 1))}), "must allow a rate of zero"),
        (auction({}, x={"demand": "y", "basis": "A"}), "There is no curve 'y'"),
        (auction({}, x={"demand": []}), "Missing the key `basis`"),
    ],
)
def test_a_fault_in_a_service_file_is_named(read, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(text)
