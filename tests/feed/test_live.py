import asyncio
import json
import time

import pytest

from tests.support.cli import walras
from tests.support.live import Stack, eventually
from tests.support.shared import shared_data
from walras.clients.feed import Player, Recording

AAPL = "lobster/AAPL_2012-06-21_34200000_37800000_"


def record(folder, rounds, seconds_apart=0.0):
    """LOBSTER files in which each row changes the best offer, so a book out of step shows."""
    messages, books = [], []
    for order in range(1, rounds + 1):
        for kind, size, left in ((1, 9, 9), (2, 2, 7), (4, 3, 4), (3, 4, 0)):
            messages.append(
                f"{34200 + len(messages) * seconds_apart},{kind},{order},{size},99900,-1"
            )
            books.append(f"{99900 if left else 9999999999},{left},-9999999999,0")
    (folder / "messages.csv").write_text("\n".join(messages))
    (folder / "books.csv").write_text("\n".join(books))
    return Recording(folder / "messages.csv", folder / "books.csv")


def feed(exchange, market, file, *options, **how):
    arguments = ["--market", market, "--url", exchange.url, "--speed", "max", *options]
    return walras("feed", file, *arguments, **how)


def test_the_aapl_hour_agrees_with_nasdaq_and_ends_on_its_quote(exchange):
    market, books = exchange.market(), shared_data(f"{AAPL}orderbook_50_toplevel.csv")
    done = feed(exchange, market, shared_data(f"{AAPL}message_50.csv"), "--expect", books, "--json")
    report = json.loads(done.stdout)
    agreement = report["agreement"]
    assert report["rows"] == agreement["compared"] == 91_997
    assert agreement["best_level"] >= 0.995 * 91_997
    assert (report["skipped"], report["rejected"]) == ({}, {})
    assert (report["trades"], report["unseen_trades"]) == (4067 + 2201, 2201)
    final = {"bids": [["585.69", "10"]], "asks": [["585.95", "100"]]}
    assert agreement["last"]["ours"] == agreement["last"]["venue"] == final
    book = exchange.call("GET", f"/v1/markets/{market}/book?depth=1")
    assert {side: book[side] for side in final} == final


def test_the_arl_day_agrees_on_all_ten_levels_throughout(exchange):
    orders, books = shared_data("databento/mbo.csv"), shared_data("databento/mbp.csv")
    done = feed(exchange, exchange.market(), orders, "--expect", books)
    assert "All 10 levels agree on 3,360 of 3,360 books (100%)" in done.stdout
    assert " 46 trades, volume 1,341.\nOf those, 11 trades met displayed orders" in done.stdout
    assert "rejected" not in done.stdout


async def test_a_second_feed_from_the_same_account_is_not_taken_for_a_resend(exchange, tmp_path):
    market, token, recording = exchange.market(), exchange.join(), record(tmp_path, 5)
    for _ in range(2):
        async with exchange.client(token=token) as client:
            report = await Player(client, market).play(recording.steps(), compare=True)
        assert (report.trades, report.volume, report.rejected) == (5, 15, {})
        assert report.agreement.all_levels == 20


async def test_a_feed_is_never_ahead_of_its_speed(exchange, tmp_path):
    market, recording = exchange.market(), record(tmp_path, 1, seconds_apart=10)
    async with exchange.client() as client:
        events, started = [], time.time()
        client.on_event.append(events.extend)
        await Player(client, market).play(recording.steps(), speed=100)
    times = {event.type: event.t - started for event in events}
    assert times["amended"] >= 0.099 and times["fill"] >= 0.199 and times["cancelled"] >= 0.299


async def test_a_feed_keeps_to_the_limits_and_survives_the_gateways_death(tmp_path):
    recording = record(tmp_path, 500)
    limits = "answer_seconds=30,command_rate=700,in_flight=50,list_length=20"
    with Stack(tmp_path / "data", "book", limits=limits) as stack:
        market = stack.market()
        async with stack.client() as client:
            playing = asyncio.create_task(
                Player(client, market).play(recording.steps(), compare=True)
            )
            await eventually(lambda: client.book(market).seq > 500)
            await asyncio.to_thread(stack.restart, "gateway")
            report = await playing
    assert (report.commands, report.trades, report.rejected) == (2000, 500, {})
    assert report.agreement.all_levels == report.agreement.compared >= 1950


def test_a_difference_from_the_venue_is_shown(exchange, tmp_path):
    recording, market = record(tmp_path, 1), exchange.market()
    exchange.command("order", market, exchange.join(), id=1, side="buy", qty=5, price=9)
    done = feed(exchange, market, recording.path, "--expect", recording.books)
    assert "already has orders" in done.stderr
    assert "The best level agrees on 0 of 4 books (0%)" in done.stdout
    assert "ours   5 bid at 9, 9 offered at 9.99\n  venue  no bid, 9 offered at 9.99" in done.stdout


@pytest.mark.parametrize(
    ("last_row", "message"),
    [
        ("34201,1,7,five,99900,1", "line 5, column 4 (size): Expected a number"),
        ("34201,1,7,5,99950,1", "line 5: The price 9.995 is off the tick"),
    ],
)
def test_a_bad_last_row_leaves_the_market_untouched(exchange, tmp_path, last_row, message):
    path, market = record(tmp_path, 1).path, exchange.market()
    path.write_text(f"{path.read_text()}\n{last_row}")
    before = exchange.call("GET", f"/v1/markets/{market}")["seq"]
    assert message in feed(exchange, market, path, status=2).stderr
    assert exchange.call("GET", f"/v1/markets/{market}")["seq"] == before


def test_a_wrong_market_or_speed_gets_one_message(exchange, tmp_path):
    path = record(tmp_path, 1).path
    assert "There is no market 'NOPE'" in feed(exchange, "NOPE", path, status=2).stderr
    assert "--speed is" in feed(exchange, "NOPE", path, "--speed", "0", status=2).stderr


def test_a_limit_of_the_market_that_costs_rows_is_told_at_once_and_counted(exchange, tmp_path):
    path = tmp_path / "messages.csv"
    path.write_text("".join(f"34200,1,{order},5,99900,1\n" for order in range(1, 6)))
    done = feed(exchange, exchange.market(max_open_orders=3), path, "--json")
    report = json.loads(done.stdout)
    assert "refused line 4, so the replay lacks it" in done.stderr
    assert (sum(report["rejected"].values()), len(report["warnings"])) == (2, 1)


def test_a_book_mends_a_live_feed_from_a_late_start_and_does_not_judge_it(exchange, tmp_path):
    recording, market = record(tmp_path, 1, seconds_apart=60), exchange.market()
    books = recording.books
    books.write_text(
        books.read_text().replace("-9999999999,0", "90000,8", 2).replace("-9999999999,0", "90000,6")
    )
    options = "--book", books, "--expect", books, "--start", "09:31:30", "--end", "09:33"
    done = feed(exchange, market, recording.path, *options, "--json")
    report, book = json.loads(done.stdout), exchange.call("GET", f"/v1/markets/{market}/book")
    assert (report["rows"], report["corrections"], report["agreement"]) == (1, 1, None)
    assert (book["bids"], book["asks"]) == ([["9", "6"]], [["9.99", "4"]])
    assert "cannot judge" in done.stderr


@pytest.mark.parametrize("design", ["call", "workup"])
def test_a_feed_plays_into_other_designs_that_take_orders(exchange, tmp_path, design):
    done = feed(exchange, exchange.market(design=design), record(tmp_path, 2).path, "--json")
    report = json.loads(done.stdout)
    assert (report["commands"], report["warnings"]) == (8, [])
