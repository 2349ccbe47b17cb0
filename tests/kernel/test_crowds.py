"""Crowds as their users meet them: built in, their own, under other designs and live."""

import math
import os
import subprocess
from collections import Counter
from statistics import fmean

import numpy as np
import pytest

from tests.support.cli import WALRAS, walras
from tests.support.live import Stack, wait_for
from walras import kernel as k
from walras.clients import Bot
from walras.files import InputError
from walras.lab import Simulation, SimulationError, simulate
from walras.protocol import Accepted, Order, number

BOOK = {"name": "X", "design": "book"}
LOBSTER = """\
10.0,1,11,100,100500,-1
10.0,1,12,60,100000,1
10.2,4,11,30,100500,-1
10.3,7,0,0,-1,-1
10.4,2,12,10,100000,1
10.5,7,0,0,1,-1
10.6,1,13,5,100100,1
"""


def hour_of_rmsc04(seed):
    simulation, events = Simulation.of("rmsc04", seed), []
    simulation.observe(events.extend, at_once=False)
    simulation.run(3600)
    return simulation, events


def test_rmsc04_is_as_busy_as_abides():
    """ABIDES's first hour has about 5,900 orders and 3,200 cancels."""
    counts = [Counter(event.type for event in hour_of_rmsc04(seed)[1]) for seed in range(4)]
    assert fmean(each["accepted"] for each in counts) == pytest.approx(5900, rel=0.2)
    assert fmean(each["cancelled"] for each in counts) == pytest.approx(3200, rel=0.2)


def test_rmsc04s_traders_keep_their_habits():
    simulation, events = hour_of_rmsc04(1)
    groups = Counter(simulation.groups.values())
    assert list(groups.values()) == [1000, 102, 12, 2]
    orders = {group: [] for group in groups}
    for event in events:
        if type(event) is Accepted:
            orders[simulation.groups[event.account]].append(event)
    noise, value, momentum, makers = orders.values()
    assert max(Counter(order.account for order in noise).values()) == 1
    # By the U-quadratic law, 22.2% of them come between 09:30 and 10:30.
    assert len([order for order in noise if order.t > 1]) == pytest.approx(222, abs=40)
    assert len(value) == pytest.approx(102 * 3600 / 175, rel=0.07)
    assert fmean(order.qty == 100 for order in value) == pytest.approx(0.7, abs=0.04)
    assert min(order.t for order in momentum) > 25 * 37
    assert set(Counter((order.account, order.t) for order in makers).values()) == {20}
    assert float(simulation.books["ABM"].mid) == pytest.approx(simulation.values["ABM"], abs=1)


@pytest.mark.parametrize("design", ["call", "workup", "specialist", "dark", "session"])
def test_rmsc04_trades_under_other_designs(design):
    result = simulate("rmsc04", duration=200, settings={"design": design})
    assert result.summary["engine"] == "python"
    assert result.tables["trades"].num_rows > 10


@pytest.fixture
def recording(tmp_path):
    (tmp_path / "day.csv").write_text(LOBSTER)
    (path := tmp_path / "s.toml").write_text(
        '[[markets]]\nname = "X"\ndesign = "book"\n'
        '[[crowds]]\nkind = "feed"\nmarket = "X"\nfile = "day.csv"\n'
    )
    return path


@pytest.mark.parametrize("engine", ["python", "compiled"])
def test_a_feed_plays_from_the_start_of_the_run(recording, engine):
    simulation, events = Simulation.of(recording, engine=engine), []
    simulation.observe(events.extend)
    simulation.run()
    public = [(round(e.t, 6), e.type) for e in events if e.public and e.type != "level"]
    assert public == [(0.2, "trade"), (0.3, "status"), (0.5, "status")]
    book = simulation.books["X"]
    assert (book.bids(), book.asks()) == ([(number("10.01"), 5), (10, 50)], [(number("10.05"), 70)])


def test_a_feed_plays_live_with_its_halt(recording, tmp_path):
    with Stack(tmp_path / "data", "book", scenario=str(recording)) as stack:
        stack.start("bots")
        wait_for(lambda: len(stack.call("GET", "/v1/markets/X/book")["bids"]) == 2, "the feed")
        book = stack.call("GET", "/v1/markets/X/book")
        assert (book["bids"], book["asks"]) == ([["10.01", "5"], ["10", "50"]], [["10.05", "70"]])
        assert [each["type"] for each in book["latest"]] == ["trade", "status"]
        stack.call("PATCH", "/v1/bots/X-feed", {"running": False})
        wait_for(lambda: not stack.call("GET", "/v1/markets/X/book")["bids"], "its cancels")


def test_a_crowd_sees_a_live_book(tmp_path):
    """The makers quote only once they have seen both sides of the book."""
    (path := tmp_path / "s.toml").write_text(
        '[[markets]]\nname = "X"\ndesign = "book"\n[values.X]\nstart = 1000\n'
        '[[crowds]]\nkind = "abides"\nnoise = 0\nvalue = 0\nmomentum = 0\nmakers = 8\n'
        "maker_gap = 5\nlevels = 1\n"
    )
    with Stack(tmp_path / "data", "book", scenario=str(path)) as stack:
        stack.command("order", "X", id=1, side="buy", qty=7, price=70)
        stack.command("order", "X", id=2, side="sell", qty=7, price=80)
        stack.start("bots")
        wait_for(lambda: len(stack.call("GET", "/v1/markets/X/book")["bids"]) > 1, "a quote")
        assert 70 < float(stack.call("GET", "/v1/markets/X/book")["bids"][0][0]) < 75


@k.step
def stray(market, me, data):
    if me.fault == 0:
        return data[len(data)]
    if me.fault == 1:
        k.order(market, k.BUY, 2**40, 1)
    elif me.fault == 2:
        k.order(market, k.BUY, 1, 0)
    elif me.fault == 3:
        for _ in range(2000):
            k.cancel_all(market)
    elif me.fault == 4:
        return math.nan
    return k.now(market)


class Stray(k.Crowd):
    fault: int

    def gather(self, market, start, rng):
        return [k.Members(stray, np.array([(self.fault,)], [("fault", "i8")]), 1.5)]


FAULTS = ["IndexError", "A size is", "A price is", "at most 1024", "NaN", "Time is stuck"]


@pytest.mark.parametrize("engine", ["python", "compiled"])
@pytest.mark.parametrize(("fault", "message"), list(enumerate(FAULTS)))
def test_a_stray_step_ends_the_run_with_a_sentence(engine, fault, message):
    simulation = Simulation([BOOK], engine=engine)
    simulation.add_crowd("stray", Stray(fault=fault), "X")
    with pytest.raises(SimulationError, match=message) as raised:
        simulation.run(2)
    assert "at 1.500000 s" in str(raised.value)


def test_a_step_that_would_not_repeat_is_refused():
    with pytest.raises(TypeError, match="would not repeat"):
        k.step(lambda market, me, data: np.random.random())


@pytest.mark.parametrize(
    ("market", "crowd", "message"),
    [
        (BOOK, {"kind": "abids"}, "Did you mean `abides`"),
        (BOOK, {"kind": "abides", "nose": 3}, "Did you mean `noise`"),
        (BOOK, {"kind": "abides", "noise": -1}, "noise"),
        (BOOK, {"kind": "feed"}, "file"),
        (BOOK, {"kind": "feed", "file": "nowhere.csv"}, "nowhere.csv"),
        (BOOK | {"design": "flow", "assets": {"A": 1}}, {"kind": "abides"}, "takes none"),
    ],
)
def test_a_mistake_in_a_crowds_table_is_named(market, crowd, message):
    with pytest.raises(InputError, match=message):
        Simulation.of({"markets": [market], "crowds": [crowd]})


@pytest.mark.parametrize("engine", ["python", "compiled"])
def test_each_bot_sees_the_book_by_its_own_latency(engine):
    class Looker(Bot):
        def on_start(self):
            self.after(5.5, lambda: setattr(self, "bid", self.book().best_bid))

    simulation = Simulation([BOOK], engine=engine)
    bots = [simulation.add(f"bot{n}", Looker(), latency=n) for n in range(7)]
    for n in range(1, 600):
        simulation.schedule(n / 100, Order("X", n, "buy", number(1), number(n)), "other")
    simulation.run(6)
    assert [bot.bid for bot in bots] == [550, 450, 350, 250, 150, 50, None]


def test_the_command_says_which_engine_ran_and_why():
    assert "Engine: compiled, since every" in walras("sim", "rmsc04", "--duration", 5).stdout
    assert "Engine: python, since " in walras("sim", "default", "--duration", 1).stdout


def test_with_no_cache_the_first_run_says_that_it_compiles_and_the_second_does_not(tmp_path):
    (tmp_path / "s.toml").write_text(
        '[[markets]]\nname = "X"\ndesign = "book"\n[[schedule]]\ntype = "halt"\nmarket = "X"\n'
    )
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    command = [*WALRAS, "sim", tmp_path / "s.toml", "--engine", "compiled"]
    first, second = (
        subprocess.run(command, env=env, capture_output=True, text=True, check=True)
        for _ in range(2)
    )
    assert "Compiling" in first.stderr and not second.stderr
    assert first.stdout == second.stdout
