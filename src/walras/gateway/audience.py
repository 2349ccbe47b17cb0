"""Who hears one market's events, and the handing of each event to those who may see it."""

from typing import Any, Protocol

from walras.gateway.bulky import Bulky
from walras.gateway.desk import Pending
from walras.gateway.framing import Run, Shared
from walras.protocol import Event, Orders, Receipt
from walras.protocol.messages import answer_of
from walras.protocol.packed_fills import PackedFills


class Listener(Protocol):
    def send(self, message: object) -> None: ...

    def send_shared(self, shared: Shared) -> None: ...

    def offer(self, run: Run) -> bool: ...


class Audience:
    """Each listener gets its events and answers in the order of their `seq`."""

    def __init__(self, bulky: Bulky) -> None:
        self.private: dict[str, set[Listener]] = {}
        self.public: set[Listener] = set()
        self.conflated: set[Listener] = set()
        self._bulky = bulky

    def deliver(
        self, events: list[Any], after: int, owed: list[tuple[Receipt[Event], Pending]]
    ) -> None:
        """Hand out the events that follow `after`, and the answers that are `owed` among them."""
        subscribers = self._serve_onlookers(events, owed) if self.public else []
        published = 0
        for receipt, pending in owed:
            start, end = receipt.after - after, receipt.last - after
            caused = events[start:end]
            if published < start:
                self._publish(events[published:start], subscribers)
            self._publish(caused, subscribers, except_to=pending.sender)
            published = end
            answer = receipt.repeat or answer_of(pending.envelope.account, caused)
            pending.sender.answered(pending.envelope, answer)
        self._publish(events[published:], subscribers)

    def _serve_onlookers(
        self, events: list[Any], owed: list[tuple[Receipt[Event], Pending]]
    ) -> list[Listener]:
        """Subscribers with nothing of their own among the events share one run. Gives the rest."""
        if not (public := [event for event in events if event.public]):
            return []
        involved: set[object] = {pending.sender for _, pending in owed}
        for account in {event.account for event in events if not event.public}:
            involved.update(self.private.get(account, ()))
        run = Run(public)
        return [each for each in self.public if each in involved or not each.offer(run)]

    def _publish(
        self, events: list[Any], subscribers: list[Listener], except_to: object = None
    ) -> None:
        private = self.private
        for event in events:
            if event.public:
                for listener in subscribers:
                    listener.send(event)
            elif type(event) is PackedFills:
                self._pass_on(event)
            else:
                if type(event) is Orders:
                    self._bulky.answered(event.account, len(event.orders))
                for listener in private.get(event.account, ()):
                    if listener is not except_to:
                        listener.send(event)

    def _pass_on(self, fills: PackedFills) -> None:
        if listeners := self.private.get(fills.account):
            shared = Shared(fills)
            for listener in listeners:
                listener.send_shared(shared)
