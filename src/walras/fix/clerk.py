"""Sends each order's requests to its market, and its reports to its client."""

from collections import Counter
from collections.abc import Callable
from functools import partial

from msgspec.structs import replace

from walras.fix.blotter import Blotters
from walras.fix.lane import Lane, envelope
from walras.fix.mailbox import Mailboxes
from walras.fix.orders import Ask, FixOrder
from walras.fix.store import Store
from walras.protocol import Amend, Cancel, Command, Reduce, unpack
from walras.protocol.designs.flow import FlowAmend

MAX_WAITING = 100_000
"""With so many reports waiting for an account's next logon, its orders are cancelled."""


class Clerk:
    def __init__(self, store: Store, mailboxes: Mailboxes) -> None:
        self.store = store
        self.blotters = Blotters(store)
        self.lanes: dict[str, Lane] = {}
        self.unanswered: Counter[str] = Counter()
        self.on_overflow: Callable[[str], None] = lambda account: None
        self._mailboxes = mailboxes
        for account, blotter in self.blotters.items():
            self.unanswered[account] = sum(len(order.asks) for order in blotter.open.values())

    def post(self, account: str, kind: str, body: str) -> None:
        mailbox = self._mailboxes[account]
        mailbox.post(kind, body)
        if len(mailbox.waiting) == MAX_WAITING:
            self.on_overflow(account)

    def send(self, account: str, command: Command) -> tuple[int, bytes]:
        """It goes once the caller's record of it is saved. Gives its ticket and its envelope."""
        ticket = self.store.next_number()
        packed = envelope(account, command, ticket)
        self.store.then(partial(self.lanes[command.market].send, ticket, packed))
        return ticket, packed

    def ask(self, order: FixOrder, ask: Ask) -> None:
        order.asks.append(ask)
        self.unanswered[order.account] += 1
        self.send_due(order)
        self.blotters[order.account].note(order)

    def answer(self, order: FixOrder) -> Ask:
        """Strike off an order's oldest request."""
        ask = order.asks.pop(0)
        self.unanswered[order.account] -= 1
        self.lanes[order.market].answered(ask.ticket)
        return ask

    def send_due(self, order: FixOrder) -> None:
        """A new size goes as a difference, so it waits while the size is in doubt."""
        in_doubt = False
        for ask in order.asks:
            if not ask.ticket:
                if in_doubt and ask.kind == "replace":
                    return
                ask.ticket, ask.envelope = self.send(order.account, _command(order, ask))
            in_doubt = in_doubt or (ask.kind == "replace" and ask.qty != order.qty)


def is_reached(order: FixOrder, ask: Ask) -> bool:
    """Whether a replacement wants no more than has filled."""
    return ask.kind == "replace" and ask.qty is not None and ask.qty <= order.filled


def _command(order: FixOrder, ask: Ask) -> Command:
    """A difference is right whatever fills before it arrives."""
    if ask.kind == "cancel" or is_reached(order, ask):
        return Cancel(order.market, order.id)
    change = unpack(ask.command, Command)
    assert isinstance(change, Amend | FlowAmend)
    if ask.qty is None or order.qty is None or ask.qty == order.qty:
        return change
    more = ask.qty - order.qty
    if more < 0 and ask is order.asks[0] and change == Amend(order.market, order.id, order.price):
        return Reduce(order.market, order.id, -more)
    return replace(change, more=more)
