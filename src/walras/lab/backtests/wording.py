"""A backtest's summary as sentences and tables, for the terminal and the report alike."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from walras.files.feeds.moments import clock
from walras.lab.backtests.performance import HORIZONS

Accounts = Mapping[str, dict[str, Any]]


class Sheet(NamedTuple):
    """The first `text` columns are words."""

    headings: list[str]
    rows: list[tuple[Any, ...]]
    text: int = 1


def span(summary: dict[str, Any]) -> str:
    times = f"from {clock(summary['start'])} to {clock(summary['end'])}"
    return f"{summary['messages']:,} messages, traded {times}"


def fidelity(summary: dict[str, Any]) -> Iterator[str]:
    """How true to the venue the replay was, as far as is known."""
    if (share := summary["agreement"]) is not None:
        yield (
            f"The recorded orders have the venue's best bid and offer after {percent(share)} "
            f"of {summary['judged']:,} events."
        )
        if (deep := summary["agreement_all_levels"]) != share:
            yield f"All levels agree after {percent(deep)}."
        if (line := summary["first_difference"]) is not None:
            yield f"The best level first differs after line {line:,}."
    if summary["corrections"]:
        yield f"The book file made {summary['corrections']:,} corrections."
    if summary["inferred"] or summary["stale"]:
        yield f"Orders inferred: {summary['inferred']:,}. Stale ones removed: {summary['stale']:,}."


def percent(share: float) -> str:
    """Rounded down, so that 100% means all."""
    return f"{math.floor(round(share * 10_000, 6)) / 100:g}%"


def market_volume(summary: dict[str, Any]) -> float:
    markets = summary["markets"].values()
    return float(sum(each["volume"] for one in markets for each in one["instruments"].values()))


def results(summary: dict[str, Any]) -> Sheet:
    rows, whole = [], market_volume(summary)
    for name, bot in summary["accounts"].items():
        counts = bot["orders"], bot["rejected"], bot["fills"], bot["volume"]
        share = percent(bot["volume"] / whole) if whole else None
        money = [f"{float(bot[key]):,.2f}" for key in ("fees", "profit", "drawdown")]
        rows.append((name, *counts, share, float(bot["position"]), *money))
    headings = ["Bot", "Orders", "Rejected", "Fills", "Volume", "Of market", "Position"]
    return Sheet([*headings, "Fees", "Profit", "Drawdown"], rows)


def shortfalls(accounts: Accounts) -> Sheet:
    rows = []
    for name, bot in accounts.items():
        figures = bot["shortfall"] or {}
        for side in filter(figures.__contains__, ("buy", "sell")):
            own = figures[side]
            row = [name, side, own["qty"], _fixed(own["price"], 4)]
            for key in "arrival", "vwap":
                row += [_fixed(figures[key], 4), _fixed(own[f"{key}_bps"], 2)]
            rows.append(tuple(row))
    against = ["Arrival", "Shortfall, bps", "VWAP", "Shortfall, bps"]
    return Sheet(["Bot", "Side", "Shares", "Mean price", *against], rows, 2)


def markouts(accounts: Accounts) -> Sheet:
    rows = []
    for name, bot in accounts.items():
        for role in "maker", "taker":
            if own := [row for row in bot["markouts"] if row["role"] == role]:
                bps = {row["seconds"]: _fixed(row["bps"], 2) for row in own}
                rows.append((name, role, own[0]["qty"], *map(bps.get, HORIZONS)))
    first, *later = (f"{each:g} s" for each in HORIZONS)
    return Sheet(["Bot", "As", "Shares", f"Markout in bps, {first}", *later], rows, 2)


def queues(accounts: Accounts) -> Sheet:
    rows = [
        (name, *bot["queue"].values()) for name, bot in accounts.items() if bot["queue"]["stays"]
    ]
    seconds = ["Median to fill, s", "90% within, s", "Median to withdrawal, s"]
    return Sheet(["Bot", "Stays in a queue", "Filled", *seconds], rows)


def _fixed(value: float | None, places: int) -> str | None:
    return None if value is None else f"{round(value, places) + 0.0:,.{places}f}"
