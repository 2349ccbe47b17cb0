"""The Python engine is the reference, and the kernel must give what it gives."""

import pytest

from tests.kernel.chaos import bedlam, outcome
from walras.clients import Bot
from walras.files import built_in_scenarios, read_scenario
from walras.kernel import decoding
from walras.lab import Simulation, SimulationError, simulate
from walras.lab.engines.choice import why_python
from walras.protocol import Amend, Order, number

BOTH_CAN_RUN = [
    name
    for name in built_in_scenarios()
    if not why_python("auto", (scenario := read_scenario(name)).markets) and not scenario.rounds
]


def played(engine, seed, interruption=None):
    simulation, events = bedlam(engine, seed)
    if interruption:
        simulation.schedule(3.05 + seed, interruption, "outsider")
    simulation.run(20)
    return simulation, events


def assert_same(first, second):
    for ours, theirs in zip(first[1], second[1], strict=True):
        assert ours == theirs
    (diaries, *rest), (other_diaries, *other_rest) = outcome(first[0]), outcome(second[0])
    for name, diary in diaries.items():
        for ours, theirs in zip(diary, other_diaries[name], strict=True):
            assert ours == theirs
    assert rest == other_rest


@pytest.mark.parametrize("seed", range(12))
def test_random_traders_cause_and_see_the_same_on_both(seed):
    assert_same(played("compiled", seed), played("python", seed))


def test_the_random_traders_reach_every_outcome():
    events = [event for seed in range(4) for event in played("compiled", seed)[1]]
    reasons = {event.reason for event in events if event.type == "cancelled"}
    assert reasons == {"requested", "unfilled", "killed", "expired", "executed"}
    assert {event.code for event in events if event.type == "rejected"} >= {
        *("halted", "not_halted", "unknown_order", "duplicate_id", "open_order_limit"),
        *("would_trade", "bad_order", "bad_price", "bad_qty", "forbidden"),
    }
    assert any(event.type == "queue_place" and event.ahead for event in events)
    assert any(event.type == "trade" and event.price % number("0.5") for event in events)


def test_a_planted_fault_in_priority_is_caught():
    simulation, events = bedlam("compiled", 1)
    simulation.run(5)
    kernel = simulation._floor.venue.kernel
    rungs, orders = kernel.tables["rungs"], kernel.tables["orders"]
    while not (
        queues := [
            r for r in rungs[: kernel.tables["markets"]["bids"][0]] if r["head"] != r["tail"]
        ]
    ):
        simulation.run(simulation.now + 0.1)
    first, last = orders[queues[-1]["head"]], orders[queues[-1]["tail"]]
    first["lots"], last["lots"] = first["lots"] + last["lots"] - 1, 1
    first["lots"] += 1
    simulation.run(20)
    with pytest.raises((AssertionError, ValueError)):
        assert_same((simulation, events), played("python", 1))


def test_a_planted_fault_in_an_event_is_caught(monkeypatch):
    monkeypatch.setattr(
        decoding, "_REASONS", ("requested", "killed", "unfilled", "expired", "executed")
    )
    with pytest.raises(AssertionError):
        assert_same(played("compiled", 1), played("python", 1))


LACKING = [
    Order("A", 1, "buy", number(9), number(99), display=number(2)),
    Order("A", 1, "buy", number(9), stop=number(100)),
    Order("A", 1, "sell", number(9), number(99), stp="both"),
    Order("B", 1, "sell", number(10**11), number(102)),
    Amend("A", 1, qty=number(0)),
]


@pytest.mark.parametrize("seed", range(10))
def test_what_the_kernel_lacks_moves_the_run_to_python_with_the_same_result(seed):
    command = LACKING[seed % len(LACKING)]
    moved = played("auto", seed, command)
    assert moved[0].engine == "python"
    assert f"at {3.05 + seed:.6f} s outsider sent" in moved[0].engine_reason
    assert_same(moved, played("python", seed, command))


def test_the_compiled_engine_refuses_what_it_lacks_if_it_was_asked_for():
    with pytest.raises(SimulationError, match=r"cannot go on.*outsider sent an order with `stop`"):
        played("compiled", 0, LACKING[0])
    with pytest.raises(ValueError, match="X is a call market"):
        Simulation([{"name": "X", "design": "call"}], engine="compiled")
    with pytest.raises(ValueError, match="X sets `allocation`"):
        Simulation([{"name": "X", "design": "book", "allocation": "pro_rata"}], engine="compiled")


def test_a_market_that_opens_later_may_need_python():
    simulation, _ = bedlam("auto", 0)
    simulation.run(1)
    simulation.open({"name": "D", "design": "dark", "reference": "A"})
    simulation.run(2)
    assert simulation.engine == "python"
    assert "D is a dark market" in simulation.engine_reason


@pytest.mark.parametrize("name", BOTH_CAN_RUN)
def test_a_built_in_scenario_gives_the_same_tables(name):
    duration = 1200 if name == "rmsc04" else 60
    compiled, python = (
        simulate(name, duration=duration, engine=each) for each in ("compiled", "python")
    )
    assert (compiled.summary["engine"], python.summary["engine"]) == ("compiled", "python")
    assert compiled.tables["fills"].num_rows
    assert compiled.digest == python.digest
    for table in python.tables:
        assert compiled.tables[table].equals(python.tables[table]), table


def test_a_crowds_terms_and_refusals_reach_the_orders_table():
    scenario = {
        "markets": [{"name": "A", "design": "book", "tick": "0.5"}],
        "values": {"A": {"start": 100}},
        "crowds": [{"kind": "tests.kernel.chaos:Rabble"}],
        "duration": 30,
    }
    compiled, python = (
        simulate(scenario, engine=each).tables["orders"] for each in ("compiled", "python")
    )
    assert {"ioc", "fok"} < set(compiled["tif"].to_pylist())
    assert compiled.equals(python)


class Hoarder(Bot):
    """Fills every table of the kernel many times over, and then sweeps the book."""

    def on_start(self):
        for n in range(3000):
            self.buy("X", 2**36, -(10**12) + 7 * (n * 389 % 1500), id=f"bid{n}", expires=50 + n)
            self.sell("X", 1 + n, 10**12 - n % 700)
        self.after(1, lambda: self.buy("X", 2**36))
        self.after(2, lambda: [self.cancel("X", f"bid{n}") for n in range(0, 3000, 2)])


def test_capacity_grows_and_the_largest_numbers_are_exact():
    runs = []
    for engine in ("compiled", "python"):
        market = {"name": "X", "design": "book", "tick": "0.000001", "negative_prices": True}
        simulation, events = Simulation([market], engine=engine), []
        simulation.add("me", Hoarder())
        simulation.observe(events.extend, at_once=False)
        simulation.run()
        runs.append((events, simulation.now))
    assert sum(event.type == "trade" for event in runs[0][0]) == 3000
    assert runs[0] == runs[1]
