"""The session protocol of a client that has logged on: order, resends, rejects and heartbeats."""

import asyncio
import math
import time
from collections.abc import Callable
from functools import partial

from prometheus_client import Counter

from walras.fix.mailbox import Mailbox
from walras.fix.message import MAX_VALUE, Fault, Message, Why
from walras.fix.outbox import Outbox
from walras.fix.store import Store
from walras.fix.vocabulary import TAGS
from walras.fix.wire import BEGIN_STRING, fields, instant_of

REJECTS = Counter("walras_fix_rejects", "FIX messages that broke a rule of the session")

CLOCK_SECONDS = 120
"""How far a SendingTime may be from the exchange's time."""

LOGOUT_SECONDS = 2.0
ASK_AGAIN_SECONDS = 10.0
IDLE_SECONDS = 60
"""Stands in for a HeartBtInt of zero, in finding out that a client is gone."""

EARLY_FIELDS = 200_000
"""Of the messages held behind a gap. Later ones are dropped, since the resend brings them too."""

_RELAYS = {f"OnBehalfOf{id}": f"DeliverTo{id}" for id in ("CompID", "SubID", "LocationID")}
RELAYS = _RELAYS | {back: there for there, back in _RELAYS.items()}


def is_on_time(message: Message) -> bool:
    sent = message.header.get("SendingTime")
    return sent is None or abs(instant_of(sent) - time.time()) <= CLOCK_SECONDS


class Session:
    """Hands each application message to `deliver` once, in the order of their numbers."""

    def __init__(
        self, store: Store, mailbox: Mailbox, outbox: Outbox, deliver: Callable[[Message], None]
    ) -> None:
        self.mailbox = mailbox
        self.heard = time.monotonic()
        self.paused = False
        """Whether the exchange has stopped reading, so that silence is not the client's."""
        self.closed = False
        self._store = store
        self._outbox = outbox
        self._deliver = deliver
        self._names: dict[str, str] = {}
        self._interval = 0
        self._early: dict[int, Message | None] = {}
        self._early_fields = 0
        self._asked_up_to, self._ask_again = 0, 0.0

    @property
    def is_on(self) -> bool:
        return self.mailbox.line is self._outbox

    def log_on(self, logon: Message) -> None:
        """Answer a Logon that has no fault."""
        mailbox, seq, body = self.mailbox, logon.seq or 0, logon.body
        mailbox.line = self._outbox
        self._names = {name: logon.header[name] for name in ("SenderCompID", "TargetCompID")}
        if reset := body.get("ResetSeqNumFlag") == "Y":
            mailbox.reset()
            self._early, self._early_fields, self._asked_up_to = {}, 0, 0
        expected, following = mailbox.numbers.inbound, mailbox.numbers.outbound
        wanted = None if reset else body.get("NextExpectedMsgSeqNum")
        self._interval = int(body["HeartBtInt"])
        if seq < expected:
            self._too_low(seq)
            return
        if wanted and int(wanted) > following:
            self.log_out(f"NextExpectedMsgSeqNum too high, the next is {following}")
            return
        if body["EncryptMethod"] != "0" or not 0 <= self._interval <= 3600:
            self.log_out("EncryptMethod must be 0, and HeartBtInt from 0 to 3600")
            return
        tells = "NextExpectedMsgSeqNum" in body
        reply = fields(
            EncryptMethod=0,
            HeartBtInt=self._interval,
            ResetSeqNumFlag="Y" if reset else None,
            NextExpectedMsgSeqNum=expected + (seq == expected) if tells else None,
        )
        mailbox.send("A", reply)
        if wanted and 0 < int(wanted) < following:
            self._store.then(partial(self._outbox.resend, int(wanted), following))
        self._count(seq)

    def log_out(self, reason: str | None = None, *, wait: bool = False) -> None:
        """With `wait`, the client has a moment to answer. Reports now wait for the next logon."""
        if self.is_on:
            self.mailbox.send("5", fields(Text=reason))
            self.mailbox.line = None
        if wait:
            asyncio.get_running_loop().call_later(LOGOUT_SECONDS, self.close)
        else:
            self.close()

    def close(self) -> None:
        if self.is_on:
            self.mailbox.line = None
        if not self.closed:
            self.closed = True
            self._store.then(self._outbox.close)

    def receive(self, message: Message) -> None:
        self.heard = time.monotonic()
        seq, kind, sound = message.seq, message.type, message.fault is None
        if not self.is_on:
            if kind == "5" and not self.closed:
                self._pass(seq)
                self.close()
        elif message.header.get("BeginString") != BEGIN_STRING:
            self._pass(seq)
            self.log_out("Incorrect BeginString", wait=True)
        elif seq is None:
            self.log_out("MsgSeqNum is missing or is no number")
        elif why := self._reason_to_end(message):
            self._reject(message, Fault(why))
            self._pass(seq)
            self.log_out(wait=True)
        elif sound and kind == "5":
            self._pass(seq)
            self.log_out()
        elif sound and kind == "A" and message.body.get("ResetSeqNumFlag") == "Y":
            self.log_on(message)
        elif sound and kind == "4" and message.body.get("GapFillFlag") != "Y":
            self._skip_to(message)
            self._take_early()
        elif sound and kind == "2":
            self._resend(message)  # At once, or two sides with a gap each would wait for ever.
            self._count(seq)
        elif seq >= self.mailbox.numbers.inbound:
            self._count(seq, message)
        elif message.header.get("PossDupFlag") != "Y":
            self._too_low(seq)
        elif "OrigSendingTime" not in message.header and kind != "4":
            self._reject(message, Fault(Why.MISSING, TAGS["OrigSendingTime"]))

    async def keep_alive(self) -> None:
        """Send heartbeats, test a silent client, and return once it counts as gone."""
        mailbox, tested = self.mailbox, 0.0
        while True:
            now, patience = time.monotonic(), 1.2 * (self._interval or IDLE_SECONDS)
            heard = self.heard = now if self.paused else self.heard
            beat = mailbox.sent_at + self._interval if self._interval else math.inf
            if now >= heard + 2 * patience:
                return
            if tested == heard or not self.is_on:
                await asyncio.sleep(0.1)
            elif now >= heard + patience:
                tested = heard
                mailbox.send("1", fields(TestReqID="TEST"))
            elif now >= beat:
                mailbox.send("0")
            else:
                await asyncio.sleep(min(beat, heard + patience) - now + 0.001)

    def _reason_to_end(self, message: Message) -> Why | None:
        header = message.header
        for name, value in self._names.items():
            if header.get(name, value) != value:
                return Why.COMP_ID
        first, now = header.get("OrigSendingTime"), header.get("SendingTime")
        if first and now and instant_of(first) > instant_of(now):
            return Why.TIME
        return None if is_on_time(message) else Why.TIME

    def _too_low(self, seq: int) -> None:
        expected = self.mailbox.numbers.inbound
        self.log_out(f"MsgSeqNum too low, expecting {expected} but received {seq}")

    def _pass(self, seq: int | None) -> None:
        if seq == self.mailbox.numbers.inbound:
            self.mailbox.expect(seq + 1)

    def _count(self, seq: int, message: Message | None = None) -> None:
        """Give a number its turn, now or after the gap. With no message, nothing is left to do."""
        expected = self.mailbox.numbers.inbound
        if seq == expected:
            self._take(seq, message)
            self._take_early()
        elif seq > expected:
            if self._early_fields < EARLY_FIELDS and seq not in self._early:
                self._early[seq] = message
                self._early_fields += _size(message)
            if expected > self._asked_up_to or self.heard > self._ask_again:
                self.mailbox.send("2", fields(BeginSeqNo=expected, EndSeqNo=0))
                self._asked_up_to, self._ask_again = seq - 1, self.heard + ASK_AGAIN_SECONDS

    def _take_early(self) -> None:
        early, numbers = self._early, self.mailbox.numbers
        while early and numbers.inbound in early and self.is_on:
            message = early.pop(numbers.inbound)
            self._early_fields -= _size(message)
            self._take(numbers.inbound, message)
        if early and numbers.inbound > self._asked_up_to + 1:  # A gap fill has passed some.
            self._early = {seq: each for seq, each in early.items() if seq > numbers.inbound}
            self._early_fields = sum(map(_size, self._early.values()))

    def _take(self, seq: int, message: Message | None) -> None:
        self.mailbox.expect(seq + 1)
        self._ask_again = self.heard + ASK_AGAIN_SECONDS
        if message is None:
            return
        kind, header = message.type, message.header
        if message.fault:
            self._reject(message, message.fault)
        elif kind == "4":
            self._skip_to(message)
        elif header.get("PossDupFlag") == "Y" and "OrigSendingTime" not in header:
            self._reject(message, Fault(Why.MISSING, TAGS["OrigSendingTime"]))
        elif kind == "1":
            self.mailbox.send("0", fields(TestReqID=message.body["TestReqID"]))
        elif kind == "A":
            self.log_out("This session is logged on already")
        elif kind not in ("0", "3"):
            self._deliver(message)

    def _skip_to(self, reset: Message) -> None:
        if (seq := int(reset.body["NewSeqNo"])) < self.mailbox.numbers.inbound:
            self._reject(reset, Fault(Why.VALUE))
        else:
            self.mailbox.expect(seq)

    def _resend(self, request: Message) -> None:
        first, last = int(request.body["BeginSeqNo"]), int(request.body["EndSeqNo"])
        newest = self.mailbox.numbers.outbound - 1
        if first < 1 or 0 < last < first:
            self._reject(request, Fault(Why.VALUE, TAGS["BeginSeqNo"]))
        elif first <= newest:
            last = min(last or newest, newest)
            self.mailbox.effort += 5 + (last - first) // 4
            self._store.then(partial(self._outbox.resend, first, last))

    def _reject(self, message: Message, fault: Fault) -> None:
        REJECTS.inc()
        body = fields(
            RefSeqNum=message.seq,
            RefTagID=fault.tag,
            RefMsgType=message.type[:MAX_VALUE] or None,
            SessionRejectReason=fault.code,
            Text=fault.text,
        )
        self.mailbox.send("3", message.way_back(RELAYS) + body)


def _size(message: Message | None) -> int:
    return 1 + sum(1 + len(value) // 64 for _, value in message.pairs) if message else 1
