"""The report of one run, in virtual time or live."""

from datetime import UTC, datetime
from html import escape
from typing import Any

import numpy as np

from walras.lab.report.page import COLOURS, Chart, Page, readable
from walras.lab.report.timeline import Timeline
from walras.lab.tables import Tables

MAX_CHARTS = 4
"""Of one market's instruments. A flow market can have thousands."""
MAX_ROWS = 25

_LIVE_FROM = 1e9  # Instants above this are Unix times.
_UNITS = {"hours": 3600.0, "minutes": 60.0, "seconds": 1.0}


def run_report(summary: dict[str, Any], tables: Tables) -> Page:
    start, end, markets = summary["start"], summary["end"], summary["markets"]
    page = Page(summary["name"], f"{summary['description']} {_conditions(summary)}".strip())
    traded = [each for market in markets.values() for each in market["instruments"].values()]
    page.tiles(
        {
            "markets": len(markets),
            "orders": sum(market["orders"] for market in markets.values()),
            "trades": sum(each["trades"] for each in traded),
            "volume": sum(each["volume"] for each in traded),
            "accounts that traded": sum(
                group["accounts"] for group in summary["groups"].values() if group["volume"]
            ),
            "events": summary["events"],
        }
    )
    news = next(tables.pieces("news"), None)
    headlines = [] if news is None else news.slice(0, MAX_ROWS).to_pylist()
    timeline = Timeline(tables, start, end)
    for name, market in markets.items():
        _add_market(page, name, market, timeline, _Clock(start, end), headlines)
    if headlines:
        page.section("News", f"The first {MAX_ROWS}." if len(headlines) == MAX_ROWS else "")
        rows = [
            (each["headline"], each["instrument"], each["t"] - start, each["change"])
            for each in headlines
        ]
        page.table(["Headline", "Instrument", "Seconds in", "Change in value"], rows, text=2)
    if summary["groups"]:
        _add_accounts(page, summary["groups"], tables)
    return page


def _conditions(summary: dict[str, Any]) -> str:
    length = f"{readable(float(summary['end'] - summary['start']))} seconds"
    if "seed" in summary:
        return f"{length} of virtual time, seed {summary['seed']}, digest {summary['digest'][:12]}."
    if summary["start"] < _LIVE_FROM:
        return f"{length}."
    return f"{length} from {datetime.fromtimestamp(summary['start'], UTC):%Y-%m-%d %H:%M:%S} UTC."


class _Clock:
    """Time since the start, in the unit that suits the run's length."""

    def __init__(self, start: float, end: float) -> None:
        self.unit = next(
            (name for name, size in _UNITS.items() if end - start > 4 * size), "seconds"
        )
        self._start = start

    def read(self, times: Any) -> Any:
        return np.round((np.asarray(times) - self._start) / _UNITS[self.unit], 6).tolist()


def _add_market(
    page: Page,
    name: str,
    market: dict[str, Any],
    timeline: Timeline,
    clock: _Clock,
    headlines: list[dict[str, Any]],
) -> None:
    instruments = sorted(market["instruments"].items(), key=lambda item: -item[1]["volume"])
    facts = [f"{market[count]:,} {count}" for count in ("orders", "cancelled", "rejected")]
    if market["spread"] is not None:
        facts.append(f"mean spread {readable(market['spread'])}")
    if not instruments:
        facts.append("no trades")
    if len(instruments) > MAX_ROWS:
        facts.append(f"the {MAX_ROWS} busiest of {len(instruments):,} instruments")
    page.section(f"{name} · {market['design']}", ", ".join(facts) + ".")
    for instrument, _ in instruments[:MAX_CHARTS]:
        shocks = [each["t"] for each in headlines if each["instrument"] == instrument]
        chart = _price_chart(name, instrument, timeline, clock, shocks)
        page.charts(chart._replace(title=instrument if len(instruments) > 1 else ""))
    if instruments:
        keys = "trades", "volume", "open", "high", "low", "last", "vwap"
        rows = [(each, *(figures[key] for key in keys)) for each, figures in instruments[:MAX_ROWS]]
        page.table(["Instrument", *(key.capitalize() for key in keys[:-1]), "VWAP"], rows)


def _price_chart(
    market: str, instrument: str, timeline: Timeline, clock: _Clock, shocks: list[float]
) -> Chart:
    times = clock.read(timeline.times)

    def line(name: str, path: Any, colour: str, width: float, **more: object) -> dict[str, Any]:
        style = {"color": colour, "width": width, "shape": "hv"}
        return {"name": name, "x": times, "y": path.tolist(), "mode": "lines", "line": style} | more

    traces = []
    if (market,) in timeline.bids:
        shared = {"legendgroup": "quotes"}
        traces.append(line("Bid", timeline.bids[market,], "#a9c3ec", 1, **shared))
        traces.append(line("Ask", timeline.asks[market,], "#a9c3ec", 1, **shared))
    traces.append(line("Last trade", timeline.prices[market, instrument], COLOURS[0], 1.5))
    if (instrument,) in timeline.values:
        traces.append(line("Value", timeline.values[instrument,], COLOURS[1], 1.5))
    volumes = timeline.volumes[market, instrument].tolist()
    bars = {"type": "bar", "name": "Volume", "yaxis": "y2", "marker": {"color": "#9aa7b8"}}
    traces.append(bars | {"x": clock.read(timeline.bar_times), "y": volumes})
    dotted = {
        "type": "line",
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "line": {"dash": "dot", "width": 1},
    }
    layout = {
        "height": 400,
        "hovermode": "x unified",
        "legend": {"traceorder": "normal"},
        "xaxis": {"title": {"text": clock.unit}, "anchor": "y2", "range": [0, times[-1]]},
        "yaxis": {"domain": [0.24, 1], "title": {"text": "price"}},
        "yaxis2": {"domain": [0, 0.18], "title": {"text": "volume"}},
        "shapes": [dotted | {"x0": at, "x1": at} for at in clock.read(shocks)],
    }
    return Chart(traces, layout)


def _add_accounts(page: Page, groups: dict[str, dict[str, float]], tables: Tables) -> None:
    page.section(
        "Profit",
        "Positions count at private values where there are any, and otherwise at the last price. "
        "Accounts that differ only by a number make one group.",
    )
    largest = sorted(groups, key=lambda name: -abs(groups[name]["profit"]))[:MAX_ROWS]
    names = sorted(largest, key=lambda name: groups[name]["profit"])
    profits = [groups[name]["profit"] for name in names]
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": profits,
        "y": [escape(name, quote=False) for name in names],
        "marker": {"color": [COLOURS[2] if profit >= 0 else COLOURS[4] for profit in profits]},
    }
    layout = {"height": 60 + 28 * len(names), "yaxis": {"type": "category", "ticksuffix": "  "}}
    page.charts(Chart([bars], layout))
    rows = [(name, *groups[name].values()) for name in reversed(names)]
    page.table(["Group", "Accounts", "Volume", "Profit"], rows)
    accounts = sorted(tables["accounts"].to_pylist(), key=lambda row: -row["profit"])
    if len(accounts) > len(names) + 1:
        page.section("The most profitable accounts")
        leaders = [tuple(row.values()) for row in accounts[:10]]
        page.table(["Account", "Cash", "Fees", "Profit"], leaders)
