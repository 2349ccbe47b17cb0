"""Traders that keep an exchange busy, and write down all that they send and hear."""

import asyncio
import os
import random
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import partial

from tests.faults.fix_trader import FixTrader
from tests.support.live import PATIENCE, eventually
from walras.clients import Client, ExchangeError
from walras.protocol import Amend, Batch, Cancel, CancelAll, ListOrders, Order, Snapshot, number
from walras.protocol.codec import to_builtins
from walras.protocol.designs.flow import FlowOrder

FIRST_SEED = int(os.environ.get("WALRAS_FAULT_SEED", 0))
SEEDS = range(FIRST_SEED, FIRST_SEED + int(os.environ.get("WALRAS_FAULT_ROUNDS", 1)))

# With this deadline, a batch whose job is lost stops the test instead of timing out unnoticed.
FLOW = {"assets": {"A": 100, "B": 50}, "interval": 0.1, "deadline": 3600}


@dataclass
class Sent:
    """A command, and what each try at it gave: an error's code, or the events of its answer."""

    ref: str
    command: dict
    outcomes: list = field(default_factory=list)


@dataclass
class Record:
    """One trader's notes. `places` holds where it was told to start or start again, by stream."""

    account: str = ""
    sent: list = field(default_factory=list)
    heard: list = field(default_factory=list)
    places: dict = field(default_factory=partial(defaultdict, list))
    balance: dict = field(default_factory=dict)


class Trader(Client):
    def __init__(self, url, token):
        super().__init__(url, token=token, patience=PATIENCE)
        self.record = Record()
        self.on_event.append(lambda events: self.record.heard.extend(to_builtins(events)))

    async def settle(self, command):
        """Resend for as long as the outcome is unknown. Gives the answer, if there is one."""
        sent = Sent(self.new_id(), to_builtins(command))
        self.record.sent.append(sent)
        answer = await self._try(sent, command)
        while answer is None and "outcome_unknown" in sent.outcomes:
            await asyncio.sleep(0.1)
            answer = await self._try(sent, command)
        return answer

    async def settle_twice(self, command):
        """As a client does that has missed its answer."""
        index = len(self.record.sent)
        if (answer := await self.settle(command)) is not None:
            await self._try(self.record.sent[index], command)
        return answer

    async def insist(self, command):
        async def answered():
            return await self.settle(command) is not None

        await eventually(answered, f"an answer to {command}")

    async def _try(self, sent, command):
        try:
            answer = await self.send(command, sent.ref)
        except ExchangeError as error:
            sent.outcomes.append(error.code)
            return None
        sent.outcomes.append(to_builtins(answer))
        return answer

    def _take_note(self, message):
        if isinstance(message, Snapshot):
            self._note_place(message.market, "public", self.books[message.market].seq, message.seq)
        elif getattr(message, "resumed", None) is False:
            for market, seq in message.seqs.items():
                self._note_place(market, "own", (self._mirror.places or {}).get(market, 0), seq)
        super()._take_note(message)

    def _note_place(self, market, stream, was, now):
        self.record.places[market, stream].append((was, now))


class Load:
    """In `async with`, three traders trade in every market. Leaving brings them to rest.

    So does a fourth, if there is a FIX `engine`.
    """

    def __init__(self, stack, urls, markets, seed, engine=None):
        self.fix = engine and FixTrader(engine)
        self.markets = markets
        self.random = random.Random(seed)
        self.traders = [Trader(urls[index % len(urls)], stack.join()) for index in range(3)]
        self._done = Counter()
        self._stopping = False

    async def __aenter__(self):
        for trader in self.traders:
            await trader.connect()
            for market in self.markets:
                await trader.subscribe(market)
        self.traders[0].on_event.append(self._count_batches)
        self._tasks = [
            asyncio.create_task(self._trade(trader, market, random.Random(self.random.random())))
            for trader in self.traders
            for market in self.markets
        ]
        if self.fix:
            dice = random.Random(self.random.random())
            self._tasks.append(asyncio.create_task(self.fix.trade(self.markets, dice)))
        await self.progress()
        return self

    async def __aexit__(self, error, *details):
        try:
            if error is None:
                await self.progress()
                async with asyncio.timeout(PATIENCE):
                    await self._come_to_rest()
        finally:
            for task in self._tasks:
                task.cancel()
            for trader in self.traders:
                await trader.close()

    async def progress(self):
        """Wait until every market has answered some more, and each flow market has cleared."""
        wanted = {market: self.random.randint(3, 20) for market in self.markets}
        wanted |= {(market, "batch"): 1 for market in self.markets if self._is_flow(market)}
        start = self._done.copy()
        answers = self.fix and self.fix.answers

        def reached():
            for task in self._tasks:
                assert not task.done(), task.exception()
            if self.fix and self.fix.answers < answers + 5:
                return False
            return all(self._done[key] >= start[key] + more for key, more in wanted.items())

        await eventually(reached, "the markets to go on")

    async def _come_to_rest(self):
        self._stopping = True
        if self.fix:
            self.fix.stop()
        await asyncio.gather(*self._tasks)
        if self.fix:
            await self.fix.cancel_all()
        # Once nobody has an order, an answer comes after the last of an account's fills.
        for kind in (CancelAll, ListOrders):
            await asyncio.gather(
                *(trader.insist(kind(market)) for trader in self.traders for market in self.markets)
            )
        for trader in self.traders:
            trader.record.account = trader.account
            trader.record.balance = to_builtins(trader.blotter.balance)

    async def _trade(self, trader, market, dice):
        resting = []
        while not self._stopping:
            commands = [self._command(trader, market, dice, resting) for _ in range(3)]
            settle = trader.settle_twice if dice.random() < 0.2 else trader.settle
            answers = await asyncio.gather(*map(settle, commands))
            for answer in filter(None, answers):
                self._done[market] += 1
                if answer[0].type == "accepted":
                    resting.append(answer[0].id)
            await asyncio.sleep(dice.uniform(0, 0.1))

    def _command(self, trader, market, dice, resting):
        """An order is amended or cancelled at most once, so a second effect is a repeat."""
        qty, sign = number(dice.randint(1, 9)), dice.choice([1, -1])
        if resting and dice.random() < 0.4:
            id = resting.pop(dice.randrange(len(resting)))
            return dice.choice([Cancel(market, id), Amend(market, id, qty=qty)])
        if not self._is_flow(market):
            price = number(100 - sign * dice.randint(-2, 4))
            return Order(market, trader.new_id(), "buy" if sign > 0 else "sell", qty, price)
        weights, worth = dice.choice([({"A": 1}, 100), ({"B": 1}, 50), ({"A": 1, "B": -1}, 50)])
        low, high = (number(sign * worth + side * dice.randint(1, 3)) for side in (-1, 1))
        signed = {asset: number(sign * weight) for asset, weight in weights.items()}
        return FlowOrder(market, trader.new_id(), signed, low, high, qty, total=qty)

    def _is_flow(self, market):
        return self.traders[0].book(market).settings.design == "flow"

    def _count_batches(self, events):
        for event in events:
            if isinstance(event, Batch) and event.volumes and any(event.volumes.values()):
                self._done[event.market, "batch"] += 1
