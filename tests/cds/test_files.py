import json

import pytest

from tests.support.cli import walras
from tests.support.shared import shared_data
from walras.files import InputError
from walras.files.cds import read_auction
from walras.lab.cds import printout, run_auction, save_plot
from walras.lab.cds.figure import panels

AUCTION = {
    "quotation_amount": 2_000_000,
    "cap": 1,
    "quotes": [
        {"dealer": "Alder", "bid": 39, "offer": 41},
        {"dealer": "Birch", "bid": 42, "offer": 44},
        {"dealer": "Fir", "bid": 36.25, "offer": 38.25},
    ],
    "requests": [{"dealer": "Alder", "side": "sell", "qty": 8_500_000}],
    "orders": [
        {"dealer": "Birch", "side": "buy", "price": 43, "qty": 1_000_000},
        {"dealer": "Fir", "side": "buy", "price": 38.5, "qty": 6_000_000},
    ],
}
TERMS = "Quotation amount,2m\nCap,1\n"
QUOTES = "Dealer,Bid,Offer\nAlder,39,41\nBirch,42,44\nFir,36.25,38.25\n"
REQUESTS = "Dealer,Side,Qty\nAlder,sell,8500000\n"
ORDERS = "Dealer,Side,Price,Qty\nBirch,buy,43,1000000\nFir,buy,38.5,6000000\n"

AS_PUBLISHED = """Term,Value
Initial Market Quotation Amount,"$2,000,000"
Cap Amount,1%

Initial Markets
Dealer,Bid,Offer,Offer dealer
Birch,42,38.25,Fir
Alder,39,41,Alder
Fir,36.25,44,Birch
Initial Market Midpoint,40

Physical Settlement Requests
Dealer,Bid/Offer,Size (USD millions)
Alder,Offer,8.5
Net Open Interest: 8.5 million to sell

Adjustment Amounts
Dealer,Penalty
Birch,40000

Limit Orders
Dealer,Bid,Size (mm)
Birch**,43,1
Birch**,40*,2
Fir^,38.5,6
* From the initial markets
Final Price: 38.5
"""
ONE_TABLE = """Quotation amount;2.000.000
cap;1
type;dealer;side;bid;offer;price;qty
quote;Alder;;39;41
quote;Birch;;42;44
quote;Fir;;36,25;38,25
request;Alder;sell;;;;8 500 000
order;Birch;buy;;;43;1 000 000
order;Fir;buy;;;38,5;6 000 000
"""
ROW_A_DEALER = "dealer,bid,offer,side,size\nAlder,39,41,S,8.5m\nBirch,42,44\nFir,36.25,38.25\n"


@pytest.fixture
def save(tmp_path):
    def save(content, name="auction"):
        path = tmp_path / name
        path.write_text(content if isinstance(content, str) else json.dumps(content, indent=1))
        return path

    return save


def run(*paths):
    return run_auction(read_auction(paths))


def outcome(*paths):
    summary = json.loads(run(*paths).to_json())
    summary["fills"].sort(key=lambda fill: (fill["dealer"], fill["side"]))
    return {key: summary[key] for key in EXPECTED}


EXPECTED = {
    "midpoint": 40,
    "open_interest": -8_500_000,
    "adjustments": {"Birch": 40_000},
    "final_price": 38.5,
    "settlement_price": 38.5,
    "fills": [
        {"dealer": "Alder", "side": "buy", "qty": 2_000_000},
        {"dealer": "Alder", "side": "sell", "qty": 8_500_000},
        {"dealer": "Birch", "side": "buy", "qty": 3_000_000},
        {"dealer": "Fir", "side": "buy", "qty": 3_500_000},
    ],
}


def test_every_published_value_is_reproduced():
    published = json.loads(shared_data("cds/published.json").read_text())
    assert len(published) >= 6
    for name, values in published.items():
        result = outcome(shared_data(f"cds/{name}.json"))
        assert {key: result[key] for key in values} == values, name


@pytest.mark.parametrize(
    "content",
    [
        AUCTION,
        TERMS + QUOTES + REQUESTS + ORDERS,
        AS_PUBLISHED,
        ONE_TABLE,
        TERMS + ROW_A_DEALER + ORDERS,
    ],
    ids=["json", "tables", "as published", "one table", "a row a dealer"],
)
def test_an_auction_reads_the_same_in_every_layout(save, content):
    assert outcome(save(content)) == EXPECTED


def test_tables_may_be_separate_files_or_a_folder(save, tmp_path):
    parts = {"terms": TERMS, "quotes": QUOTES, "requests": REQUESTS, "orders": ORDERS}
    paths = [save(text, f"{name}.csv") for name, text in parts.items()]
    assert outcome(*paths) == outcome(tmp_path) == EXPECTED


@pytest.mark.parametrize(
    "terms",
    ["Cap,1%\nQuotation amount,2 million\n", "Acme auction\nQuotation amount: $2mm\nCap: 1.0\n"],
)
def test_terms_that_look_like_a_title_are_not_lost(save, terms):
    settings = run(save(terms + QUOTES)).settings
    assert (settings.quotation_amount, settings.cap) == (2_000_000, 1)


def test_a_dealer_typed_two_ways_is_one_dealer(save):
    assert outcome(save(TERMS + QUOTES + REQUESTS + ORDERS.replace("Birch", "BIRCH."))) == EXPECTED


def test_tables_give_the_rules_and_the_positions(save):
    positions = "Dealer,Position\nAlder,10m\nFir,-10m\n"
    result = run(save("rules,double\n" + TERMS + QUOTES + REQUESTS + ORDERS + positions))
    assert (result.settings.rules, result.final.final_price) == ("double", 0)
    assert result.protection == {"Alder": 10_000_000, "Fir": -10_000_000}


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (AUCTION | {"max_spread": 1.5}, r"line 5: `quotes\[0\]`: The quote of Alder .* spread"),
        (AUCTION | {"dealers": ["Alder", "Fir"]}, r"`quotes\[1\]`: .*Only the auction's dealers"),
        (AUCTION | {"positions": {"Alder": 1000}}, r"`requests\[0\]`: .*larger than the CDS"),
        (AUCTION | {"min_quotes": 8}, "Too few quotes: 3 came, and the minimum is 8"),
        (AUCTION | {"quotes": AUCTION["quotes"] * 2}, r"`quotes\[3\]`: .*one quote"),
        (AUCTION | {"cap": 0.3}, "line 3: `cap`: .*multiple of 0.125"),
        (AUCTION | {"caps": 1}, "Did you mean `cap`"),
        (AUCTION | {"quotes": [{"dealer": "Alder", "bid": 39}]}, "Missing the key `offer`"),
        (QUOTES + REQUESTS, "--quotation-amount"),
        (TERMS + ROW_A_DEALER + "Elm,40,,B,1m\n", r"line 7, column 3 \(offer\)"),
        (TERMS + QUOTES + "Elm,40\n", r"line 7, column 3 \(offer\): The cell is empty"),
        (TERMS + QUOTES + "Dealer,Side,Size\nAlder,sell,8.5\n", r"line 8: .*Size \(millions\)"),
        (TERMS + QUOTES + REQUESTS + ORDERS + "Fir,sell,45,1000\n", "line 12: .*opposite"),
        (TERMS + QUOTES + "Limit orders\n" + REQUESTS, "line 9, column price"),
    ],
)
def test_bad_input_names_the_place_and_the_rule(save, content, complaint):
    with pytest.raises(InputError, match=complaint):
        run(save(content))


@pytest.mark.parametrize(
    ("change", "note"),
    [
        ({"orders": []}, "No limit orders were given"),
        ({"requests": []}, "there is no stage two. The limit orders were not used"),
        ({"quotes": [{"dealer": "Alder", "bid": 39, "offer": 41.125}]}, "was rounded up"),
    ],
)
def test_the_printout_says_what_could_mislead(save, change, note):
    assert "Note" not in printout(run(save(AUCTION)))
    assert note in printout(run(save(AUCTION | change)))


def test_the_plot_shows_the_bids_meeting_the_open_interest(save):
    series = {each.label: each for each in panels(run(save(AUCTION)))[2].series}
    assert series["Bids"].x == [0, 1, 1, 3, 3, 5, 5, 11, 11, 13]
    assert series["Bids"].y[::2] == [41, 40, 39, 38.5, 36.25]
    assert series["Open interest 8,500,000 to sell"].x == [8.5, 8.5]


@pytest.mark.parametrize(
    ("suffix", "mark"), [("html", b"Final price 40"), ("svg", b"Final price 40"), ("png", b"PNG")]
)
def test_a_plot_is_saved_even_with_empty_panels_and_awkward_names(save, tmp_path, suffix, mark):
    quotes = [{"dealer": r"$\x$ <b>&", "bid": 39, "offer": 41}]
    plot = tmp_path / f"plot.{suffix}"
    save_plot(run(save(AUCTION | {"quotes": quotes, "requests": []})), plot)
    assert mark in plot.read_bytes()
    assert b'<script src="http' not in plot.read_bytes()


def test_the_command_prints_the_result_in_the_official_order(save):
    lines = [" ".join(line.split()) for line in walras("cds", save(AUCTION)).stdout.splitlines()]
    wanted = [
        "Birch 42.00 38.25 Fir tradeable",
        "Initial market midpoint: 40",
        "Net open interest: 8,500,000 to sell",
        "Birch 40,000",
        "Birch buy 41.00 1,000,000 1,000,000 repriced from 43",
        "Fir buy 38.50 6,000,000 3,500,000",
        "Final price: 38.5",
    ]
    assert [line for line in lines if line in wanted] == wanted


def test_options_replace_the_terms_in_the_file(save):
    path = save(AUCTION)
    summary = json.loads(walras("cds", path, "--json", "--rules", "double", "--band", "3").stdout)
    assert (summary["adjustments"], summary["final_price"]) == ({}, 37)
    assert "--rules: Unknown value" in walras("cds", path, "--rules", "dutch", status=2).stderr
