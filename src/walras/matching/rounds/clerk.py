"""The money side of a round: dealing hands, undoing trades, and settling."""

from collections.abc import Callable
from typing import Any

from walras.matching.market import Market, Reject
from walras.protocol import (
    BANK,
    EXCHANGE,
    HOUSE_ACCOUNTS,
    OPERATOR,
    ZERO,
    Balance,
    Command,
    Event,
    Grant,
    Number,
)
from walras.protocol.minutes import ROUND, VOID, Minutes, Record, negated
from walras.protocol.numbers import add_to
from walras.protocol.rounds import Dealt, Hand, RoundSettled, Scored, SettleRound, Voided


class Clerk:
    """Acts on a market several times in one step, with the minutes always up to date."""

    def __init__(self, market: Market[Any], minutes: Minutes) -> None:
        self.market = market
        self.minutes = minutes
        self.events: list[Event] = []

    def take(self, events: list[Event]) -> None:
        self.events += events
        for event in events:
            self.minutes.apply(event)

    def run(self, command: Command, account: str = OPERATOR) -> None:
        self.take(self.market.apply(self.market.now, account, command))

    def call(self, action: Callable[..., None], *arguments: object) -> None:
        """Call one of the market's methods, and take what it emits."""
        self.market.events = []
        action(*arguments)
        self.take(self.market.events)

    def deal(self, record: Record, hands: dict[str, Hand]) -> None:
        market = self.market
        for account, hand in hands.items():
            if account not in record.hands:
                self.call(market.emit, Dealt, account, record.status.round.number, hand)
                if hand.cash or hand.positions or hand.values:
                    values = hand.values or None
                    self.run(Grant(market.name, account, hand.cash, hand.positions, values))

    def void_trade(self, record: Record, seq: int) -> None:
        """After settlement nothing is left to move: the next `settle_round` pays the difference."""
        number, trade = record.status.round.number, record.trade(seq)
        if trade is None or trade.void:
            raise Reject("unknown_trade", f"Round {number} has no standing trade {seq} here.")
        if record.values is not None:
            self.call(self.market.emit, Voided, number, seq)
            return
        standing = record.last(without=seq)
        last = {instrument: standing.get(instrument) for instrument, _, _ in trade.prints}
        self.call(self.market.emit, Voided, number, seq, last)
        for leg in trade.legs:
            self._transfer(leg.account, -leg.cash, negated(leg.positions), VOID)
        self._transfer(EXCHANGE, -sum((leg.fee for leg in trade.legs), ZERO), {}, VOID)

    def settle(self, record: Record, command: SettleRound) -> None:
        """The bank is the other side of it all."""
        market, reason = self.market, f"{ROUND} {command.number}"
        held = record.balances if record.values is None else {}
        bank = Balance()
        for account in sorted({*held, *record.paid, *command.profits} - HOUSE_ACCOUNTS):
            cash, positions = self._take_back(account, held.get(account, Balance()))
            profit, paid = command.profits.get(account, ZERO), record.paid.get(account)
            cash += profit - (paid or ZERO)
            self._transfer(account, cash, positions, reason)
            bank.cash -= cash
            add_to(bank.positions, negated(positions))
            if profit != paid and (paid is not None or account in command.profits):
                self.call(market.emit, Scored, account, command.number, profit)
        self._transfer(BANK, bank.cash, bank.positions, reason)
        self.call(market.emit, RoundSettled, command.number, command.values)

    def _take_back(self, account: str, held: Balance) -> tuple[Number, dict[str, Number]]:
        """Undo the grants, and give the transfer that undoes the rest."""
        given = negated(held.granted_positions)
        if held.granted_cash or given or held.values:
            values: list[Number] | None = [] if held.values else None
            self.run(Grant(self.market.name, account, -held.granted_cash, given, values))
        traded = dict(held.positions)
        add_to(traded, given)
        return held.granted_cash - held.cash, negated(traded)

    def _transfer(self, account: str, cash: Number, moved: dict[str, Number], reason: str) -> None:
        if cash or any(moved.values()):
            self.call(self.market.transfer, account, cash, moved, reason)
