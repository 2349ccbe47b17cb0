"""The load tester, against real exchanges."""

import asyncio
import json
import signal
from dataclasses import replace

import numpy as np
import pytest

from tests.support.cli import walras
from tests.support.live import PATIENCE, eventually
from walras.clients.load import LoadTest, Plan, run
from walras.clients.load.script import Line
from walras.clients.load.tally import Histogram, Tally
from walras.clients.load.trader import Trader
from walras.clients.load.wire import Reply


def plan(guarded, market, **wishes):
    usual = {"connections": 2, "rate": 200, "seconds": 0.5, "patience": PATIENCE}
    return Plan(guarded.url, guarded.code, markets={market: 1}, **usual | wishes)


def test_a_mixed_run_reconciles_and_leaves_nothing_behind(exchange, tmp_path):
    book = exchange.market(taker_fee="0.0003", maker_fee="-0.0001")
    call = exchange.market("call", interval=0.25)
    flow = exchange.market("flow", interval=0.25, deadline=60, assets={"A": 10, "B": 20})
    chart = tmp_path / "load.html"
    arguments = ["--url", exchange.url, "--rate", 400, "--duration", 2, "--patience", PATIENCE]
    arguments += ["--market", f"{book}=2", "--market", f"{call},{flow}", "--chart", chart]
    report = json.loads(walras("loadtest", *arguments, "--json").stdout)
    assert (report["sent"], report["answered"], report["problems"]) == (800, 800, [])
    assert report["fills"] > 50
    assert set(report["rejections"]) <= {"unknown_order"}
    assert 0 < report["latency_ms"]["p50"] <= report["latency_ms"]["p999"]
    assert [each["market"] for each in report["batches"]] == [call, flow]
    assert any(each["count"] and each["lateness_ms"]["max"] > 0 for each in report["batches"])
    depth = exchange.call("GET", f"/v1/markets/{book}/book")
    assert depth["bids"] == depth["asks"] == []
    assert "From when each order was due" in chart.read_text()
    for market in (call, flow):
        exchange.command("halt", market)


async def test_cash_that_no_fill_explains_fails_the_run(guarded):
    def testers():
        names = {each["account"] for each in guarded.call("GET", "/v1/accounts")}
        return {name for name in names if name.startswith("load-")}

    market, before = guarded.market(), testers()
    arguments = ["--url", guarded.url, "--code", guarded.code, "--market", market, "--rate", 50]
    arguments += ["--connections", 1, "--duration", 1.5, "--patience", PATIENCE]
    running = asyncio.create_task(asyncio.to_thread(walras, "loadtest", *arguments, status=1))
    (account,) = await eventually(lambda: testers() - before)
    guarded.command("grant", market, to=account, cash="0.01")
    done = await running
    assert f"NOT RECONCILED: {account}: cash is" in done.stdout
    assert "p99.9 ms" in done.stdout
    assert "asked 50/s" in done.stderr


async def test_a_run_goes_on_after_cancelling_all_that_rests(guarded):
    market = guarded.market()
    async with LoadTest(plan(guarded, market, mix={"limit": 3, "cancel": 1})) as test:
        await test.driver.step(400, 0.1)
        assert guarded.call("GET", f"/v1/markets/{market}/book")["bids"]
        assert await test.cancel_all() == []
        assert guarded.call("GET", f"/v1/markets/{market}/book")["bids"] == []
        await test.driver.step(400, 0.1)
        report = await test.finish()
    assert (report.answered, report.rejections, report.problems) == (80, {}, [])


async def test_a_stall_counts_against_every_order_that_fell_due_in_it(guarded):
    async with LoadTest(plan(guarded, guarded.market())) as test:
        guarded.signal("book", signal.SIGSTOP)
        asyncio.get_running_loop().call_later(0.8, guarded.signal, "book", signal.SIGCONT)
        # With one order in flight, timing from the send would show a single slow order.
        step = await test.driver.step(100, 0.4, window=1)
    assert (step.answered, step.saturated) == (40, True)
    assert step.latency_ms.p50 > 550


async def test_a_run_ends_in_time_and_fails_if_orders_get_no_answer(guarded):
    async with LoadTest(plan(guarded, guarded.market())) as test:
        test.plan = test.driver.plan = replace(test.plan, patience=0.2)
        guarded.signal("book", signal.SIGSTOP)
        try:
            await test.driver.step(100, 0.1)
            report = await test.finish()
        finally:
            guarded.signal("book", signal.SIGCONT)
    assert not report.reconciled
    assert report.problems[0] == f"{report.sent} orders got no answer."
    assert report.latency_ms.p50 > 200


async def test_answers_that_come_after_a_steps_end_still_reconcile(guarded):
    async with LoadTest(plan(guarded, guarded.market())) as test:
        test.driver.plan = replace(test.plan, patience=0.01)
        guarded.signal("book", signal.SIGSTOP)
        try:
            step = await test.driver.step(100, 0.1)
        finally:
            guarded.signal("book", signal.SIGCONT)
        test.driver.plan = test.plan
        report = await test.finish()
    assert step.answered == 0 < step.sent
    assert (report.answered, report.problems) == (step.sent, [])


async def test_a_ramp_rises_until_the_exchange_falls_behind(guarded):
    wishes = {"connections": 1, "rate": 3_000, "seconds": 0.25, "ramp": True, "per_frame": 100}
    report = await run(plan(guarded, guarded.market(), mix={"take": 1}, **wishes))
    *earlier, last = steps = report.steps
    assert [step.rate for step in steps] == [3_000 * 1.5**n for n in range(len(steps))]
    assert last.saturated and not any(step.saturated for step in earlier)
    assert report.saturation == max(step.throughput for step in steps)
    assert (report.answered, report.problems) == (report.sent, [])


async def test_a_run_stops_at_its_count(guarded):
    async with LoadTest(plan(guarded, guarded.market(), max_orders=7)) as test:
        assert (await test.driver.step(100, 3_600)).answered == 7


async def test_a_second_answer_is_noticed():
    tally = Tally()
    trader = Trader(tally, lambda: None)
    trader.command(Line("limit", "X", b"", b"", b""), due=1.0)
    answers = [Reply("error", id=1, code="outcome_unknown"), Reply("accepted", "X", 1)]
    trader.receive(answers, now=3.0)
    assert (tally.latencies, tally.repeats) == ([2.0], 0)
    trader.receive([Reply("accepted", "X", 1), Reply("rejected", "X", 7)], now=4.0)
    assert (tally.latencies, tally.repeats) == ([2.0], 2)
    await trader.close()


def test_percentiles_are_within_one_percent():
    seconds, histogram = np.random.default_rng(1).lognormal(-5, 2, 50_000), Histogram()
    histogram.record(seconds)
    found = histogram.summary()
    exact = np.percentile(seconds * 1000, [50, 99, 99.9], method="inverted_cdf")
    assert [found.p50, found.p99, found.p999] == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize(
    ("arguments", "word"),
    [(["--rate", "nan"], "rate"), (["--mix", "dance=1"], "dance"), (["--market", "NOPE"], "NOPE")],
)
def test_a_slip_gets_one_message(guarded, arguments, word):
    assert word in walras("loadtest", "--url", guarded.url, *arguments, status=2).stderr
