"""The open orders: a pool of slots, found by trader and id, and listed by trader."""

import numpy as np

from walras.kernel.compiled import entry, inlined
from walras.kernel.layout import END, Record
from walras.kernel.memory import bucket_at, market_at, order_at, state_at, trader_at

_SCATTER = 0x5851F42D4C957F2D


@inlined
def find(state: Record, trader: int, id: int) -> int:
    """An order's slot, or `END`."""
    slot: int = _bucket(state, trader, id).head
    while slot != END:
        order = order_at(state, slot)
        if order.id == id and order.trader == trader:
            break
        slot = order.chain
    return slot


@inlined
def admit(state: Record, trader: int, id: int, side: int, price: int, lots: int) -> int:
    slot: int = state.free_order
    order, owner = order_at(state, slot), trader_at(state, trader)
    state.free_order = order.next
    state.open += 1
    order.trader, order.id, order.side, order.price, order.lots = trader, id, side, price, lots
    order.post_only = order.timer = 0
    order.older, order.newer = owner.newest, END
    if owner.newest == END:
        owner.oldest = slot
    else:
        order_at(state, owner.newest).newer = slot
    owner.newest = slot
    owner.open += 1
    market_at(state, owner.market).open += 1
    bucket = _bucket(state, trader, id)
    order.chain, bucket.head = bucket.head, slot
    return slot


@inlined
def release(state: Record, slot: int) -> None:
    """Free the slot of an order that is in no queue."""
    order = order_at(state, slot)
    owner, bucket = trader_at(state, order.trader), _bucket(state, order.trader, order.id)
    if bucket.head == slot:
        bucket.head = order.chain
    else:
        before = order_at(state, bucket.head)
        while before.chain != slot:
            before = order_at(state, before.chain)
        before.chain = order.chain
    if order.older == END:
        owner.oldest = order.newer
    else:
        order_at(state, order.older).newer = order.newer
    if order.newer == END:
        owner.newest = order.older
    else:
        order_at(state, order.newer).older = order.older
    owner.open -= 1
    market_at(state, owner.market).open -= 1
    state.open -= 1
    order.lots = order.timer = 0
    order.next, state.free_order = state.free_order, slot


@entry
def rehash(address: int) -> None:
    """Fill a new, empty hash table."""
    state = state_at(address)
    for slot in range(state.orders_room):
        order = order_at(state, slot)
        if order.lots:
            bucket = _bucket(state, order.trader, order.id)
            order.chain, bucket.head = bucket.head, slot


@inlined
def _bucket(state: Record, trader: int, id: int) -> Record:
    # Unsigned, since a signed product that overflows is undefined to the compiler.
    mixed = (np.uint64(id) + (np.uint64(trader) << np.uint64(24))) * np.uint64(_SCATTER)
    return bucket_at(state, int(np.int64(mixed >> np.uint64(32))) & (state.buckets_room - 1))
