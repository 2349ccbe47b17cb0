from collections import Counter
from random import Random

import pytest

from tests.matching.naive_book import NaiveBook
from tests.support.floor import Floor

FIELDS = {
    "accepted": "account id side qty price",
    "amended": "account id qty price",
    "rejected": "account id code",
    "cancelled": "account id qty reason",
    "fill": "account id price qty left",
    "triggered": "account id",
    "trade": "price qty side",
    "level": "side price qty",
}


def random_order(rng, now, id):
    side = rng.choice(["buy", "sell"])
    price = rng.randint(96, 102) + 2 * (side == "sell")
    terms = rng.choice(
        [{}] * 4
        + [{"display": rng.randint(0, 4)}] * 3
        + [
            {"price": None},
            {"tif": "ioc"},
            {"tif": "fok", "price": 200 - price},
            {"tif": "ioc", "min_qty": 3},
            {"tif": "gtd", "expires": now + rng.randint(1, 30)},
            {"post_only": True},
            {"stop": rng.randint(97, 103)},
            {"stop": rng.randint(97, 103), "price": None},
        ]
    )
    stp = rng.choice([None, None, "taker", "maker", "both"])
    return {"id": id, "side": side, "qty": rng.randint(3, 15), "price": price, "stp": stp} | terms


def random_command(rng, now, naive):
    account, draw = rng.choice("abcd"), rng.random()
    ids = [order.id for order in naive.orders if order.account == account] + ["gone"]
    if draw < 0.65:
        return account, "order", random_order(rng, now, f"o{now}")
    if draw < 0.85:
        price, qty = {"price": rng.randint(96, 104)}, {"qty": rng.randint(3, 15)}
        return account, "amend", {"id": rng.choice(ids)} | rng.choice([price, qty, price | qty])
    if draw < 0.99:
        return account, "cancel", {"id": rng.choice(ids)}
    return account, "cancel_all", {}


@pytest.mark.parametrize("allocation", ["fifo", "pro_rata"])
@pytest.mark.parametrize("seed", range(4))
def test_the_book_gives_the_same_events_as_a_naive_one(allocation, seed):
    rng, naive, book = Random(seed), NaiveBook(allocation), Floor(allocation=allocation)
    seen = Counter()
    for now in range(1, 2500):
        account, kind, fields = random_command(rng, now, naive)
        events = book.wait(1) + book.send(account, kind, **fields)
        rows = [(e.type, *(getattr(e, name) for name in FIELDS[e.type].split())) for e in events]
        assert rows == naive.run(now, account, kind, fields), (now, kind, fields)
        seen.update(row[0] for row in rows)
        if rng.random() < 0.005:
            book.restart()
    assert set(seen) == set(FIELDS)
