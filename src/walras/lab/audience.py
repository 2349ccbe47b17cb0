"""Which views must be told of which events, so that the others cost nothing."""

from collections import defaultdict
from collections.abc import Iterable
from functools import partial

from walras.clients.seat.bot import Bot
from walras.clients.seat.callbacks import PUBLIC_CALLBACKS, overrides
from walras.lab.engines.venue import Venue
from walras.lab.view import View
from walras.protocol import Event, Level, PublicEvent

_CALLBACKS: dict[type[Event], str] = {**PUBLIC_CALLBACKS, Level: "on_book", PublicEvent: "on_event"}


class Audience:
    """Dictionaries stand for sets, since views must be told in an order that repeats."""

    def __init__(self) -> None:
        self.views: dict[float, View] = {}
        self.of_account: dict[str, View] = {}
        self.of_values: dict[View, None] = {}
        self._wishes: dict[str, dict[tuple[View, type[Event]], None]] = defaultdict(dict)
        self._of_kind: dict[tuple[str, type[Event]], dict[View, None]] = {}

    def enter(self, view: View, bot: Bot, markets: Iterable[str], venue: Venue) -> None:
        """Note what a bot has callbacks for. `Level` stands for every public event."""
        if overrides(bot, "on_value"):
            self.of_values[view] = None
        kinds = [kind for kind, callback in _CALLBACKS.items() if overrides(bot, callback)]
        for market in markets if kinds else ():
            for kind in kinds:
                if (view, kind) not in self._wishes[market]:
                    self._wishes[market][view, kind] = None
                    self._of_kind.clear()
                    venue.listen(market, partial(_answers, kind))

    def post(self, position: int, events: list[Event]) -> None:
        told: dict[View, None] = {}
        of_account, wishes = self.of_account, self._wishes
        for event in events:
            if not event.public:
                if view := of_account.get(event.account):  # type: ignore[attr-defined]
                    told[view] = None
            elif wishes:
                key = event.market, type(event)
                told |= self._of_kind[key] if key in self._of_kind else self._find(*key)
        for view in told:
            view.post(position, events)

    def _find(self, market: str, kind: type[Event]) -> dict[View, None]:
        views = {view: None for view, wish in self._wishes[market] if _answers(wish, kind)}
        self._of_kind[market, kind] = views
        return views


def _answers(wish: type[Event], kind: type[Event]) -> bool:
    return wish is Level or wish is kind or (wish is PublicEvent and kind is not Level)
