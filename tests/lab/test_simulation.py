import pytest

from walras.clients import Bot
from walras.lab import Simulation, SimulationError, floor
from walras.protocol import (
    Accepted,
    Announce,
    Cancelled,
    Order,
    Scenario,
    Trade,
    ValueSpec,
    convert,
    number,
)
from walras.protocol.designs.flow import FlowOrder

BOOK = {"name": "X", "design": "book"}


class Diarist(Bot):
    """Writes down each callback, with the time."""

    def on_start(self):
        self.diary = []

    def note(self, *what):
        self.diary.append((round(self.now, 6), *what))

    def on_book(self, book):
        self.note("ask", book.best_ask)

    def on_trade(self, trade):
        self.note("trade", trade.price)

    def on_fill(self, fill):
        self.note("fill", self.position())

    def on_news(self, news):
        self.note("news", self.value())

    def on_value(self, instrument, value):
        self.note("value", value)

    def on_stop(self):
        self.note("stop")


def sell(order_id, price, **terms):
    return Order("X", order_id, "sell", number(1), number(price), **terms)


def test_latency_delays_the_command_and_the_answer():
    run = Simulation([BOOK])
    ann = run.add("ann", Diarist(), latency=0.25)
    trades = []
    run.on(Trade, trades.append)
    run.schedule(1, sell(1, 100), "bob")
    run.call_at(2, lambda: ann.buy("X", 1))
    run.run(3)
    run.stop()
    assert [trade.t for trade in trades] == [2.25]
    assert ann.diary == [
        (0, "ask", None),
        (1.25, "ask", 100),
        (2.5, "fill", 1),
        (2.5, "trade", 100),
        (2.5, "ask", None),
        (3, "stop"),
    ]
    assert (run.commands, run.ledger.balances["bob"].cash) == (1, 100)


def test_a_slow_bot_sees_a_stale_book_and_a_stale_value():
    run = Simulation([BOOK], values={"X": ValueSpec(100)})
    fast, slow = run.add("fast", Diarist(), latency=0.01), run.add("slow", Diarist(), latency=0.5)
    run.schedule(1, sell(1, 101))
    run.schedule(1, Announce("X", "Oil found", number(5)))
    run.run(1.2)
    assert (fast.book().best_ask, fast.value()) == (101, 105)
    assert (slow.book().best_ask, slow.value()) == (None, 100)
    run.run(2)
    assert slow.diary[1:4] == [(1.5, "ask", 101), (1.5, "value", 105), (1.5, "news", 105)]


def test_jitter_delays_commands_and_keeps_their_order():
    class Burst(Bot):
        def on_start(self):
            self.every(0.001, lambda: self.buy("X", 1, 99))

    run = Simulation([BOOK])
    run.add("ann", Burst(), latency=0.001, jitter=0.01)
    accepted = []
    run.on(Accepted, accepted.append)
    run.run(0.3)
    assert [event.id for event in accepted] == list(range(1, len(accepted) + 1))
    delays = [event.t - event.id * 0.001 for event in accepted]
    assert len(delays) > 200 and min(delays) > 0.001 and max(delays) > 0.02


def test_a_market_timer_fires_at_its_own_instant():
    run = Simulation([BOOK])
    gone = []
    run.on(Cancelled, gone.append)
    run.submit(sell(1, 100, expires=7.5), "bob")
    run.run()
    assert ([event.t for event in gone], run.now) == ([7.5], 7.5)


def test_a_run_can_pause_and_go_on():
    run = Simulation([BOOK])
    run.call_at(2, run.pause)
    run.run(10)
    assert run.now == 2
    run.run(10)
    assert run.now == 10


def orders_of(account, *bots):
    run = Simulation.of(convert({"markets": [BOOK], "bots": list(bots)}, Scenario), seed=3)
    accepted = []
    run.on(Accepted, accepted.append)
    run.run(30)
    return [(each.t, each.side, each.qty) for each in accepted if each.account == account]


def test_adding_a_bot_shifts_no_other_bots_draws():
    ann = {"kind": "noise", "name": "ann", "jitter": 0.01}
    alone = orders_of("ann", ann)
    assert len(alone) > 10
    assert orders_of("ann", {"kind": "noise", "count": 3, "jitter": 0.01}, ann) == alone


def test_a_bot_without_autostart_stays_out():
    assert orders_of("ann", {"kind": "noise", "name": "ann", "autostart": False}) == []


def test_a_failing_bot_is_named_with_the_time():
    class Fragile(Bot):
        def on_start(self):
            self.after(1.5, lambda: 1 / 0)

    run = Simulation([BOOK])
    run.add("ann", Fragile())
    with pytest.raises(SimulationError, match=r"'ann' failed at 1\.500000 s.*ZeroDivisionError"):
        run.run(2)


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda bot: bot.buy("X", 1, 9, tif="IOC"), r"Bad `Order`: .*'IOC' - at `\$.tif`"),
        (lambda bot: bot.order("X", "Buy", 1, 9), r"'Buy' - at `\$.side`"),
        (lambda bot: bot.buy("X", 1, 9, expires="soon"), r"at `\$.expires`"),
        (lambda bot: bot.cancel("X", object()), "Bad `Cancel`"),
        (lambda bot: bot.send(Order("X", None, "buy", 1)), r"at `\$.id`"),
        (lambda bot: bot.buy("x", 1, 9), "no market 'x'. Did you mean `X`"),
    ],
)
def test_a_command_that_a_gateway_would_refuse_is_blamed_on_its_line(slip, message):
    run = Simulation([BOOK])
    bot = run.add("ann", Bot())
    bot.after(1, lambda: slip(bot))
    with pytest.raises(SimulationError, match=rf"'ann' failed.*in test_simulation.py.*{message}"):
        run.run(2)


def test_a_command_with_plain_numbers_is_read_as_a_gateway_reads_it():
    run = Simulation([BOOK])
    bot = run.add("ann", Bot())
    bot.after(1, lambda: bot.send(Order("X", 1, "buy", 2, 99.1)))
    run.run(2)
    assert run.books["X"].bids() == [(number("99.1"), 2)]
    assert bot.open_orders("X")[0].price + 0.1 == number("99.2")


def test_a_plain_bot_hears_its_flow_fills_even_if_it_has_its_own_on_event():
    class Buyer(Bot):
        def on_start(self):
            self.bought = []
            self.send(FlowOrder("F", 1, {"A": 1}, 1000, 1001, rate=2, total=3))

        def on_flow_fills(self, report):
            self.bought.append((report.fills[1], self.balance.positions["A"]))

    class Curious(Buyer):
        def on_event(self, event): ...

    run = Simulation([{"name": "F", "design": "flow", "assets": {"A": 10}, "epsilon": 1}])
    bots = [run.add("ann", Buyer()), run.add("bob", Curious())]
    run.run(3)
    assert [bot.bought for bot in bots] == [[(2, 2), (1, 3)]] * 2


def test_only_the_first_rejections_are_logged(caplog):
    class Careless(Bot):
        def on_start(self):
            self.cancel("X", "gone")
            for _ in range(10):
                self.buy("X", 1, -5)

    class Careful(Careless):
        def on_rejected(self, rejected):
            pass

    run = Simulation([BOOK])
    run.add("ann", Careless())
    run.add("bob", Careful())
    run.run(1)
    assert len(caplog.messages) == 3
    assert all(text.startswith("ann") and "above zero" in text for text in caplog.messages)


def test_a_bot_that_never_lets_time_pass_is_reported(monkeypatch):
    class Spinner(Bot):
        def on_start(self):
            self.after(0, self.on_start)

    monkeypatch.setattr(floor, "MAX_STEPS_AT_ONE_INSTANT", 100)
    run = Simulation([BOOK])
    run.add("ann", Spinner())
    with pytest.raises(SimulationError, match="stuck"):
        run.run(1)


@pytest.mark.parametrize("name", ["ann", "operator"])
def test_an_account_seats_one_bot(name):
    run = Simulation([BOOK])
    run.add("ann", Bot())
    with pytest.raises(ValueError, match="taken"):
        run.add(name, Bot())


def test_a_bot_that_cannot_be_built_is_named(tmp_path):
    (tmp_path / "unbuildable.py").write_text("1 / 0")
    scenario = {"markets": [BOOK], "bots": [{"kind": f"{tmp_path}/unbuildable.py:Mine"}]}
    with pytest.raises(ValueError, match="division by zero"):
        Simulation.of(convert(scenario, Scenario))
