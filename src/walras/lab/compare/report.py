"""A comparison as a page."""

from collections.abc import Callable, Iterable
from html import escape
from typing import Any

import walras.lab.compare.wording as wording
from walras.lab.compare.metrics import METRICS, WELFARE, metric_of
from walras.lab.compare.results import Cell, Results
from walras.lab.report import COLOURS, Chart, Page, readable

Figure = tuple[list[dict[str, Any]], dict[str, Any]]


def comparison_report(results: Results) -> Page:
    changed = f" With {wording.point_name(results.settings)}." if results.settings else ""
    page = Page(results.name, results.description + changed)
    how = "who adapt to" if wording.is_adapted(results) else "with fixed rules under"
    page.section("Welfare", f"The same values, needs and news, for traders {how} each design.")
    page.notes([*wording.verdicts(results), *wording.warnings(results)])
    _charts(page, results, ("efficiency", "delay_cost", "inventory_cost"))
    _tables(page, results, wording.welfare_rows)
    page.notes([wording.caption(results)], plain=True)
    page.section("The market")
    _charts(page, results, (name for name in METRICS if name not in WELFARE))
    _tables(page, results, wording.market_rows)
    if any(cell.strategies for cell in results.results):
        page.section("Strategies played", wording.strategy_caption(results))
        _tables(page, results, wording.strategy_rows)
    page.section("What differs beyond the rules")
    page.notes(wording.remarks(results) or ["Nothing."], plain=True)
    _nearby(page, results)
    return page


def _charts(page: Page, results: Results, names: Iterable[str]) -> None:
    points = results.points()
    draw = _lines if len(points) > 1 else _bars
    page.charts(
        *(
            Chart(*draw(points, name), wording.label(METRICS[name]), METRICS[name].meaning)
            for name in names
            if any(cell.metrics[name].mean for cell in results.results)
        )
    )


def _tables(page: Page, results: Results, rows: Callable[[list[Cell]], wording.Rows]) -> None:
    for cells in results.points():
        headings = [wording.point_name(cells[0].sweep), *results.designs]
        page.table(headings, [(label, *row) for label, row in rows(cells)])


def _nearby(page: Page, results: Results) -> None:
    rows = [
        (
            wording.where(cell),
            wording.label(metric_of(name)),
            ", ".join(each.nearby.reversed_by),
            each.mean,
            f"{readable(each.nearby.low)} to {readable(each.nearby.high)}",
        )
        for cell in results.results
        for name, each in cell.differences().items()
        if each.nearby
    ]
    if rows:
        page.section(
            "The findings under nearby rules",
            "Each group in turn moves one parameter to its next option, under both designs, and "
            "nobody answers. The shift is measured on the first few seeds.",
        )
        page.table(["Design", "Finding", "Reversed by", "Difference", "Nearby"], rows, text=3)


def _series(cells: list[Cell], metric: str) -> dict[str, Any]:
    measured = [cell.metrics[metric] for cell in cells]
    errors = {
        "array": [_gap(each.high, each.mean) for each in measured],
        "arrayminus": [_gap(each.mean, each.low) for each in measured],
    }
    style = {"symmetric": False, "thickness": 1.2, "width": 4}
    return {"y": [each.mean for each in measured], "error_y": errors | style}


def _gap(high: float | None, low: float | None) -> float | None:
    return None if high is None or low is None else high - low


def _bars(points: list[list[Cell]], metric: str) -> Figure:
    (cells,) = points
    names = [escape(cell.design) for cell in cells]
    bars = {"type": "bar", "x": names, "marker": {"color": COLOURS * len(cells)}}
    return [bars | _series(cells, metric)], {"height": 210, "bargap": 0.35}


def _lines(points: list[list[Cell]], metric: str) -> Figure:
    sweeps = [cells[0].sweep for cells in points]
    labels = [escape(", ".join(map(str, sweep.values()))) for sweep in sweeps]
    traces = [
        {"name": escape(cells[0].design), "x": labels, "mode": "lines+markers"}
        | _series(list(cells), metric)
        for cells in zip(*points, strict=True)
    ]
    axis = {"type": "category", "title": {"text": escape(", ".join(sweeps[0]))}}
    return traces, {"xaxis": axis, "showlegend": True, "height": 320}
