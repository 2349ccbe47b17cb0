"""A clone goes on as the original would, and neither feels the other."""

import copy
import threading

import pytest

from tests.kernel.chaos import bedlam, outcome
from walras.clients import Bot
from walras.lab import Simulation, SimulationError
from walras.protocol import Book, Order, number


@pytest.mark.parametrize("engine", ["python", "compiled"])
@pytest.mark.parametrize("duplicate", [Simulation.clone, copy.deepcopy])
def test_both_go_on_as_one_that_was_never_copied(engine, duplicate):
    untouched, all_events = bedlam(engine, 3)
    untouched.run(8)
    original, events = bedlam(engine, 3)
    original.run(4.02)
    twin, twins_events = duplicate(original), events.copy()
    twin.observe(twins_events.extend)
    twin.run(8)
    assert original.now == 4.02
    original.run(8)
    assert events == twins_events == all_events
    assert outcome(original) == outcome(twin) == outcome(untouched)


@pytest.mark.parametrize("engine", ["python", "compiled"])
def test_what_is_done_in_a_clone_stays_there(engine):
    original = Simulation.of("rmsc04", engine=engine)
    original.run(300)
    twin, asks = original.clone(), original.books["ABM"].asks()
    twin.submit(Order("ABM", 1, "buy", number(10**6)), "whale")
    assert twin.books["ABM"].asks() == [] != asks == original.books["ABM"].asks()
    assert "whale" in twin.ledger.balances and "whale" not in original.ledger.balances


def test_every_design_and_stock_bot_can_be_cloned():
    original = Simulation.of("default")
    original.run(3)
    twin, runs = copy.deepcopy(original), ([], [])
    for simulation, events in zip((twin, original), runs, strict=True):
        simulation.observe(events.extend)
        simulation.run(10)
    assert {"batch", "fill", "flow_fills"} <= {event.type for event in runs[0]}
    assert runs[0] == runs[1]


def test_what_cannot_be_copied_is_named():
    class Locked(Bot):
        def on_start(self):
            self.lock = threading.Lock()

    simulation = Simulation([{"name": "X", "design": "book"}])
    simulation.add("me", Locked())
    simulation.run(1)
    with pytest.raises(SimulationError, match=r"cannot be copied.*lock"):
        simulation.clone()


@pytest.mark.parametrize("engine", ["python", "compiled"])
def test_a_bots_copy_of_a_book_stands_still(engine):
    class Photographer(Bot):
        def on_start(self):
            self.kept, self.picture = self.book(), copy.deepcopy(self.book())

    simulation = Simulation([{"name": "X", "design": "book"}], engine=engine)
    bot = simulation.add("me", Photographer())
    simulation.schedule(1, Order("X", 1, "buy", number(1), number(99)), "other")
    simulation.run(2)
    assert type(bot.picture) is Book
    assert (bot.kept.best_bid, bot.picture.best_bid) == (99, None)
