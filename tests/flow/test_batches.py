"""A batch's way to the solver and back: waiting, failing, and restarting on the way."""

import math

import pytest
from msgspec.structs import replace

from tests.support.flow import SlowFloor
from walras.clearing import jobs
from walras.protocol import SYSTEM, pack


@pytest.fixture
def floor():
    floor = SlowFloor()
    floor.cross()
    return floor


def types(outcome):
    return [event.type for event in outcome]


def test_an_empty_book_publishes_its_last_prices_without_a_job():
    floor = SlowFloor(interval=0.5)
    (batch,) = floor.at(0.5)
    assert floor.job is None
    assert (batch.number, batch.next) == (1, 1.0)
    assert (batch.prices, batch.volumes) == ({"A": 100, "B": 50}, {"A": 0, "B": 0})


def test_a_command_after_the_tick_waits_for_the_batch(floor):
    assert floor.at(1) == []
    assert floor.send("ann", "cancel", id=1) == []
    outcome = floor.price(100.0, 50.0)
    assert types(outcome) == ["flow_fills", "flow_fills", "batch", "cancelled"]
    assert [(each.account, each.fills) for each in outcome[:2]] == [
        ("ann", {1: 5}),
        ("bob", {1: 5}),
    ]


def test_an_order_that_expires_during_the_solve_still_trades_in_it():
    floor = SlowFloor()
    floor.cross(expires=1.2, total=20)
    assert floor.at(1) == floor.at(1.5) == []
    floor.restart()
    assert floor.price(100.0, 50.0).cancels == [("ann", 15, "expired"), ("bob", 15, "expired")]


def test_a_late_batch_trades_nothing_and_its_prices_are_ignored(floor):
    floor.at(1)
    late = jobs.solve(floor.job)
    (batch,) = floor.at(3)
    assert (batch.failure, batch.prices, batch.next) == ("No prices came within 2 s.", None, 4)
    assert floor.submit(SYSTEM, late) == []
    floor.at(4)
    assert floor.submit(SYSTEM, late) == []
    assert len(floor.solve().of("flow_fills")) >= 2


def test_prices_count_once_and_only_from_the_system(floor):
    floor.at(1)
    answer = jobs.solve(floor.job)
    assert floor.submit("ann", answer).rejection == "forbidden"
    assert floor.submit(SYSTEM, answer).of("batch")
    assert floor.submit(SYSTEM, answer) == []


@pytest.mark.parametrize("prices", [[100.0], [math.nan, 50.0], [math.inf, 50.0], [1e30, 50.0]])
def test_unusable_prices_fail_the_batch(floor, prices):
    floor.at(1)
    (batch,) = floor.price(*prices)
    assert batch.failure == "The solver's prices cannot be used."


def test_a_failed_solve_is_an_answer_and_the_market_goes_on(floor, monkeypatch):
    floor.at(1)
    assert "could not be cleared" in jobs.solve(replace(floor.job, payload=b"?")).failure
    assert "abacus" in jobs.solve(floor.job, backend="abacus").failure
    with monkeypatch.context() as patch:
        patch.setattr(jobs, "clear", lambda *_, **__: 1 / 0)
        (batch,) = floor.solve()
    assert batch.failure == "The solver broke with ZeroDivisionError."
    floor.at(2)
    assert len(floor.solve().of("flow_fills")) >= 2


def test_a_halted_market_holds_no_batches(floor):
    floor.send("operator", "halt")
    assert (floor.at(3.5), floor.job) == ([], None)
    floor.send("operator", "resume")
    floor.at(4)
    assert floor.solve().of("batch")[0].number == 1


def test_a_restart_in_mid_batch_rebuilds_the_job_and_the_queue():
    def run(restarting):
        floor = SlowFloor(lean=0.1, baskets={"I": {"A": 1, "B": 2}})
        floor.cross(total=12)
        record = []
        for tick in range(1, 5):
            floor.at(tick)
            floor.send("cy", "flow_order", id=tick, weights={"I": 1}, p_low=1, p_high=300, rate=1)
            floor.send("cy", "cancel", id=max(tick - 2, 0))
            if restarting:
                floor.restart()
            record += [floor.job, *floor.solve()]
            if restarting:
                floor.restart()
        return pack([record, floor.engine.snapshot()])

    assert run(restarting=True) == run(restarting=False)
