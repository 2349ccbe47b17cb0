"""What every tape promises, on the files of a random venue and on nonsense."""

import random
from itertools import count

import pytest

from tests.support.tapes import checked_books, queues, volume
from walras.files.feeds import read_tape

HEADER = "ts_event,action,side,price,size,order_id,flags,sequence"
LETTERS = {1: "B", -1: "A"}


class Venue:
    """Matches by price and time. It reports as CME does: trades, then changes in any order."""

    def __init__(self, seed):
        self.random, self.ids = random.Random(seed), count(1)
        self.orders, self.volume = {}, 0

    def event(self):
        pick = self.random
        key = pick.choice([*self.orders, *[None] * 6])
        price, size = pick.randint(96, 104), pick.randint(1, 9)
        side, old_price, old_size = self.orders.get(key, (pick.choice((1, -1)), None, 0))
        if key and pick.random() < 0.4:
            return [self.cancel(key)]
        if price == old_price and size <= old_size:
            self.orders[key] = side, price, size
            return [("M", side, price, size, key)]
        resting = self.cancel(key) if key else None
        key, trades, changes = key or next(self.ids), [], []
        for other in sorted(self.orders, key=lambda each: side * self.orders[each][1]):
            other_side, at, held = self.orders[other]
            if other_side == side or side * at > side * price or not size:
                continue
            if pick.random() < 0.2:  # The venue prevents a self-trade.
                changes.append(self.cancel(other))
                continue
            lots = min(size, held)
            trades += [("T", side, at, lots, key), ("F", -side, at, lots, other)]
            trades += [("F", side, at, lots, key)] if resting else []
            size, self.volume = size - lots, self.volume + lots
            if lots < held:
                self.orders[other] = -side, at, held - lots
                changes.append(("M", -side, at, held - lots, other))
            else:
                changes.append(self.cancel(other))
        if size:
            self.orders[key] = side, price, size
            changes.append(("M" if resting else "A", side, price, size, key))
        elif resting:
            changes.append(resting)
        pick.shuffle(changes)
        return trades + changes

    def cancel(self, key):
        return "C", *self.orders.pop(key), key


@pytest.mark.parametrize("seed", range(10))
def test_the_tape_has_a_random_venues_queues_after_each_event_and_its_volume(save, seed):
    venue, lines, books = Venue(seed), [HEADER], []
    for time in range(300):
        rows = venue.event()
        for n, (action, side, price, size, key) in enumerate(rows, 1):
            flags = 128 * (n == len(rows))
            lines.append(f"{time},{action},{LETTERS[side]},{price},{size},{key},{flags},{time}")
        books.append(queues(venue.orders.values()))
    tape = read_tape(save("\n".join(lines)), tick=1)
    assert checked_books(tape) == books
    assert volume(tape) == venue.volume > 100


@pytest.mark.parametrize("seed", range(40))
def test_nonsense_in_databentos_form_still_gives_a_sound_tape(save, seed):
    pick, lines = random.Random(seed), [HEADER]
    for n in range(300):
        action = pick.choices("ACMTFRN", [9, 5, 5, 2, 3, 0.1, 0.2])[0]
        side = pick.choice("AB" if action in "AM" else "ABN")
        terms = pick.randint(1, 9), pick.randint(0, 5), pick.randint(0, 25)
        marks = pick.choice((0, 0, 128, 32)), n // 3
        time = (n // 6 + pick.choice((0, 0, 0, 1))) * 10**9
        lines.append(",".join(map(str, (time, action, side, *terms, *marks))))
    checked_books(read_tape(save("\n".join(lines)), start=pick.choice((None, 20))))


@pytest.mark.parametrize("seed", range(40))
def test_nonsense_in_lobsters_form_keeps_its_volume_and_takes_any_book(save, seed):
    pick, lines, quotes, traded = random.Random(seed), [], [], 0
    for time in range(300):
        kind = pick.choices(range(1, 8), [9, 2, 4, 3, 1, 0.2, 0.2 * (seed % 2)])[0]
        order, size = pick.randint(time // 2, time + 5), pick.randint(0, 5)
        price = pick.randint(-1, 1) if kind == 7 else pick.randint(1, 9) * 100
        lines.append(f"{time},{kind},{order},{size},{price},{pick.choice((1, -1))}")
        traded += size * (kind in (4, 5, 6))
        bid, ask = sorted(pick.sample(range(1, 10), 2))
        quotes.append((ask, pick.randint(1, 9), bid, pick.randint(1, 9)))
    path = save("\n".join(lines))
    book = save("\n".join("{}00,{},{}00,{}".format(*quote) for quote in quotes), "book")
    alone, mended = read_tape(path), read_tape(path, book=book)
    checked_books(alone)
    assert volume(alone) == volume(mended) == traded
    for orders, (ask, ask_size, bid, bid_size) in zip(checked_books(mended), quotes, strict=False):
        for side, price, size in ((1, bid, bid_size), (-1, ask, ask_size)) if orders else ():
            near = [
                order for order in orders if order[0] == side and side * order[1] >= side * price
            ]
            assert ({order[1] for order in near}, sum(order[2] for order in near)) == (
                {price},
                size,
            )
