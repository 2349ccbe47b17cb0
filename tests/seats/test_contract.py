"""What a bot sees, and when: the same under every driver."""

from functools import partial
from itertools import pairwise

import pytest

from tests.seats.drivers import DRIVERS, Recording
from walras.protocol import Accepted, Amended, Announce, Halt, Order, number


@pytest.fixture(params=DRIVERS)
def driver(request):
    return DRIVERS[request.param](request)


@pytest.fixture
def order(driver):
    ids = iter(range(1, 1000))
    return lambda side, qty, price=None: Order(
        driver.market, next(ids), side, number(qty), price and number(price)
    )


async def test_it_starts_then_sees_the_book_and_stops_last(driver, order):
    class Looker(Recording):
        def begin(self):
            self.diary.append("start")

        def on_book(self, book):
            self.diary.append(book.best_ask)
            self.done = book.best_ask is not None

        def on_stop(self):
            self.diary.append("stop")

    await driver.run({"me": (bot := Looker())}, [[order("sell", 5, 101)]])
    assert bot.diary == ["start", None, 101, "stop"]


async def test_a_callback_finds_the_whole_command_done(driver, order):
    class Seller(Recording):
        def begin(self):
            for price in (101, 102, 103):
                self.sell(self.market, 5, price)

        def note(self, what, event):
            book, left = self.book(), len(self.open_orders())
            self.diary.append((what, event.price, book.best_ask, book.last, self.position(), left))

        def on_fill(self, fill):
            self.note("fill", fill)

        def on_trade(self, trade):
            self.note("trade", trade)

        def on_book(self, book):
            if self.diary:
                self.diary.append("book")
                self.done = True

    class Buyer(Seller):
        def begin(self):
            self.waiting = True

        def on_book(self, book):
            super().on_book(book)
            if len(book.asks()) == 3 and self.waiting:
                self.waiting = False
                self.buy(self.market, 10)

    bots = {"seller": Seller(), "buyer": Buyer()}
    assert await driver.run(bots) == {"seller": -10, "buyer": 10}
    for name, held, left in (("seller", -10, 1), ("buyer", 10, 0)):
        steps = [("fill", 101), ("trade", 101), ("fill", 102), ("trade", 102)]
        assert bots[name].diary == [*((*step, 103, 102, held, left) for step in steps), "book"]


async def test_what_it_sends_as_it_stops_trades_and_it_hears_no_more(driver, order):
    class Closer(Recording):
        def on_news(self, news):
            self.buy(self.market, 10)

        def on_fill(self, fill):
            self.diary.append(fill.side)
            self.done = True

        def on_stop(self):
            self.sell(self.market, self.position())
            self.after(0, partial(self.diary.append, "timer"))

    script = [[order("buy", 100, 99), order("sell", 100, 101)], [Announce(driver.market, "Go")]]
    assert await driver.run({"me": (bot := Closer())}, script) == {"me": 0}
    assert (bot.diary, bot.position(), bot.cash) == (["buy"], 0, -20)


@pytest.mark.parametrize(
    ("side", "first", "rounded"), [("buy", 99, "100"), ("sell", 101, "100.01")]
)
async def test_an_amendment_is_rounded_in_its_favour(driver, side, first, rounded):
    class Mover(Recording):
        def begin(self):
            order_id = self.order(self.market, side, 5, first)
            for price in (100.004, 100.006):
                self.amend(self.market, order_id, price=price, qty=3.9 - len(self.diary))

        def on_event(self, event):
            if isinstance(event, Amended):
                self.diary.append((str(event.price), event.qty))
                self.done = len(self.diary) == 2

    await driver.run({"me": (bot := Mover())})
    assert bot.diary == [(rounded, 3)] * 2


async def test_an_order_is_open_from_its_sending_and_a_resend_changes_nothing(driver):
    class Repeater(Recording):
        def begin(self):
            self.buy(self.market, 1, 99, id="a")
            self.diary.append(len(self.open_orders()))

        def on_event(self, event):
            self.diary.append(event.type)
            if isinstance(event, Accepted):
                self.buy(self.market, 1, 99, id="a")
                self.cancel(self.market, "a")
            else:
                self.after(0.01, self.finish)

        def finish(self):
            self.done = True

    await driver.run({"me": (bot := Repeater())})
    assert (bot.diary, bot.open_orders()) == ([1, "accepted", "cancelled"], [])


async def test_timers_are_never_early_and_ring_in_order(driver):
    class Sleeper(Recording):
        def begin(self):
            self.start = self.now
            for name, seconds in (("c", 0.03), ("a", 0.0015), ("b", 0.0015)):
                self.after(seconds, partial(self.ring, name, seconds))
            self.after(0.001, partial(self.ring, "cancelled", 0)).cancel()

        def ring(self, name, seconds):
            self.diary.append((name, self.now >= self.start + seconds - 1e-6))
            self.done = name == "c"

    await driver.run({"me": (bot := Sleeper())})
    assert bot.diary == [("a", True), ("b", True), ("c", True)]


async def test_even_calls_keep_to_their_beats(driver):
    class Drummer(Recording):
        def begin(self):
            ask, self.asked = self._seat.call_at, []
            self._seat.call_at = lambda when, ring: (self.asked.append(when), ask(when, ring))
            self.timer = self.every(0.01, self.beat)

        def beat(self):
            self.diary.append(self.now)
            if len(self.diary) == 20:
                self.timer.cancel()
                self.done = True

    await driver.run({"me": (bot := Drummer())})
    assert len(bot.diary) == 20 and all(a < b for a, b in pairwise(bot.asked))
    beats = [(when - bot.asked[0]) / 0.01 for when in bot.asked]
    assert beats == pytest.approx([round(each) for each in beats], abs=2e-4)


@pytest.mark.parametrize(
    ("slip", "code"),
    [
        (lambda bot: bot.cancel(bot.market, "gone"), "unknown_order"),
        (lambda bot: bot.send(Halt(bot.market)), "forbidden"),
    ],
)
async def test_a_refusal_comes_to_on_rejected(driver, slip, code):
    class Careless(Recording):
        begin = slip

        def on_rejected(self, rejected):
            self.diary.append(rejected.code)
            self.done = True

    await driver.run({"me": (bot := Careless())})
    assert bot.diary == [code]


@pytest.mark.parametrize(
    ("slip", "error"),
    [
        (lambda bot: bot.cancel("NOWHERE", 1), LookupError),
        (lambda bot: bot.buy(bot.market, 1, 9, tif="day"), ValueError),
        (lambda bot: bot.after(0, lambda: 1 / 0), ZeroDivisionError),
    ],
)
async def test_an_exception_ends_it_without_on_stop(driver, slip, error):
    class Fragile(Recording):
        begin = slip

        def on_stop(self):
            self.diary.append("stop")

    with pytest.raises(error):
        await driver.run({"me": (bot := Fragile())})
    assert bot.diary == []


async def test_an_exception_in_on_stop_is_not_lost(driver):
    class Fragile(Recording):
        done = True

        def on_stop(self):
            raise KeyError("at the end")

    with pytest.raises(KeyError, match="at the end"):
        await driver.run({"me": Fragile()})


async def test_a_callback_set_at_the_start_is_called_once_however_it_watches(driver, order):
    class Late(Recording):
        def watches(self):
            return [self.market, self.market]

        def begin(self):
            self.on_fill = self.on_trade = lambda event: self.diary.append(event.type)

        def on_news(self, news):
            self.buy(self.market, 1)

        def on_book(self, book):
            self.done = bool(self.diary)

    script = [[order("sell", 1, 101)], [Announce(driver.market, "Go")]]
    await driver.run({"me": (bot := Late())}, script)
    assert bot.diary == ["fill", "trade"]
