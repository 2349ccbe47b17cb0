"""The kernel takes many seconds to compile, and does so again for arguments of other types."""

from walras.clients import Bot
from walras.kernel import hindsight, loop
from walras.lab import Simulation
from walras.protocol import Order, number


class Looker(Bot):
    def on_book(self, book):
        self.bid = book.best_bid


def test_whole_numbers_of_seconds_compile_nothing_more():
    def play(seconds):
        simulation = Simulation([{"name": "X", "design": "book"}], engine="compiled")
        bot = simulation.add("me", Looker(), latency=seconds(1))
        simulation.schedule(seconds(1), Order("X", 1, "buy", number(1), number(98)), "other")
        simulation.run(seconds(2))
        simulation.submit(Order("X", 2, "buy", number(1), number(99)), "other")
        simulation.run(seconds(5))
        assert bot.bid == 99
        return [len(each.signatures) for each in (loop.advance, loop.submit, hindsight.glance)]

    assert play(float) == play(int)
