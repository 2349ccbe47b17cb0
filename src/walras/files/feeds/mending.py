"""Brings the recorded orders into line with the venue's own levels. Pure."""

from collections.abc import Mapping

from walras.files.feeds.standing import Standing, StandingOrders


def mend(
    book: StandingOrders,
    levels: list[list[int]],
    left: Mapping[int, tuple[int, int]],
    index: int,
    line: int,
) -> int:
    """Cut and add until `book` has these `levels`, after message `index`. Counts the steps.

    A level is a bid's price and size, then an offer's. `left` is that of a `Survey`.
    """
    bid, bid_size, offer, offer_size = levels[0]
    if book.halted or (bid_size and offer_size and bid >= offer):
        return 0

    def doubt(order: Standing) -> tuple[int, int]:
        """First go the oldest that no later row names, then the nameless, then the newest."""
        if order.id is None:
            return 1, -order.line
        is_forgotten = order.id in left and left[order.id][1] < index
        return (0, order.line) if is_forgotten else (2, -order.line)

    before, missing = len(book.steps), []
    for side, column in (1, 0), (-1, 2):
        queues, ranks = book.queues[side], book.ranks[side]
        sizes = {side * level[column]: level[column + 1] for level in levels if level[column + 1]}
        floor = min(sizes) if len(sizes) == len(levels) else None  # Below it the file is silent.
        for rank in reversed(ranks):
            if floor is not None and rank < floor:
                break
            sizes.setdefault(rank, 0)
        for rank, size in sizes.items():
            queue = queues.get(rank, ())
            excess = sum([order.lots for order in queue]) - size
            if excess < 0:
                missing.append(Standing(None, side, side * rank, -excess, line))
            for order in sorted(queue, key=doubt) if excess > 0 else ():
                lots = min(excess, order.lots)
                book.cut(order, lots, line)
                excess -= lots
    for order in missing:
        book.add(order)
    return len(book.steps) - before
