"""A comparison as a table, and as a page."""

from html import escape
from typing import Any

from walras.lab.compare.comparison import Cell, Comparison, Measured
from walras.lab.compare.estimates import Estimate
from walras.lab.compare.metrics import METRICS, Metric
from walras.lab.report import COLOURS, Chart, Noted, Page, readable


def caption(comparison: Comparison) -> str:
    seeds, first = len(comparison.seeds), comparison.designs[0]
    text = f"Means over {seeds} seed{'s' * (seeds > 1)}, ± 95% confidence."
    if len(comparison.designs) > 1:
        text += f" Under each: its difference from {first} on the same seeds, * if clear of zero."
    return text


def point_name(settings: dict[str, Any]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in settings.items())


def table_rows(cells: list[Cell]) -> list[tuple[str, list[Noted]]]:
    """For each metric, its label and what to show under each design."""
    return [
        (_label(metric), [_noted(cell.metrics[name], metric) for cell in cells])
        for name, metric in METRICS.items()
    ]


def warnings(comparison: Comparison) -> list[str]:
    """Refused commands mean that a design's figures may not say what they seem to."""
    refusals: dict[tuple[str, str], int] = {}
    for cell in comparison.results:
        for what, count in cell.refusals.items():
            refusals[cell.design, what] = refusals.get((cell.design, what), 0) + count
    return [f"{design} refused {count:,} × {what}." for (design, what), count in refusals.items()]


def comparison_report(comparison: Comparison) -> Page:
    changed = f" With {point_name(comparison.settings)}." if comparison.settings else ""
    page = Page(comparison.name, comparison.description + changed)
    points = comparison.points()
    page.section(
        " · ".join(comparison.designs),
        f"The same traders, values and news under each design. Means over {len(comparison.seeds)} "
        "seeds, with 95% confidence intervals.",
    )
    draw = _lines if len(points) > 1 else _bars
    page.charts(
        *(
            Chart(*draw(points, name), _label(metric), metric.meaning)
            for name, metric in METRICS.items()
            if any(cell.metrics[name].mean is not None for cell in comparison.results)
        )
    )
    for cells in points:
        page.section(point_name(cells[0].sweep) or "Paired differences", caption(comparison))
        page.table(["", *comparison.designs], [(label, *row) for label, row in table_rows(cells)])
    if refused := warnings(comparison):
        page.section("Refused commands", " ".join(refused))
    return page


def _label(metric: Metric) -> str:
    return f"{metric.label} ({metric.unit})" if metric.unit else metric.label


def _noted(measured: Measured, metric: Metric) -> Noted:
    difference = measured.difference
    if difference is None or difference.mean is None:
        return Noted(_interval(measured), "")
    note = f"{'+' * (difference.mean > 0)}{_interval(difference)}{'*' * abs(difference.sign)}"
    tone = {1: "better", -1: "worse", 0: ""}[difference.sign * metric.better]
    return Noted(_interval(measured), note, tone)


def _interval(estimate: Estimate) -> str:
    """Both numbers to the same place: the margin's second digit."""
    mean, margin = estimate.mean, estimate.margin
    if mean is None or not margin:
        return readable(mean)
    places = min(max(1 - int(f"{margin:.1e}".partition("e")[2]), 0), 4)
    return f"{mean:z,.{places}f} ± {margin:,.{places}f}"


def _series(cells: list[Cell], metric: str) -> dict[str, Any]:
    measured = [cell.metrics[metric] for cell in cells]
    margins = {"array": [each.margin for each in measured], "thickness": 1.2, "width": 4}
    return {"y": [each.mean for each in measured], "error_y": margins}


def _bars(points: list[list[Cell]], metric: str) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    (cells,) = points
    names = [escape(cell.design) for cell in cells]
    bars = {"type": "bar", "x": names, "marker": {"color": COLOURS * len(cells)}}
    return [bars | _series(cells, metric)], {"height": 210, "bargap": 0.35}


def _lines(points: list[list[Cell]], metric: str) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    sweeps = [cells[0].sweep for cells in points]
    labels = [escape(", ".join(map(str, sweep.values()))) for sweep in sweeps]
    traces = [
        {"name": escape(cells[0].design), "x": labels, "mode": "lines+markers"}
        | _series(list(cells), metric)
        for cells in zip(*points, strict=True)
    ]
    axis = {"type": "category", "title": {"text": escape(", ".join(sweeps[0]))}}
    return traces, {"xaxis": axis, "showlegend": True, "height": 320}
