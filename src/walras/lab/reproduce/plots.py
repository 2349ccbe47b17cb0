"""The studies' charts: a formula is a line, a simulation is dots, and a paper is diamonds."""

from collections.abc import Iterable, Sequence
from typing import Any

from walras.lab.compare.estimates import Estimate
from walras.lab.report import COLOURS, Chart
from walras.lab.reproduce.rows import Printed, Row

Trace = dict[str, Any]
Place = float | str

_INK = "#1b2430"


def line(
    name: str, x: Iterable[Place], y: Iterable[float | None], colour: int = 0, dash: str = "solid"
) -> Trace:
    style = {"color": COLOURS[colour], "width": 1.6, "dash": dash}
    return _trace(name, x, y) | {"mode": "lines", "line": style}


def dots(name: str, x: Iterable[Place], y: Iterable[Estimate | float], colour: int = 0) -> Trace:
    points = [each if isinstance(each, Estimate) else Estimate(each, None, None) for each in y]
    trace = _trace(name, x, (point.mean for point in points))
    trace |= {"mode": "markers", "marker": {"color": COLOURS[colour], "size": 6}}
    if any(margins := [point.margin for point in points]):
        trace["error_y"] = {"array": margins, "thickness": 1.2, "width": 3}
    return trace


def bars(name: str, x: Iterable[Place], y: Iterable[float | None], colour: int = 0) -> Trace:
    style = {"color": COLOURS[colour], "opacity": 0.28}
    return _trace(name, x, y) | {"type": "bar", "marker": style}


def diamonds(x: Iterable[Place], y: Iterable[float], name: str = "Paper") -> Trace:
    style = {"color": _INK, "size": 11, "symbol": "diamond-open"}
    return _trace(name, x, y) | {"mode": "markers", "marker": style}


def simulated(name: str, x: Iterable[Place], rows: Sequence[Row], colour: int = 0) -> Trace:
    return dots(name, x, (each.simulated for each in rows), colour)


def three_ways(x: Sequence[Place], rows: Sequence[Row]) -> list[Trace]:
    """The rows' formula, simulation and paper. Places that are names get bars, not a line."""
    draw = bars if isinstance(x[0], str) else line
    traces = [simulated("Simulated", x, rows)]
    if any(each.formula is not None for each in rows):
        traces.insert(0, draw("Formula", x, (each.formula for each in rows)))
    pairs = zip(x, (each.paper for each in rows), strict=True)
    if figures := {place: paper.value for place, paper in pairs if isinstance(paper, Printed)}:
        traces.append(diamonds(figures, figures.values()))
    return traces


def gains(name: str, x: Sequence[float], rows: Sequence[Row], colour: int = 0) -> Trace:
    """A deviation test, joined up through the strategy itself: no deviation, and no gain."""
    points = dict(zip(x, (each.simulated for each in rows), strict=True))
    points.setdefault(0, Estimate(0.0, None, None))
    trace = dots(name, sorted(points), (points[place] for place in sorted(points)), colour)
    return trace | {"mode": "lines+markers", "line": {"width": 1, "dash": "dot"}}


def chart(title: str, across: str, up: str, traces: Iterable[Trace], log: str = "") -> Chart:
    """`log` names the axes that are logarithmic: `x`, `y` or `xy`."""
    drawn = list(traces)
    layout: dict[str, Any] = {"height": 320, "showlegend": True, "barmode": "overlay"}
    layout["legend"] = {"font": {"size": 11}}
    for axis, text in (("x", across), ("y", up)):
        scale = {"type": "log", "dtick": 1} if axis in log else {}
        layout[f"{axis}axis"] = {"title": {"text": text, "standoff": 8}} | scale
    if log == "x":
        layout["xaxis"]["tickvals"] = drawn[0]["x"]
    if isinstance(drawn[0]["x"][0], str):
        layout["xaxis"]["type"] = "category"
    return Chart(drawn, layout, title)


def _trace(name: str, x: Iterable[Place], y: Iterable[float | None]) -> Trace:
    """A trace without a name stays out of the legend."""
    return {"name": name, "showlegend": bool(name), "x": list(x), "y": list(y)}
