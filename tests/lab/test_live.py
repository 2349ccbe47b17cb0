"""One short live run, held against virtual time."""

import asyncio
import csv
import json

import pyarrow.parquet as pq
import pytest

from tests.support.cli import walras
from tests.support.live import Stack, eventually
from walras.clients.bots.classic import NoiseTrader
from walras.clients.intents import Investor, Quoter
from walras.clients.population.live import run_bot
from walras.lab import Simulation
from walras.protocol import SYSTEM
from walras.services.history import read_history


async def trade(stack):
    """Until each kind of event that a timer or a bot can cause has happened."""
    investor, needs = Investor(rate=10, patience=0.5, size=5), []
    investor.need_listeners.append(needs.append)
    noise = NoiseTrader(rate=20, patience=0.3, spread=1, aggression=0)
    async with stack.client("maker") as a, stack.client("ann") as b, stack.client("noise") as c:
        seen = set()
        c.on_event.append(lambda events: seen.update(getattr(e, "reason", "") for e in events))
        pairs = (Quoter(refresh=0.1), a), (investor, b), (noise, c)
        runs = [asyncio.create_task(run_bot(*pair)) for pair in pairs]
        await eventually(lambda: "expired" in seen and sum(each.filled > 0 for each in needs) > 3)
        for run in runs:
            run.cancel()
        await asyncio.wait(runs)
        assert all(run.cancelled() for run in runs)


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("live"), "book") as stack:
        stack.market(name="X")
        asyncio.run(trade(stack))
        stack.command("announce", "X", headline="=The bell")
    return stack.data


@pytest.fixture(scope="module")
def history(data):
    (market,) = read_history(data).markets
    return market


def test_a_live_journal_replayed_in_virtual_time_yields_the_same_events(history):
    live, replayed = list(history.events()), []
    run = Simulation([])
    run.observe(replayed.extend)
    run.run(history.listing.opened)
    run.open(history.listing.settings)
    for now, envelope in history.commands():
        run.run(now)
        if envelope.account != SYSTEM:  # Virtual time fires the timers by itself.
            run.submit(envelope.command, envelope.account)
    assert {"fill", "cancelled", "news"} <= {event.type for event in live}
    assert replayed == live


def test_export_gives_a_live_runs_tables_and_report(data, history, tmp_path):
    summary = json.loads(walras("export", data, "--out", tmp_path, "--csv", "--json").stdout)
    events = list(history.events())
    trades = [(event.seq, float(event.price)) for event in events if event.type == "trade"]
    table = pq.read_table(tmp_path / "trades.parquet").to_pylist()
    assert [(row["seq"], row["price"]) for row in table] == trades
    assert summary["events"] == len(events)
    assert summary["groups"]["ann"]["volume"] > 0
    with (tmp_path / "news.csv").open() as news:
        assert [row["headline"] for row in csv.DictReader(news)] == ["'=The bell"]
    assert " UTC." in (tmp_path / "report.html").read_text()


def test_export_refuses_a_folder_that_is_no_exchanges(tmp_path):
    done = walras("export", tmp_path, "--out", tmp_path / "out", status=2)
    assert "is not the data folder" in done.stderr
