"""A market that can have risk controls: it shows them its events, and stores their state."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from walras.matching.market import Handler, Market, Reject, State
from walras.matching.risk.guard import Guard
from walras.protocol import Command, Event, Execute
from walras.protocol.controls import RiskSettings

S = TypeVar("S", bound=RiskSettings)
G = TypeVar("G", bound=Guard)


class GuardedMarket(Market[S], Generic[S, G]):
    """`guard` is None unless the settings turn a control on."""

    guard: G | None = None
    _watchers: tuple[Callable[[Event], None], ...] = ()

    def __init__(self, settings: S, opened: float, guard: Callable[[S], G]) -> None:
        super().__init__(settings, opened)
        if settings.has_controls:
            self.guard = guard(settings)
            self.watch(self.guard.see)

    def watch(self, watcher: Callable[[Event], None]) -> None:
        """Have each event shown to `watcher` as it is emitted. Only this market is slowed."""
        self._watchers += (watcher,)
        self.emit = self._emit_and_show  # type: ignore[method-assign]

    def save(self) -> State:
        return super().save() | ({"guard": self.guard.save()} if self.guard else {})

    def load(self, state: State) -> None:
        super().load(state)
        if self.guard:
            self.guard.load(state["guard"])

    def _emit_and_show(self, kind: Callable[..., Event], *args: Any, **kw: Any) -> None:
        type(self).emit(self, kind, *args, **kw)
        for watcher in self._watchers:
            watcher(self.events[-1])

    def _find_handler(self, kind: type[Command]) -> Handler:
        """A recorded trade has its sender on both sides, at any price, with no order to check."""
        handler = super()._find_handler(kind)
        if kind is Execute and self.guard:
            code = "forbidden" if self.settings.self_trades else "self_trade"
            raise Reject(code, f"{self.name} has risk controls, so it takes no `execute`.")
        return handler
