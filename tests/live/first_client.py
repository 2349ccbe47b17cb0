"""A program for the first release. It trades at the given URL, and prints what it saw."""

import asyncio
import json
import sys
from collections import defaultdict

import walras
from walras.clients import Bot, Client, flow, run_bot


class Buyer(Bot):
    def on_start(self):
        self.buy("GUARDED", 4, price=100)


async def watch(client):
    """The types of each market's events, once all have traded."""
    seen = defaultdict(set)
    client.on_event.append(lambda events: [seen[each.market].add(each.type) for each in events])
    for market in list(client.books):
        await client.subscribe(market)

    def has_traded(market):
        if market == "FLOW":
            return client.position("OIL") == 2
        return seen[market] & {"trade", "cds_final"}

    await client.until(lambda: all(map(has_traded, client.books)))
    return {market: sorted(types) for market, types in seen.items()}


async def main(url):
    async with Client(url, "seller") as seller, Client(url, "buyer") as buyer:
        watching = asyncio.create_task(watch(seller))
        await seller.subscribe("GUARDED")
        refused = await seller.sell("GUARDED", 1, price=500)
        await seller.sell("GUARDED", 10, price=100)
        await seller.send(flow.buy("OIL", 2, full_at=900, none_at=901, total=2).order("FLOW", 1))
        running = asyncio.create_task(run_bot(Buyer(), buyer))
        await buyer.until(lambda: buyer.position("GUARDED"))
        await seller.until(lambda: seller.position("GUARDED"))
        report = {
            "code": walras.__file__,
            "refused": refused[0].code,
            "buyer": [str(buyer.position("GUARDED")), str(buyer.cash)],
            "left": [str(order.qty) for order in seller.open_orders("GUARDED")],
            "seen": await watching,
        }
        assert not running.done(), running.exception()
        running.cancel()
    print(json.dumps(report))


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1]))
