"""Following another engine's events, so that a crowd sees there what it would see here."""

from walras.kernel.compiled import entry
from walras.kernel.ladder import drop_rung, find_rung
from walras.kernel.layout import ACCEPTED, AMENDED, END, FILL, LEVEL, STATUS, TRADE, Record
from walras.kernel.log import post
from walras.kernel.loop import has_room
from walras.kernel.memory import market_at, order_at, rung_at, state_at
from walras.kernel.orders import admit, find, release


@entry
def follow(address: int, events: Record) -> int:
    """Take in `EVENT` rows, and give how many there was room for."""
    state = state_at(address)
    for done in range(len(events)):
        event = events[done]
        market, side, trader = int(event.market), int(event.side), int(event.trader)
        book = market_at(state, market)
        if not has_room(state, market):
            return done
        if event.kind == LEVEL:
            row = find_rung(state, market, side, event.price)
            rung_at(state, row).lots = event.lots
            if not event.lots:
                drop_rung(state, market, side, row)
        elif event.kind == TRADE:
            book.last = event.price
            book.volume += event.lots
        elif event.kind == STATUS:
            book.halted = event.flag
        elif event.kind == ACCEPTED:
            admit(state, trader, event.id, side, event.price, event.lots)
        else:
            if event.kind == FILL:
                post(state, event)
            slot = find(state, trader, event.id)
            if slot == END:
                continue
            if event.left:
                order_at(state, slot).lots = event.left
                if event.kind == AMENDED:
                    order_at(state, slot).price = event.price
            else:
                release(state, slot)
    return len(events)
