"""Parts of a bot's contract that need no exchange, or that only virtual time can show exactly."""

import copy
import math
import statistics
import threading
from collections import deque
from typing import Any, ClassVar

import pytest

from walras.clients import Bot
from walras.clients.population.kinds import build_bots
from walras.clients.seat.terms import order_command
from walras.files import read_scenario
from walras.lab import Simulation, simulate
from walras.protocol import Batch, BotSpec, Settings, ValueSpec, convert
from walras.protocol.fundamental import Fundamental

BOOK = {"name": "X", "design": "book"}


class Keeper(Bot):
    seen: list[int] = []
    window: deque = deque([[0]])
    lock: Any = threading.Lock()
    table: Any = None
    shared: ClassVar[list[int]] = []


def test_no_two_bots_share_a_default():
    first, second = Keeper(), Keeper()
    first.seen.append(1)
    first.window[0].append(1)
    assert (second.seen, Keeper().seen, second.window) == ([], [], deque([[0]]))
    assert first.shared is second.shared and first.lock is second.lock


def test_no_two_bots_share_a_scenarios_list():
    spec = BotSpec(f"{__name__}:Keeper", count=2, params={"table": {"sizes": [1]}})
    first, second = build_bots(spec).values()
    first.table["sizes"].append(2)
    assert second.table == spec.params["table"] == {"sizes": [1]}


class Clock(Bot):
    gap: float = 0.1
    chained: bool = False

    def on_start(self):
        self.times = []
        (self.after if self.chained else self.every)(self.gap, self.ring)

    def ring(self):
        self.times.append(self.now)
        if self.chained:
            self.after(self.gap, self.ring)


@pytest.mark.parametrize("start", [0, 34_200, 1_700_000_000.25])
@pytest.mark.parametrize(("gap", "chained"), [(0.1, False), (1 / 3, False), (0.1, True)])
def test_a_timer_keeps_to_a_markets_instants(start, gap, chained):
    run, batches = Simulation([]), []
    run.run(start)
    run.open({"name": "X", "design": "call", "interval": gap})
    bot = run.add("ann", Clock(gap=gap, chained=chained))
    run.on(Batch, lambda batch: batches.append(batch.t))
    run.run(start + 100)
    assert len(batches) >= 300 and bot.times == batches


def test_a_copy_of_a_bot_has_its_own_timers():
    run = Simulation([BOOK])
    run.add("ann", Clock(gap=1))
    run.add("bob", Clock(gap=1, chained=True))
    run.run(1)
    twin = copy.deepcopy(run)
    twin.run(3)
    assert [seat.bot.times for seat in run.seats.values()] == [[1], [1]]
    assert [seat.bot.times for seat in twin.seats.values()] == [[1, 2, 3]] * 2


def test_a_bot_that_is_stopped_before_its_start_never_starts():
    run = Simulation([BOOK])
    bot = run.add("ann", Clock(), start=5)
    run.stop()
    run.run(10)
    assert not hasattr(bot, "times")


@pytest.mark.parametrize(
    ("side", "given", "rounded"),
    [
        ("buy", {"stop": 100.004}, "100.01"),
        ("sell", {"stop": 100.006}, "100"),
        ("buy", {"display": 2.9}, "2"),
        ("buy", {"display": 0.4}, "1"),
        ("buy", {"min_qty": 2.1}, "3"),
        ("buy", {"min_qty": 5.5}, "5"),
    ],
)
def test_no_term_is_rounded_against_the_sender(side, given, rounded):
    (name,) = given
    order = order_command(convert(BOOK, Settings), 1, side, 5.5, None, dict(given))
    assert str(getattr(order, name)) == rounded


@pytest.mark.parametrize(("reversion", "step"), [(1, 0.2), (1, 1), (0.05, 60)])
def test_a_reverting_value_has_the_same_spread_at_any_step(reversion, step):
    value = Fundamental("X", ValueSpec(100, volatility=2, reversion=reversion, step=step), 1)
    spread = statistics.pstdev([value.at(n * step) for n in range(20_000)])
    assert spread == pytest.approx(2 / math.sqrt(2 * reversion), rel=0.04)


def test_accounts_are_grouped_by_their_table_and_not_by_their_names():
    class Buyer(Bot):
        def on_start(self):
            self.after(1, lambda: self.buy("X", 1))

    bots = [{"kind": "maker"}, {"kind": "noise", "name": "n-5", "count": 2}]
    bots += [{"kind": "noise", "name": "n-20"}]
    scenario = {"markets": [BOOK], "bots": bots, "duration": 30}
    groups = simulate(scenario, bots={"maker-2": Buyer()}).summary["groups"]
    sizes = {name: group["accounts"] for name, group in groups.items()}
    assert sizes == {"maker": 1, "maker-2": 1, "n-5": 2, "n-20": 1}


@pytest.mark.parametrize("name", ["class_sniping"])
def test_a_copy_of_the_stock_bots_goes_on_as_they_do(name):
    def events_of(run):
        run.observe((events := []).extend)
        run.run(40)
        return events

    run = Simulation.of(read_scenario(name))
    run.run(3)
    twin = copy.deepcopy(run)
    assert events_of(twin) == events_of(run) != []
