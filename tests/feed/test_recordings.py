"""Real recordings through the Python engine, beside the venue's book as its own files give it."""

import csv
import gzip
from collections import Counter
from itertools import count

import databento_dbn as dbn
import pytest

from tests.support.shared import shared_data
from tests.support.tapes import Depth
from walras.clients.feed import Translator
from walras.clients.feed.commands import Commands
from walras.clients.feed.turns import turns_of_tape
from walras.files.feeds import read_feed, read_tape
from walras.matching import Exchange
from walras.protocol import Cancel, Number, Order
from walras.protocol.designs.book import BookSettings

AAPL = "lobster/AAPL_2012-06-21_34200000_37800000_"
AMZN = "lobster_level1/AMZN_2012-06-21_34200000_57600000_"
CME = "cme/esh4-glbx-mdp3-20231225.mbo.dbn.zst"


class Replay:
    def __init__(self, tick="0.01"):
        self.exchange = Exchange(solve=None)
        self.exchange.open(BookSettings(name="X", tick=Number(tick)))
        self.book = self.exchange.books["X"]
        self.traded, self.rejected = Counter(), Counter()

    def send(self, time, command, account="feed"):
        events = self.exchange.submit(time, account, command)
        for event in events:
            if event.type == "trade":
                self.traded[event.price] += event.qty
            elif event.type == "rejected":
                self.rejected[event.code] += 1
        return events

    def events(self, tape):
        """Plays the tape, and stops after each of the venue's events."""
        turns = turns_of_tape(tape, Commands("X", ""))
        for turn, last in zip(turns, tape.rows["last"].tolist(), strict=True):
            for command in turn.commands:
                self.send(turn.time, command)
            if last:
                yield turn

    def best(self):
        [bid], [ask] = self.book.bids(1) or [(None, 0)], self.book.asks(1) or [(None, 0)]
        return *bid, *ask


def table(path):
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        return [row for row in csv.reader(file) if row[0][0].isdigit()]


def lobster_quotes(name):
    return [
        (Number(f"{bid}e-4"), int(bid_size), Number(f"{ask}e-4"), int(ask_size))
        for ask, ask_size, bid, bid_size in table(shared_data(name))
    ]


def lobster_trades(name):
    traded = Counter()
    for _, kind, _, size, price, _ in table(shared_data(name)):
        if kind in "45":
            traded[Number(f"{price}e-4")] += int(size)
    return traded


@pytest.fixture(scope="module")
def aapl():
    quotes = lobster_quotes(f"{AAPL}orderbook_50_toplevel.csv")
    return read_tape(shared_data(f"{AAPL}message_50.csv")), quotes


def test_the_aapl_hour_needs_no_book_to_have_nasdaqs_quotes_and_trades(aapl):
    (tape, quotes), replay = aapl, Replay()
    right = [replay.best() == quote for _, quote in zip(replay.events(tape), quotes, strict=True)]
    assert sum(right) >= 0.995 * 91_997 and right[-1]
    assert replay.traded == lobster_trades(f"{AAPL}message_50.csv")
    assert (replay.rejected, tape.warnings, tape.symbol) == ({}, [], "AAPL")


def test_the_aapl_hour_survives_a_bot_that_joins_the_best_quotes_each_second(aapl):
    (tape, quotes), replay = aapl, Replay()
    leaves, second, ids, own = 34_200 + 1_800, 0, count(), []
    recorded, during, after, fills = Depth(), [], [], 0
    sizes, send = {}, replay.send

    def watch(time, command, account="feed"):
        """Keeps the book of the recorded orders alone, from what their account is told."""
        nonlocal fills
        for event in send(time, command, account):
            if getattr(event, "account", None) == "bot":
                fills += event.type == "fill"
            elif event.type == "accepted":
                sizes[event.id] = event.side, event.price, event.qty
                recorded.change(*sizes[event.id])
            elif event.type in ("fill", "amended", "cancelled") and event.id in sizes:
                side, price, held = sizes[event.id]
                left = {"fill": "left", "amended": "qty"}.get(event.type)
                sizes[event.id] = side, price, getattr(event, left) if left else 0
                recorded.change(side, price, sizes[event.id][2] - held)

    replay.send = watch
    for turn, quote in zip(replay.events(tape), quotes, strict=True):
        if turn.time < leaves:
            during.append(recorded.best() == quote)
        elif turn.time >= leaves + 120:
            after.append(replay.best() == quote)
        if second < (second := int(turn.time)):
            while own:
                watch(turn.time, Cancel("X", own.pop()), "bot")
            for side, price in ("buy", replay.book.best_bid), ("sell", replay.book.best_ask):
                if turn.time < leaves and price:
                    own.append(next(ids))
                    watch(turn.time, Order("X", own[-1], side, Number(100), price), "bot")
    assert fills > 200
    assert sum(during) >= 0.9 * len(during) > 0
    assert sum(after) >= 0.99 * len(after) > 0


def test_one_level_of_amzn_has_the_venues_quote_on_every_row_with_its_book():
    messages, book = f"{AMZN}message_1.csv.gz", f"{AMZN}orderbook_1.csv.gz"
    tape, replay = read_tape(shared_data(messages), book=shared_data(book)), Replay()
    assert [replay.best() for _ in replay.events(tape)] == lobster_quotes(book)
    assert replay.traded == lobster_trades(messages)
    assert (replay.rejected, tape.warnings, tape.expected) == ({}, [], None)
    assert 0 < tape.corrections < tape.messages / 3


def test_one_level_of_amzn_with_no_book_is_warned_of_under_any_name(tmp_path):
    path = tmp_path / "day.csv.gz"
    path.write_bytes(shared_data(f"{AMZN}message_1.csv.gz").read_bytes())
    [warning] = read_tape(path).warnings
    assert "Expect the best quotes to be wrong" in warning and "--book" in warning


def test_arl_has_all_ten_levels_at_every_sequence_number():
    with shared_data("databento/mbp.csv").open() as file:
        books = {row["sequence"]: row for row in csv.DictReader(file)}
    with shared_data("databento/mbo.csv").open() as file:
        orders = list(csv.DictReader(file))

    def levels(row, side):
        cells = [(row[f"{side}_px_0{n}"], row[f"{side}_sz_0{n}"]) for n in range(10)]
        return [(Number(price), Number(size)) for price, size in cells if price]

    tape, replay = read_tape(shared_data("databento/mbo.csv")), Replay()
    ours = {
        orders[turn.line - 2]["sequence"]: (replay.book.bids(10), replay.book.asks(10))
        for turn in replay.events(tape)
    }
    assert len(books) == 3_360
    for sequence, row in books.items():
        assert ours[sequence] == (levels(row, "bid"), levels(row, "ask"))
    assert replay.traded.total() == sum(int(row["size"]) for row in orders if row["action"] == "T")


@pytest.fixture(scope="module")
def cme():
    """The quote after each event from the open, by its last record, and the volume by price."""
    decoder = dbn.DBNDecoder(compression=dbn.Compression.ZSTD)
    _, *records = decoder.write_and_decode(shared_data(CME).read_bytes())
    orders, depth, quotes, traded = {}, Depth(), {}, Counter()
    for line, record in enumerate(records, 1):
        action, price = str(record.action), Number(f"{record.price}e-9")
        if action in "ACM" and record.order_id in orders:
            side, old_price, size = orders.pop(record.order_id)
            depth.change(side, old_price, -size)
        if action in "AM":
            orders[record.order_id] = (
                {"B": "buy", "A": "sell"}[str(record.side)],
                price,
                record.size,
            )
            depth.change(*orders[record.order_id])
        elif action == "T":
            traded[price] += record.size
        if record.flags & dbn.F_LAST and traded:
            quotes[line] = depth.best()
    assert (len(quotes), traded.total()) == (1 + 46_096, 9_892)  # The auction, and what follows.
    return quotes, traded


def test_the_cme_tape_has_the_venues_quote_at_every_event_from_the_open_and_its_trades(cme):
    (quotes, traded), tape, replay = cme, read_tape(shared_data(CME)), Replay("0.25")
    ours = [replay.best() for _ in replay.events(tape) if replay.traded]
    assert ours == list(quotes.values())
    assert (replay.traded, replay.rejected, tape.tick, tape.warnings) == (traded, {}, 0.25, [])


def test_cme_gives_the_same_row_by_row(cme):
    (quotes, traded), translator, replay, ours = cme, Translator("X"), Replay("0.25"), {}
    for row in read_feed(shared_data(CME)):
        for command in translator.commands(row):
            replay.send(row.time, command)
        if row.line in quotes:
            ours[row.line] = replay.best()
    assert (ours, replay.traded, replay.rejected) == (quotes, traded, {})
