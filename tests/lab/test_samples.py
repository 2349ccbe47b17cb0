"""The tables of profit over time and of depth, and the terms in the `orders` table."""

import pytest

from tests.lab.test_tables import BOOK, BUSY, order, recorded, rows
from walras.lab import Simulation, export, simulate
from walras.lab.tables import Recorder, Tables
from walras.lab.tables.sampling import sampling_interval
from walras.protocol import Announce, Cancel, Envelope, Grant, Order, Scenario, convert, number

UNIX = 1_700_000_000


def exported(*script, **options):
    commands = [(at, Envelope(account, command)) for at, account, command in script]
    return export(*recorded(BOOK, *script, until=script[-1][0]), commands=commands, **options)


@pytest.mark.parametrize("start", [0, 34_200, UNIX])
def test_profit_follows_the_price_and_skips_the_time_when_nothing_happens(start):
    script = [
        (0.5, "ann", order("sell", 10, 100)),
        (1, "bob", order("buy", 10, 100)),
        (2.5, "cy", order("sell", 1, 103)),
        (2.5, "di", order("buy", 1, 103)),
        (7.2, "cy", order("sell", 1, 98, 2)),
        (7.25, "ann", order("buy", 1, 98, 2)),
    ]
    result = exported(*((start + at, *rest) for at, *rest in script))
    table = rows(result, "profits", "t", "account", "cash", "profit")
    assert [(t - start, *rest) for t, *rest in table if rest[0] in ("ann", "bob")] == [
        (1, "ann", 1000, 0),
        (1, "bob", -1000, 0),
        (3, "ann", 1000, -30),
        (3, "bob", -1000, 30),
        (7.25, "ann", 902, 20),
        (7.25, "bob", -1000, -20),
    ]


def test_grants_are_no_profit_and_private_values_count():
    result = exported(
        (0, "operator", Grant("X", "ann", number(500), {"X": number(4)})),
        (0, "operator", Grant("X", "bob", values=[number(130), number(110)])),
        (1, "ann", order("sell", 2, 100)),
        (1, "bob", order("buy", 2, 100)),
        (2, "cy", order("sell", 1, 90)),
        (2, "di", order("buy", 1, 90)),
        (3, "operator", Announce("X", "The end")),
    )
    at_two = {a: p for t, a, p in rows(result, "profits", "t", "account", "profit") if t == 2}
    assert (at_two["ann"], at_two["bob"]) == (2 * (100 - 90), 30 + 10)


@pytest.mark.parametrize("mark", ["last", "value"])
def test_each_sample_is_what_the_ledger_and_the_book_held_then(mark):
    scenario = BUSY | {"mark": mark, "duration": 20}
    result, run = simulate(scenario, every=0.5), Simulation.of(convert(scenario, Scenario))
    profits, depth = result.tables["profits"].to_pylist(), result.tables["depth"].to_pylist()
    instants = sorted({row["t"] for row in profits})[:-1]
    assert len(instants) > 30
    fills = rows(result, "fills", "t", "price", "account")
    trades = [a[:2] for a, b in zip(fills[::2], fills[1::2], strict=True) if a[2] != b[2]]
    for t in instants:
        run.run(t)
        book = run.books["X"]
        price = run.values["X"] if mark == "value" else [p for at, p in trades if at <= t][-1]
        held = run.ledger.balances.items()
        right = {name: float(each.cash) + float(each.positions["X"]) * price for name, each in held}
        found = {row["account"]: row["profit"] for row in profits if row["t"] == t}
        assert found == pytest.approx(right, abs=1e-6)
        for side, levels in (("bid", book.bids(10)), ("ask", book.asks(10))):
            shown = [(r[side], r[f"{side}_qty"]) for r in depth if r["t"] == t and r[side]]
            assert shown == [(float(price), float(qty)) for price, qty in levels]
    last = [(row["account"], row["profit"]) for row in profits if row["t"] == profits[-1]["t"]]
    assert last == rows(result, "accounts", "account", "profit")


def test_depth_has_the_best_ten_levels_and_shows_a_book_that_has_emptied():
    bids = [(1, "ann", order("buy", n, 100 - n, n)) for n in range(1, 13)]
    cancels = [(2, "ann", Cancel("X", n)) for n in range(13)]
    result = exported((1, "ann", order("sell", 7, 101, 0)), *bids, *cancels)
    assert rows(result, "depth", "t", "level", "bid", "bid_qty", "ask", "ask_qty") == [
        (1, 1, 99, 1, 101, 7),
        *((1, n, 100 - n, n, None, None) for n in range(2, 11)),
        (2, 1, None, None, None, None),
    ]


def buy(order_id, price=99, **terms):
    return Order("X", order_id, "buy", number(10), number(price), **terms)


def test_orders_has_each_orders_terms():
    result = exported(
        (1, "ann", buy(1)),
        (1, "ann", buy(2, tif="gtd", expires=50, display=number(2), post_only=True, stp="maker")),
        (1, "bob", buy(2, tif="ioc", min_qty=number(3))),
        (2, "bob", buy(3, stop=number(105))),
    )
    terms = "event", "tif", "expires", "display", "post_only", "stop", "min_qty", "stp"
    assert rows(result, "orders", *terms) == [
        ("accepted", "gtc", None, None, False, None, None, None),
        ("accepted", "gtd", 50, 2, True, None, None, "maker"),
        ("accepted", "ioc", None, None, False, None, 3, None),
        ("cancelled", *[None] * 7),
        ("accepted", "gtc", None, None, False, 105, None, None),
    ]


def test_an_id_that_is_used_again_gets_the_terms_of_each_use():
    good = buy(1, post_only=True)
    result = exported(
        (1, "ann", buy(1, -5)),
        (1, "ann", good),
        (2, "ann", good),
        (3, "ann", buy(1, 98, tif="fok")),
    )
    assert rows(result, "orders", "event", "reason", "price", "tif", "post_only") == [
        ("rejected", "bad_price", -5, "gtc", False),
        ("accepted", None, 99, "gtc", True),
        ("rejected", "duplicate_id", 98, "fok", False),
    ]


def test_events_without_their_commands_claim_no_terms():
    result = export(*recorded(BOOK, (1, "ann", buy(1, tif="ioc"))))
    assert set(rows(result, "orders", "tif", "post_only")) == {(None, None)}


def test_a_simulation_gives_its_bots_terms():
    accepted = rows(simulate(BUSY, duration=5), "orders", "t", "account", "event", "expires")
    noise = [(t, end) for t, who, event, end in accepted if "noise" in who and event == "accepted"]
    assert noise and all(9.8 < end - t < 10 for t, end in noise)  # Its patience, less its delay.


def test_no_table_depends_on_how_its_input_is_split():
    scenario = convert(BUSY | {"mark": "value"}, Scenario)
    run, told = Simulation.of(scenario), []
    run.observe(lambda events: told.append(("record", events)))
    run.observe_values(lambda *change: told.append(("record_value", *change)))
    run.observe_commands(lambda *sent: told.append(("note_command", *sent)))
    run.run(200)
    events = [event for name, *given in told if name == "record" for event in given[0]]
    at_once = [*(each for each in told if each[0] != "record"), ("record", events)]

    def tables(calls):
        recorder = Recorder(scenario.markets, Tables(), "value", with_commands=True)
        for name, *given in calls:
            getattr(recorder, name)(*given)
        recorder.close(200)
        return dict(recorder.tables)

    assert len(events) > 4096 and tables(told) == tables(at_once)


@pytest.mark.parametrize(
    ("seconds", "interval"), [(0, 0.1), (600, 1), (1001, 2), (23_400, 30), (1e7, 10_800)]
)
def test_the_default_interval_is_round_and_gives_a_thousand_samples_at_most(seconds, interval):
    assert sampling_interval(seconds) == interval


def test_a_bad_interval_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(ValueError, match="seconds apart, not 0"):
        simulate(BUSY, every=0, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_folder_without_the_sampled_tables_still_opens(tmp_path):
    simulate(BUSY, duration=1, out=tmp_path)
    for name in ("profits", "depth"):
        (tmp_path / f"{name}.parquet").unlink()
    assert len(dict(Tables(tmp_path))) == 10
