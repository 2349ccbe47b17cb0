"""A report as rows of text, and as Plotly charts in plain data."""

from typing import Any

from msgspec.structs import astuple

from walras.clients.load.report import Latency, Report, Sample

Table = tuple[list[str], list[list[str]]]
Figure = tuple[list[dict[str, Any]], dict[str, Any], str, str]

_PERCENTILES = ["p50 ms", "p90 ms", "p99 ms", "p99.9 ms", "Max ms"]
_BUSY_TESTER = 0.85


def progress_line(sample: Sample) -> str:
    p50, _, p99, *_ = _cells(sample.latency_ms)
    return (
        f"{sample.t:5.0f} s  asked {sample.rate or 0:,.0f}/s  answered {sample.throughput:,.0f}/s  "
        f"p50 {p50} ms  p99 {p99} ms  waiting {sample.waiting:,}"
    )


def tables(report: Report) -> list[Table]:
    steps = [
        [
            f"{step.rate or 0:,.0f}",
            f"{step.throughput:,.0f}",
            *_cells(step.latency_ms),
            f"{sum(step.rejections.values()):,}",
        ]
        for step in report.steps
    ]
    batches = [
        [each.market, f"{each.count:,}", f"{each.late:,}", *_cells(each.lateness_ms)]
        for each in report.batches
    ]
    both = [
        (["Asked/s", "Answered/s", *_PERCENTILES, "Rejected"], steps),
        (["Market", "Batches", "Late", *_PERCENTILES], batches),
    ]
    return [table for table in both if table[1]]


def findings(report: Report) -> list[str]:
    lines = [f"Sent {report.sent:,} orders to {', '.join(report.markets)}: {report.fills:,} fills."]
    if report.rejections:
        counts = ", ".join(f"{code} {count:,}" for code, count in report.rejections.items())
        lines.append(f"Rejections: {counts}.")
    if report.resent or report.reconnections:
        lines.append(
            f"Reconnected {report.reconnections:,} times, and resent {report.resent:,} orders."
        )
    if unsent := sum(step.unsent for step in report.steps):
        lines.append(f"The run ended with {unsent:,} orders unsent.")
    if report.saturation is not None:
        lines.append(f"Saturated: at best {report.saturation:,.0f} orders a second were answered.")
    if any(step.tester_cpu > _BUSY_TESTER for step in report.steps):
        lines.append("The tester used a whole core, so it may be the limit. Run several.")
    if report.reconciled:
        lines.append("Reconciled: each order was answered once, and the fills equal the ledger.")
    return lines + [f"NOT RECONCILED: {problem}" for problem in report.problems]


def figures(report: Report) -> list[Figure]:
    """Each is traces, a layout, a title and a note."""
    samples, times = report.timeline, [sample.t for sample in report.timeline]
    rates = [
        _line("Asked", times, [sample.rate for sample in samples]) | {"line": {"dash": "dot"}},
        _line("Answered", times, [sample.throughput for sample in samples]),
    ]
    latencies = _percentiles(times, [sample.latency_ms for sample in samples])
    charts = [
        (rates, _axes("Seconds", "Orders a second", "linear"), "Throughput", "Second by second."),
        (latencies, _axes("Seconds", "ms"), "Latency", "From when each order was due."),
    ]
    if len(steps := report.steps) > 1:
        curve = _percentiles([step.throughput for step in steps], [s.latency_ms for s in steps])
        axes = _axes("Orders answered a second", "ms")
        charts.append((curve, axes, "Latency against load", "One point for each step."))
    return charts


def _cells(latency: Latency | None) -> list[str]:
    if latency is None:
        return ["–"] * len(_PERCENTILES)
    return [f"{value:,.1f}" if value < 100 else f"{value:,.0f}" for value in astuple(latency)]


def _percentiles(places: list[float], latencies: list[Latency | None]) -> list[dict[str, Any]]:
    return [
        _line(label, places, [latency and getattr(latency, name) for latency in latencies])
        for label, name in (("p50", "p50"), ("p99", "p99"), ("p99.9", "p999"))
    ]


def _line(name: str, x: list[float], y: list[Any]) -> dict[str, Any]:
    return {"name": name, "x": x, "y": y, "mode": "lines+markers", "marker": {"size": 4}}


def _axes(across: str, up: str, scale: str = "log") -> dict[str, Any]:
    return {
        "xaxis": {"title": {"text": across}, "rangemode": "tozero"},
        "yaxis": {"title": {"text": up}, "type": scale, "rangemode": "tozero"}
        | ({"dtick": "D2", "minorloglabels": "complete"} if scale == "log" else {}),
    }
