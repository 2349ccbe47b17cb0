"""Real recordings through `walras backtest`, and through both engines."""

import csv
import gzip
import json
from decimal import Decimal

import databento_dbn as dbn
import pyarrow.parquet as pq
import pytest

from tests.support.cli import walras
from tests.support.shared import shared_data
from tests.support.tapes import Depth
from walras.clients import Bot, stock_bots
from walras.files.feeds import read_tape
from walras.lab import backtest

AAPL = "lobster/AAPL_2012-06-21_34200000_37800000_"
AMZN = "lobster_level1/AMZN_2012-06-21_34200000_57600000_"
CME = "cme/esh4-glbx-mdp3-20231225.mbo.dbn.zst"
CME_OPENS = 1_703_545_200  # 23:00 UTC


class Joiner(Bot):
    stays: float = 1800

    def on_start(self):
        self.leaves = self.now + self.stays
        self.every(1, self.join)

    def join(self):
        self.cancel_all()
        book = self.book()
        if self.now < self.leaves and book.mid is not None:
            self.buy(book.market, 100, book.best_bid)
            self.sell(book.market, 100, book.best_ask)


def command(*arguments):
    return json.loads(walras("backtest", *arguments, "--json").stdout)


def table(name):
    path = shared_data(name)
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        return [row for row in csv.reader(file) if row[0][0].isdigit()]


def changes(timed_quotes):
    """As the table `quotes` has them: the last of each instant, if it is new."""
    found = []
    for quote in dict(timed_quotes).values():
        if quote not in found[-1:]:
            found.append(quote)
    return found


def quotes_in(folder):
    columns = ["bid", "bid_qty", "ask", "ask_qty"]
    rows = pq.read_table(folder / "quotes.parquet", columns=columns).to_pylist()
    return [tuple(row.values()) for row in rows]


def aapl(*arguments):
    book = shared_data(f"{AAPL}orderbook_50_toplevel.csv")
    return command(shared_data(f"{AAPL}message_50.csv"), "--expect", book, *arguments)


def test_the_aapl_hour_agrees_with_nasdaq():
    summary = aapl()
    assert (summary["messages"], summary["judged"], summary["corrections"]) == (91_997, 91_997, 0)
    assert 0.995 <= summary["agreement"] < 1
    assert (summary["bids"][0], summary["asks"][0]) == (["585.69", "10"], ["585.95", "100"])


def test_the_aapl_hour_survives_a_bot_whose_profit_is_that_of_its_fills(tmp_path):
    fees = "--maker-fee", "-0.00002", "--taker-fee", "0.00003"
    summary = aapl("--bot", f"{__file__}:Joiner", *fees, "--out", tmp_path)

    def agreement(start, end):
        minutes = [each for each in summary["agreement_by_minute"] if start <= each[0] < end]
        return sum(each[2] for each in minutes) / sum(each[1] for each in minutes)

    assert 0.9 <= agreement(34_200, 36_000) < 0.995
    assert agreement(36_120, 37_800) >= 0.99

    rows = pq.read_table(tmp_path / "fills.parquet").to_pylist()
    fills = [row for row in rows if row["account"] == "joiner"]
    cash = position = 0
    for fill in fills:
        bought = int(fill["qty"]) * (1 if fill["side"] == "buy" else -1)
        price = Decimal(str(fill["price"]))
        rate = Decimal("-0.00002" if fill["maker"] else "0.00003")
        cash, position = cash - bought * price - abs(bought) * price * rate, position + bought
    last = Decimal([row[4] for row in table(f"{AAPL}message_50.csv") if row[1] in "45"][-1]) / 10**4
    reported = [
        Decimal(summary["accounts"]["joiner"][key]) for key in ("position", "cash", "profit")
    ]
    assert len(fills) > 200 and position
    assert reported == [position, cash, cash + position * last]


def test_one_level_of_amzn_has_the_venues_quotes_with_its_book_which_then_cannot_judge(tmp_path):
    feed, book = f"{AMZN}message_1.csv.gz", f"{AMZN}orderbook_1.csv.gz"
    books = "--book", shared_data(book), "--expect", shared_data(book)
    summary = command(shared_data(feed), *books, "--out", tmp_path)
    quotes = [(int(c) / 1e4, int(d), int(a) / 1e4, int(b)) for a, b, c, d in table(book)]
    times = [float(row[0]) for row in table(feed)]
    assert quotes_in(tmp_path) == changes(zip(times, quotes, strict=True))
    assert summary["agreement"] is None and summary["corrections"] > 10_000


def test_arl_agrees_on_all_ten_levels():
    summary = command(
        shared_data("databento/mbo.csv"), "--expect", shared_data("databento/mbp.csv")
    )
    assert (summary["judged"], summary["agreement_all_levels"]) == (3_360, 1)


def test_cme_has_the_venues_quotes_from_the_open(tmp_path):
    decoder = dbn.DBNDecoder(compression=dbn.Compression.ZSTD)
    _, *records = decoder.write_and_decode(shared_data(CME).read_bytes())
    orders, depth, quotes, volume = {}, Depth(), [], 0
    for record in records:
        action = str(record.action)
        if action in "ACM" and record.order_id in orders:
            side, price, size = orders.pop(record.order_id)
            depth.change(side, price, -size)
        if action in "AM":
            side = {"B": "buy", "A": "sell"}[str(record.side)]
            orders[record.order_id] = side, record.price / 1e9, record.size
            depth.change(*orders[record.order_id])
        volume += record.size * (action == "T")
        if record.flags & dbn.F_LAST and volume:
            quotes.append((record.ts_recv / 10**9, depth.best()))
    summary = command(shared_data(CME), "--out", tmp_path)
    assert quotes_in(tmp_path) == changes(quotes)
    assert summary["markets"]["FEED"]["instruments"]["FEED"]["volume"] == volume == 9_892
    assert 0 <= summary["start"] - CME_OPENS < 1 and not summary["warnings"]


@pytest.mark.parametrize(
    ("feed", "options"),
    [
        (f"{AAPL}message_50.csv", {"end": "09:40", "expect": f"{AAPL}orderbook_50_toplevel.csv"}),
        (CME, {"end": "23:10"}),
        (f"{AMZN}message_1.csv.gz", {"start": "15:45", "book": f"{AMZN}orderbook_1.csv.gz"}),
    ],
    ids=["AAPL", "CME", "AMZN"],
)
def test_both_engines_give_the_same_tables_with_bots_in_the_recording(feed, options):
    files = {key: shared_data(options[key]) for key in options.keys() & {"book", "expect"}}
    tape = read_tape(shared_data(feed), **options | files)
    kinds = "twap", "vwap", "participation", "avellaneda_stoikov"
    bots = {kind: stock_bots()[kind] for kind in kinds} | {"joiner": (Joiner, 0.0002, 0.001)}
    settings = {"vwap.passive": True, "vwap.side": "sell", "twap.latency": 0}
    python, compiled = (
        backtest(tape, bots, settings=settings, taker_fee=0.0001, engine=engine)
        for engine in ("python", "compiled")
    )
    for name, rows in python.tables.items():
        assert rows.equals(compiled.tables[name]), name
    assert (python.summary["engine"], compiled.summary["engine"]) == ("python", "compiled")
    apart = {"engine": None, "engine_reason": None}
    assert python.summary | apart == compiled.summary | apart
    assert all(bot["fills"] for bot in python.summary["accounts"].values())
