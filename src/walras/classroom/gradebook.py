"""The gradebook: a row for each account and round."""

import csv
import io
from collections.abc import Collection, Iterable, Mapping

from msgspec import Struct
from msgspec.structs import astuple

from walras.classroom.equilibrium import competitive_profit, endowment, equilibrium
from walras.classroom.played import Played
from walras.protocol import ZERO, Balance, Number


class Grade(Struct):
    """`possible` is the profit at the competitive price or, without private values, the best made.

    `rank` is among the people who played. `status` is the round's.
    """

    account: str
    round: int
    title: str
    status: str
    bot: bool
    role: str
    values: list[Number]
    trades: int | None
    profit: Number
    possible: Number | None = None
    rank: int | None = None
    student_id: str = ""


ABSENT = "absent"


def grades(
    played: Played, values: Mapping[str, Number], people: Iterable[str], bots: Collection[str]
) -> list[Grade]:
    """One round's rows. `values` are the true ones that may be shown while it is not settled."""
    values = values if played.home.values is None else played.home.values
    profits = {} if played.is_void else played.profits(values)
    rows = []
    for account in dict.fromkeys([*people, *played.balances]):
        balance, hand = played.balances.get(account), played.hands.get(account)
        role = hand.role if hand else "trader" if balance else ABSENT
        own = balance.values.get(played.settings.symbol, []) if balance else []
        about = account, played.number, played.round.title, played.state, account in bots
        rows.append(
            Grade(*about, role, own, played.trade_counts[account], profits.get(account, ZERO))
        )
    if not played.is_void:
        _judge(rows, played.balances)
    return _in_order(rows)


def standings(
    ledger: Mapping[str, Balance],
    prices: Mapping[str, Number],
    people: Iterable[str],
    bots: Collection[str],
    *,
    practice: bool,
) -> list[Grade]:
    """The rows where no round is scored, or none yet: all that has happened, as one round."""
    about = (0, "Practice", "practice") if practice else (1, "", "open")
    rows = []
    for account in dict.fromkeys([*people, *ledger]):
        balance = ledger.get(account, Balance())
        dealt = [name for name, values in balance.values.items() if values]
        roles = {"seller" if endowment(balance, name) else "buyer" for name in dealt}
        values = [value for name in dealt for value in balance.values[name]]
        role = roles.pop() if len(roles) == 1 else "trader"
        profit = balance.profit(prices)
        rows.append(Grade(account, *about, account in bots, role, values, None, profit))
    if not practice:
        _judge(rows, ledger)
    return _in_order(rows)


def _judge(rows: list[Grade], balances: Mapping[str, Balance]) -> None:
    present = [row for row in rows if row.role != ABSENT]
    profits = sorted((row.profit for row in present if not row.bot), reverse=True)
    ranks = {profit: place for place, profit in reversed(list(enumerate(profits, 1)))}
    competitive: dict[str, Number] = {}
    for instrument in {name for each in balances.values() for name in each.values}:
        dealt = {name: each for name, each in balances.items() if each.values.get(instrument)}
        found = equilibrium(instrument, list(dealt.values()), ZERO)
        for name, balance in dealt.items():
            gain = competitive_profit(instrument, balance, found)
            competitive[name] = competitive.get(name, ZERO) + gain
    for row in present:
        row.possible = competitive.get(row.account, None if row.bot else max([ZERO, *profits[:1]]))
        row.rank = None if row.bot else ranks[row.profit]


def _in_order(rows: list[Grade]) -> list[Grade]:
    return sorted(rows, key=lambda row: (row.bot, row.account.casefold()))


def gradebook_csv(rows: Iterable[Grade]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(Grade.__struct_fields__)
    writer.writerows(map(_cell, astuple(row)) for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list):
        return " ".join(map(str, value))
    # A student chooses a name, and a spreadsheet would run one that looks like a formula.
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@")) else value
