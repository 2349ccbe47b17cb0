"""The report of a backtest."""

from collections.abc import Mapping
from html import escape
from itertools import cycle
from typing import Any

import numpy as np

from walras.lab.backtests import wording
from walras.lab.backtests.performance import HORIZONS, Performance
from walras.lab.report.page import COLOURS, Chart, Page
from walras.lab.report.timeline import Timeline
from walras.lab.tables import Tables

MAX_FILLS = 4000
"""Of one bot on the price chart."""

_CAVEAT = (
    "The recorded traders never react to a bot: trust a result less as its share of the market's "
    "volume grows. Positions count at the last trade's price."
)
_SHORTFALL = (
    "What the fills cost beyond a benchmark, before fees, so less is better. Arrival is the "
    "midpoint that the bot's first order met. VWAP is the market's, from then to its last fill."
)
_MARKOUTS = (
    "The gain from a fill's price to the midpoint some time later, before fees and weighted by "
    "size. A maker's line that falls shows adverse selection."
)
_QUEUE = (
    "A stay begins when an order rests or goes to the back. It ends with its first fill, or when "
    "it is cancelled or moved."
)
_WAITS = {"< 0.01": 0.01, "< 0.1": 0.1, "< 1": 1, "< 10": 10, "< 100": 100, "longer": np.inf}
_STRAY = 0.02  # Of a bot's volume. The markout of so few fills is noise, and would set the scale.
_DAY = 86_400

Trace = dict[str, Any]


def backtest_report(
    summary: dict[str, Any], tables: Tables, bots: Mapping[str, Performance]
) -> Page:
    conditions = f"Seed {summary['seed']}, digest {summary['digest'][:12]}."
    page = Page(summary["name"], f"A backtest: {wording.span(summary)}. {conditions}")
    page.notes(summary["warnings"])
    accounts, drawn = summary["accounts"], _Drawing(summary, bots)
    if bots:
        page.section("Results", _CAVEAT)
        page.table(*wording.results(summary))
        page.charts(drawn.path("profit", "Profit", "After fees."))
        position = drawn.path("position", "Position", "In shares.")
        page.charts(position, drawn.path("drawdown", "Drawdown", "The fall from the peak.", -1))
    page.section("Prices and fills" if bots else "Prices")
    page.charts(drawn.prices(Timeline(tables, summary["start"], summary["end"])))
    if (sheet := wording.shortfalls(accounts)).rows:
        page.section("Shortfall", _SHORTFALL)
        page.table(*sheet)
    if (sheet := wording.markouts(accounts)).rows:
        page.section("Markouts", _MARKOUTS)
        page.charts(drawn.markouts())
        page.table(*sheet)
    if (sheet := wording.queues(accounts)).rows:
        page.section("Time in the queue", _QUEUE)
        page.charts(drawn.waits("filled", "To a fill"), drawn.waits("withdrawn", "To withdrawal"))
        page.table(*sheet)
    if fidelity := " ".join(wording.fidelity(summary)):
        page.section("The replay", fidelity)
    if minutes := summary["agreement_by_minute"]:
        page.charts(drawn.agreement(minutes))
    return page


class _Drawing:
    """Times are the recording's own, and a bot keeps its colour."""

    def __init__(self, summary: dict[str, Any], bots: Mapping[str, Performance]) -> None:
        self._bots = [
            (escape(name, quote=False), colour, bot)
            for (name, bot), colour in zip(bots.items(), cycle(COLOURS))
        ]
        self._axis: Trace = {"type": "date", "range": _times([summary["start"], summary["end"]])}
        self._axis["hoverformat"] = "%H:%M:%S.%L"
        if summary["start"] < _DAY:  # It has no dates.
            self._axis["tickformat"] = "%H:%M:%S"

    def path(self, key: str, title: str, note: str, sign: int = 1) -> Chart:
        traces = [
            _line(name, bot.paths["t"], sign * bot.paths[key], colour)
            for name, colour, bot in self._bots
        ]
        return Chart(traces, {"xaxis": self._axis, "hovermode": "x unified"}, title, note)

    def prices(self, timeline: Timeline) -> Chart:
        quotes = {"Bid": timeline.bids, "Ask": timeline.asks}
        traces = [
            _line(name, timeline.times, path, "#b4bdc9", 1)
            for name, paths in quotes.items()
            for path in paths.values()
        ]
        for path in timeline.prices.values():
            traces.append(_line("Last trade", timeline.times, path, "#5d6b7c", 1))
        note = ""
        for name, colour, bot in self._bots:
            fills = bot.fills
            if (step := -(-len(fills["t"]) // MAX_FILLS)) > 1:
                note += f"One in {step} of the fills of {name} is shown. "
            for verb, sign, symbol in (
                ("buys", 1, "triangle-up"),
                ("sells", -1, "triangle-down-open"),
            ):
                if len(rows := np.flatnonzero(fills["sign"] == sign)[:: step or 1]):
                    marks = {"x": _times(fills["t"][rows]), "y": fills["price"][rows].tolist()}
                    marks["text"] = [f"{qty:,.0f} shares" for qty in fills["qty"][rows]]
                    style = {"color": colour, "symbol": symbol, "size": 7, "opacity": 0.8}
                    traces.append(
                        {"name": f"{name} {verb}", "mode": "markers", "marker": style} | marks
                    )
        return Chart(traces, {"height": 440, "xaxis": self._axis}, note=note)

    def markouts(self) -> Chart:
        traces = []
        for name, colour, bot in self._bots:
            for role, dash in ("maker", "solid"), ("taker", "dot"):
                rows = [row for row in bot.figures["markouts"] if row["role"] == role]
                if rows and rows[0]["qty"] >= _STRAY * bot.figures["volume"]:
                    points = {
                        "x": [row["seconds"] for row in rows],
                        "y": [row["bps"] for row in rows],
                    }
                    line = {"color": colour, "dash": dash}
                    traces.append({"name": f"{name} as {role}", "line": line} | points)
        after = {"type": "log", "tickvals": HORIZONS, "title": {"text": "seconds after the fill"}}
        gain = {"title": {"text": "basis points"}, "rangemode": "tozero"}
        return Chart(traces, {"height": 300, "xaxis": after, "yaxis": gain, "showlegend": True})

    def waits(self, outcome: str, title: str) -> Chart:
        traces = []
        for name, colour, bot in self._bots:
            counts, _ = np.histogram(getattr(bot.stays, outcome), [0, *_WAITS.values()])
            bars = {"type": "bar", "name": name, "marker": {"color": colour}}
            if counts.any():
                traces.append(bars | {"x": list(_WAITS), "y": counts.tolist()})
        layout = {"xaxis": {"type": "category"}, "showlegend": True}
        return Chart(traces, layout, title, "Stays, by their seconds.")

    def agreement(self, minutes: list[list[int]]) -> Chart:
        starts, judged, agreed = np.array(minutes).T
        shares = 100 * agreed / judged
        line = _line("Agreement", [*starts, starts[-1] + 60], [*shares, shares[-1]], COLOURS[2])
        layout = {"xaxis": self._axis, "yaxis": {"ticksuffix": "%"}}
        return Chart([line], layout, "Agreement with the venue's best level, by the minute")


def _times(seconds: Any) -> Any:
    """Plotly would read a number in the browser's time zone."""
    return np.rint(np.multiply(seconds, 1000)).astype("datetime64[ms]").astype(str).tolist()


def _line(name: str, times: Any, values: Any, colour: str, width: float = 1.5) -> Trace:
    points = {"x": _times(times), "y": np.round(values, 6).tolist()}
    style = {"color": colour, "width": width, "shape": "hv"}
    return {"name": name, "mode": "lines", "line": style} | points
