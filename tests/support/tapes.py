"""A tape in words, a check of all that it promises, and a venue's book worked out by hand."""

from collections import Counter

from walras.protocol import recorded

KINDS = [
    "nothing",
    "add",
    "reduce",
    "delete",
    "move",
    "execute",
    "hidden",
    "cross",
    "halt",
    "resume",
]
NAMES = {getattr(recorded, kind.upper()): kind for kind in KINDS}


def told(tape):
    """Each row as `add 1: 5 bid at 9.99`."""
    lines = []
    for row in tape.rows:
        kind, lots = NAMES[row["kind"]], row["lots"]
        price = tape.tick * (int(row["price"]) + int(row["fraction"]) / recorded.FRACTIONS)
        terms = f"{lots} {['', 'bid ', 'offered '][row['side']]}at {price}"
        if kind in ("nothing", "halt", "resume"):
            lines.append(kind)
        else:
            lines.append(f"{kind} {row['order']}: {terms}" if row["order"] else f"{kind}: {terms}")
    return lines


def volume(tape):
    kinds, lots = tape.rows["kind"].tolist(), tape.rows["lots"].tolist()
    traded = ("execute", "hidden", "cross")
    return sum(each for kind, each in zip(kinds, lots, strict=True) if NAMES[kind] in traded)


def checked_books(tape):
    """Asserts each promise of a tape. Gives after each event the queues, or None in a halt."""
    orders, books, added, halted, before = {}, [], 0, False, float("-inf")
    for time, number, price, lots, _, fraction, code, side, last in tape.rows.tolist():
        kind = NAMES[code]
        assert time >= before
        before = time
        assert not halted or kind in ("nothing", "reduce", "delete", "resume")
        if kind == "add":
            added += 1
            assert number == added and lots > 0 and not fraction
            orders[number] = side, price, lots
        elif kind == "move":
            own_side, own_price, held = orders.pop(number)
            assert side == own_side and lots >= (price == own_price)
            orders[number] = side, price, held + lots
        elif kind in ("reduce", "delete", "execute"):
            held = orders[number][2]
            assert orders[number][:2] == (side, price) and 0 < lots <= held
            assert kind == "execute" or (kind == "delete") == (lots == held)
            orders[number] = side, price, held - lots
            if lots == held:
                del orders[number]
        elif kind in ("halt", "resume"):
            assert halted == (kind == "resume")
            halted = not halted
        elif kind != "nothing":
            assert lots > 0 and bool(side) == (kind == "hidden")
        bids, offers = ([at for way, at, _ in orders.values() if way == each] for each in (1, -1))
        assert not bids or not offers or max(bids) < min(offers)
        if last:
            books.append(None if halted else queues(orders.values()))
    assert last
    return books


def queues(orders):
    """Orders, given as side, price and size in order of arrival, by side and price."""
    return sorted(orders, key=lambda order: order[:2])


class Depth:
    """Shares by side and price."""

    def __init__(self):
        self.sides = {"buy": Counter(), "sell": Counter()}

    def change(self, side, price, qty):
        self.sides[side][price] += qty
        if not self.sides[side][price]:
            del self.sides[side][price]

    def best(self):
        bids, asks = self.sides["buy"], self.sides["sell"]
        bid, ask = max(bids, default=None), min(asks, default=None)
        return bid, bids[bid], ask, asks[ask]
