"""QuickFIX as one more trader in the fault tests, and the check of what it was told."""

import asyncio
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from decimal import Decimal

from tests.support.fix import BUY, SELL, now
from tests.support.live import eventually, unique

_EXEC_TYPES = {"accepted": "0", "amended": "5", "cancelled": "45", "fill": "F", "rejected": "8"}


@dataclass
class FixRecord:
    """The ClOrdIDs that it sent, and all that QuickFIX passed on to it."""

    account: str
    sent: list = field(default_factory=list)
    orders: int = 0
    heard: list = field(default_factory=list)


class FixTrader:
    """It goes on sending while it is cut off, which QuickFIX makes up for after the next logon."""

    def __init__(self, engine):
        self.record = FixRecord(engine.account)
        self._engine = engine
        self._unanswered = set()
        self._resting = []
        self._stopping = False

    @property
    def answers(self):
        return len(self.record.sent) - len(self._unanswered)

    async def trade(self, markets, dice):
        """An order is replaced or cancelled at most once, so a second effect is a repeat."""
        while self._listen() or not self._stopping:
            if len(self._unanswered) < 6 and not self._stopping:
                self._send(markets, dice)
            await asyncio.sleep(dice.uniform(0, 0.05))

    def stop(self):
        self._stopping = True

    async def cancel_all(self):
        self._engine.send("q", ClOrdID=self._new_id(), MassCancelRequestType=7, TransactTime=now())
        await eventually(lambda: not self._listen(), "the mass cancel")

    def _send(self, markets, dice):
        engine, id, qty = self._engine, self._new_id(), dice.randint(1, 9)
        if self._resting and dice.random() < 0.4:
            old = self._resting.pop(dice.randrange(len(self._resting)))
            which = old["ClOrdID"], id, old["Symbol"], old["Side"]
            if "Price" in old and dice.random() < 0.5:
                engine.replace(*which, qty, old["Price"])
            else:
                engine.cancel(*which)
            return
        self.record.orders += 1
        market, side = dice.choice(markets), dice.choice([BUY, SELL])
        if market != "FLOW":
            engine.order(market, side, qty, 100 + dice.randint(-3, 3), id)
            return
        terms = {"Symbol": market, "Side": side, "TransactTime": now(), "OrdType": 2}
        terms |= {"OrderQty": qty, "FlowLowPrice": 98, "FlowHighPrice": 102, "FlowRate": qty}
        engine.send("AB", ClOrdID=id, NoLegs=[{"LegSymbol": "A"}], **terms)

    def _new_id(self):
        self.record.sent.append(id := unique("f"))
        self._unanswered.add(id)
        return id

    def _listen(self):
        """Says whether answers are still to come."""
        for message in self._engine.arrived():
            self.record.heard.append(dict(message))
            self._unanswered.discard(message.get("ClOrdID"))
            if message.get("ExecType") == "0":
                self._resting.append(message)
        return bool(self._unanswered)


def fix_reports(evidence):
    """Each order was made once, each request answered once, and each event reported once."""
    if (record := evidence.fix) is None:
        return
    answers = Counter(m["ClOrdID"] for m in record.heard if _is_answer(m))
    yield from (f"{id} had {answers[id]} answers" for id in record.sent if answers[id] != 1)
    made = 0
    for name, market in evidence.markets.items():
        due = list(_due(e for e in market.events if e.get("account") == record.account))
        made += sum(kinds in "08" for _, kinds, _ in due)
        heard = [m for m in record.heard if m["MsgType"] == "8" and m["Symbol"] == name]
        filled = defaultdict(Decimal)
        if len(heard) != len(due):
            yield f"The FIX trader heard {len(heard)} of {len(due)} in {name}"
        for message, (id, kinds, qty) in zip(heard, due, strict=False):
            filled[id] += qty
            told = message["OrderID"], Decimal(message["CumQty"])
            if told != (id, filled[id]) or message["ExecType"] not in kinds:
                yield f"The FIX trader heard {message} for {id}, with {filled[id]} filled"
    if made != record.orders:
        yield f"{record.orders} FIX orders made {made}"


def _is_answer(message):
    if message["MsgType"] != "8":
        return message["MsgType"] in "9r"
    return message["ExecType"] in "08" or "OrigClOrdID" in message


def _due(events):
    """The order, the ExecTypes that would do and the quantity filled, for each report."""
    for event in events:
        if event["type"] == "flow_fills":
            fills = zip(event["ids"], event["qtys"], strict=True)
            yield from ((id, "F", Decimal(qty)) for id, qty in fills)
        elif event.get("command", "order").endswith("order"):
            qty = Decimal(event["qty"]) if event["type"] == "fill" else 0
            yield event["id"], _EXEC_TYPES[event["type"]], qty
