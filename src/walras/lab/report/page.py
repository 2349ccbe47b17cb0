"""A page of tiles, tables and charts that needs no network. All text given to it is escaped."""

import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

from walras.protocol import to_json

COLOURS = ["#2563c9", "#e07b1a", "#12805c", "#9350c7", "#c2362f", "#0f98b0", "#8a6d3b", "#5d6b7c"]

_AXIS = {"gridcolor": "#edf0f4", "zerolinecolor": "#c9d0da", "automargin": True}
_LAYOUT = {
    "font": {"family": "Inter, system-ui, Helvetica, Arial, sans-serif", "color": "#5d6b7c"},
    "colorway": COLOURS,
    "margin": {"l": 10, "r": 10, "t": 14, "b": 10},
    "legend": {"orientation": "h", "x": 0, "y": 1.0, "yanchor": "bottom"},
    "xaxis": _AXIS,
    "yaxis": _AXIS,
}
_DRAW = """
for (const data of document.querySelectorAll("script.chart")) {
  const {traces, layout} = JSON.parse(data.textContent);
  const options = {responsive: true, displayModeBar: false};
  Plotly.newPlot(data.previousElementSibling, traces, layout, options);
}
"""


class Chart(NamedTuple):
    """Plotly traces and layout, as plain data. Plotly reads tags in labels: `escape` names."""

    traces: list[dict[str, Any]]
    layout: dict[str, Any]
    title: str = ""
    note: str = ""


class Noted(NamedTuple):
    """A table's cell with a second, smaller line. `tone` is `better`, `worse` or empty."""

    text: str
    note: str
    tone: str = ""


class Page:
    def __init__(self, title: str, subtitle: str = "") -> None:
        self._title, self._subtitle = escape(title), escape(subtitle)
        self._parts: list[str] = []

    def section(self, heading: str, text: str = "") -> None:
        self._parts.append(f"<h2>{escape(heading)}</h2>")
        if text:
            self._parts.append(f"<p>{escape(text)}</p>")

    def notes(self, lines: Iterable[str], *, plain: bool = False) -> None:
        """Paragraphs, which stand out on a card unless they are `plain`."""
        if text := "".join(f"<p>{escape(line)}</p>" for line in lines):
            self._parts.append(f'<div class="notes{"" if plain else " card"}">{text}</div>')

    def tiles(self, figures: Mapping[str, object]) -> None:
        tiles = (
            f'<div class="card"><b>{escape(readable(value))}</b><span>{escape(label)}</span></div>'
            for label, value in figures.items()
        )
        self._parts.append(f'<div class="tiles">{"".join(tiles)}</div>')

    def table(
        self, headings: Sequence[str], rows: Iterable[Sequence[object]], text: int = 1
    ) -> None:
        """The first `text` columns are set left, and the others right."""

        def line(tag: str, cells: Sequence[object]) -> str:
            starts = [f'<{tag} class="text">'] * text + [f"<{tag}>"] * len(cells)
            pairs = zip(starts, map(_cell, cells), strict=False)
            return f"<tr>{''.join(f'{start}{cell}</{tag}>' for start, cell in pairs)}</tr>"

        head, body = line("th", headings), "".join(line("td", row) for row in rows)
        self._parts.append(
            f'<div class="card"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'
        )

    def charts(self, *charts: Chart) -> None:
        """One chart takes the whole width, and several share it."""
        cards = "".join(map(_card, charts))
        self._parts.append(cards if len(charts) == 1 else f'<div class="grid">{cards}</div>')

    def write(self, path: Path) -> None:
        style = files("walras.lab.report").joinpath("report.css").read_text("utf-8")
        plotly = files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8")
        path.write_text(
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>{self._title} · Walras</title><style>{style}</style></head><body>\n"
            f'<header><div><p class="brand">WALRAS</p><h1>{self._title}</h1>'
            f"<p>{self._subtitle}</p></div></header>\n<main>{''.join(self._parts)}</main>\n"
            f"<script>{plotly}</script><script>{_DRAW}</script></body></html>\n",
            "utf-8",
        )


def readable(value: object) -> str:
    """A number as people read it: grouped digits, and no more decimals than its size calls for."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "–"
    if isinstance(value, int):
        return f"{value:,}"
    if not isinstance(value, float):
        return str(value)
    if abs(value) >= 1e4 or value.is_integer():
        return f"{value + 0.0:,.0f}"
    return f"{value:,.2f}" if abs(value) >= 1 else f"{value:.3g}"


def _cell(value: object) -> str:
    if isinstance(value, Noted):
        return (
            f'{escape(value.text)}<small class="{escape(value.tone)}">{escape(value.note)}</small>'
        )
    return escape(readable(value))


def _card(chart: Chart) -> str:
    layout = {"template": {"layout": _LAYOUT}, "height": 260} | chart.layout
    data = to_json({"traces": chart.traces, "layout": layout}).decode().replace("<", "\\u003c")
    return (
        f'<div class="card"><h3>{escape(chart.title)}</h3><p>{escape(chart.note)}</p>'
        f'<div style="height: {layout["height"]}px"></div>'
        f'<script class="chart" type="application/json">{data}</script></div>'
    )
