import csv
import gc
import hashlib
import io
import json
import tracemalloc

import pytest

from walras.clients import Bot
from walras.kernel import state
from walras.lab import Simulation, SimulationError, export, simulate
from walras.lab.engines import log
from walras.lab.tables import recorder, store
from walras.matching import resends
from walras.protocol import Announce, Cancel, Order, Scenario, convert, number, pack
from walras.protocol.designs.flow import FlowOrder

BOOK = {"name": "X", "design": "book"}
BUSY = {
    "markets": [BOOK],
    "values": {"X": {"start": 100, "volatility": 0.02}},
    "bots": [{"kind": "noise", "count": 5, "jitter": 0.01}, {"kind": "maker"}],
    "duration": 60,
}


def order(side, qty, price, order_id=1):
    return Order("X", order_id, side, number(qty), number(price))


def recorded(market, *script, until=10):
    """The settings and the events of a script of (instant, account, command)."""
    run, events = Simulation([market]), []
    run.observe(events.extend)
    for at, account, command in script:
        run.schedule(at, command, account)
    run.run(until)
    return [book.settings for book in run.books.values()], events


def rows(result, table, *columns):
    return [tuple(row.values()) for row in result.tables[table].select(columns).to_pylist()]


@pytest.fixture(scope="module")
def small():
    return export(
        *recorded(
            BOOK | {"taker_fee": "0.01"},
            (1, "ann", order("sell", 10, 101)),
            (1, "bob", order("buy", 5, 99)),
            (2, "bob", order("buy", 5, 98, 2)),
            (4, "cy", order("buy", 4, 101)),
            (5, "bob", Cancel("X", 1)),
            (6, "bob", Cancel("X", 7)),
        )
    )


def test_orders_has_a_row_for_each_step_in_an_orders_life(small):
    assert rows(small, "orders", "t", "account", "id", "event", "price", "qty", "reason") == [
        (1, "ann", "1", "accepted", 101, 10, None),
        (1, "bob", "1", "accepted", 99, 5, None),
        (2, "bob", "2", "accepted", 98, 5, None),
        (4, "cy", "1", "accepted", 101, 4, None),
        (5, "bob", "1", "cancelled", None, 5, "requested"),
        (6, "bob", "7", "rejected", None, None, "unknown_order"),
    ]


def test_quotes_has_a_row_for_each_instant_that_changed_the_top(small):
    assert rows(small, "quotes", "t", "bid", "bid_qty", "ask", "ask_qty") == [
        (1, 99, 5, 101, 10),
        (4, 99, 5, 101, 6),
        (5, 98, 5, 101, 6),
    ]
    assert small.summary["markets"]["X"]["spread"] == pytest.approx((4 * 2 + 1 * 3) / 5)


def test_trades_fills_and_accounts_agree(small):
    assert rows(small, "trades", "t", "price", "qty", "side") == [(4, 101, 4, "buy")]
    assert rows(small, "fills", "account", "side", "fee", "maker") == [
        ("ann", "sell", 0, True),
        ("cy", "buy", 4.04, False),
    ]
    assert rows(small, "accounts", "account", "cash", "profit") == [
        ("ann", 404, 0),
        ("cy", -408.04, -4.04),
        ("exchange", 4.04, 4.04),
    ]
    assert rows(small, "positions", "account", "position") == [("ann", -4), ("cy", 4)]


def test_a_portfolios_fills_carry_their_own_batchs_prices():
    def pair(sign, low, high):
        weights = {"A": number(sign), "B": number(-sign)}
        return FlowOrder("X", 1, weights, number(low), number(high), number(10), number(5))

    flow = {"name": "X", "design": "flow", "assets": {"A": 50, "B": 40}}
    script = (0, "ann", pair(1, 12, 14)), (0, "bob", pair(-1, -14, -12))
    result = export(*recorded(flow, *script, until=1))
    prices = dict(rows(result, "batches", "instrument", "price"))
    assert prices["A"] - prices["B"] == pytest.approx(13, abs=0.01)
    fills = rows(result, "fills", "account", "instrument", "side", "price")
    assert [fill[1:] for fill in fills if fill[0] == "ann"] == [
        ("A", "buy", prices["A"]),
        ("B", "sell", prices["B"]),
    ]


def test_the_digest_is_that_of_the_packed_events():
    run, events = Simulation.of(convert(BUSY, Scenario), seed=4), []
    run.observe(events.extend)
    run.run(60)
    result = simulate(BUSY, seed=4)
    assert result.digest == hashlib.sha256(b"".join(map(pack, events))).hexdigest()
    assert result.accounts == run.ledger.balances
    assert result.digest != simulate(BUSY, seed=5).digest


def test_the_size_of_the_pieces_changes_nothing(monkeypatch):
    whole = simulate(BUSY)
    monkeypatch.setattr(recorder, "CHUNK", 37)
    monkeypatch.setattr(log, "CHUNK", 41)
    monkeypatch.setattr(store, "ROW_GROUP", 50)
    pieces = simulate(BUSY)
    assert len(list(pieces.tables.pieces("quotes"))) > 1
    assert dict(pieces.tables) == dict(whole.tables)
    ours, theirs = (each.summary["markets"]["X"] for each in (pieces, whole))
    assert ours.pop("instruments")["X"] == pytest.approx(theirs.pop("instruments")["X"])
    assert ours == pytest.approx(theirs)


@pytest.mark.parametrize("engine", ["python", "compiled"])
def test_memory_does_not_grow_with_the_length_of_a_run(monkeypatch, engine):
    class Gauge(Bot):
        def on_start(self):
            self.readings = []
            self.every(100, self.read)

        def read(self):
            gc.collect()
            self.readings.append(tracemalloc.get_traced_memory()[0])

    # Small bounds, so that a short run reaches them.
    monkeypatch.setattr(resends, "WINDOW", 100)
    monkeypatch.setattr(recorder, "CHUNK", 50)
    monkeypatch.setattr(state, "USUAL_EVENTS", 256)
    monkeypatch.setattr(store, "ROW_GROUP", 200)
    gauge, steady = Gauge(), BUSY | {"values": {"X": {"start": 100}}}
    tracemalloc.start()
    try:
        result = simulate(steady, duration=500, bots={"gauge": gauge}, engine=engine)
    finally:
        tracemalloc.stop()
    growth = gauge.readings[-1] - gauge.readings[1]
    assert growth < 8 * result.summary["events"]  # Less than keeping a pointer to each.


def test_a_notebook_can_seat_its_own_bot_and_the_tables_go_with_the_result():
    class Buyer(Bot):
        def on_start(self):
            self.after(1, lambda: self.buy("X", 3))

    result = simulate(BUSY, duration=5, bots={"me": (Buyer(), 0.25)})
    assert result.accounts["me"].positions == {"X": 3}
    assert {t for t, account in rows(result, "fills", "t", "account") if account == "me"} == {1.25}
    folder = result.tables.folder
    del result
    gc.collect()
    assert not folder.exists()


def test_the_tables_up_to_a_bots_failure_can_be_read(tmp_path):
    class Fragile(Bot):
        def on_start(self):
            self.after(5, lambda: 1 / 0)

    with pytest.raises(SimulationError, match=r"test_tables\.py, line"):
        simulate(BUSY, out=tmp_path, bots={"me": Fragile()})
    assert 4 < max(store.Tables(tmp_path)["orders"]["t"].to_pylist()) <= 5


def test_names_and_news_stay_text_in_a_spreadsheet_and_in_the_report(tmp_path):
    headline, name = "</script><img src=x onerror=alert(1)>", "=SUM(A1)<b>"
    markets, events = recorded(
        BOOK,
        (1, name, order("sell", 1, 100, "+1")),
        (2, "bob", order("buy", 1, 100)),
        (3, "operator", Announce("X", headline)),
        (4, "operator", Announce("X", " @cmd", number(-2))),
    )
    export(markets, events, tmp_path, csv=True)
    text = {each.name: each.read_bytes().decode("latin-1") for each in tmp_path.iterdir()}
    news, orders = (list(csv.DictReader(io.StringIO(text[f"{t}.csv"]))) for t in ("news", "orders"))
    assert [(row["headline"], row["change"]) for row in news] == [(headline, "0"), ("' @cmd", "-2")]
    assert (orders[0]["account"], orders[0]["id"]) == (f"'{name}", "'+1")
    assert "<img src=x" not in text["report.html"] and name not in text["report.html"]
    assert "&lt;img src=x" in text["report.html"]
    assert name in json.loads(text["summary.json"])["groups"]


def test_no_events_still_make_tables_and_a_report(tmp_path):
    result = export(*recorded(BOOK), tmp_path, csv=True)
    assert {len(table) for table in result.tables.values()} == {0}
    assert "no trades" in (tmp_path / "report.html").read_text()
