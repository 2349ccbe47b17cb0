"""A comparison in words and table rows, for the terminal and the page alike."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from walras.lab.compare.estimates import Estimate
from walras.lab.compare.metrics import METRICS, WELFARE, Metric, metric_of
from walras.lab.compare.results import Cell, Measured, Played, Results, Search
from walras.lab.compare.search import option_text
from walras.lab.report import Noted, readable

_UNSEEN = 5e-5

Rows = list[tuple[str, list[Noted]]]
"""For each row its label, and what to show under each design."""


def caption(results: Results) -> str:
    seeds, first = len(results.seeds), results.designs[0]
    fresh = " that the search never saw" * is_adapted(results)
    text = f"Means over {seeds} seed{'s' * (seeds > 1)}{fresh}, with 95% intervals."
    differences = [each for cell in results.results for each in cell.differences().values()]
    if not differences:
        return text
    tests = sum(each.p is not None for each in differences)
    text += (
        f" Under each: its difference from {first} on the same seeds. * marks a finding: clear of "
        f"zero at 5% after allowing for all {tests} comparisons (Holm)."
    )
    if any(each.nearby for each in differences):
        return f"{text} † marks one that reverses under a nearby choice of the traders' rules."
    untried = " None was tried under nearby choices of the traders' rules."
    return text + untried * any(each.finding for each in differences)


def is_adapted(results: Results) -> bool:
    return any(cell.search for cell in results.results)


def point_name(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {value}"[:80] for key, value in settings.items())


def label(metric: Metric) -> str:
    return f"{metric.label} ({metric.unit})" if metric.unit else metric.label


def welfare_rows(cells: list[Cell]) -> Rows:
    return _rows(cells, [*WELFARE, *(f"payoff.{group}" for group in cells[0].payoffs)])


def market_rows(cells: list[Cell]) -> Rows:
    return _rows(cells, (name for name in METRICS if name not in WELFARE))


def strategy_rows(cells: list[Cell]) -> Rows:
    """Each parameter that a group may choose, and after a search, what is left to gain."""
    groups = dict.fromkeys(group for cell in cells for group in cell.strategies)
    rows: Rows = []
    for group in groups:
        mixtures = [cell.strategies.get(group, []) for cell in cells]
        names = dict.fromkeys(name for each in mixtures for one in each for name in one.parameters)
        for name in names:
            key = f"{group}.{name}"
            notes = [bool(cell.search and key in cell.search.at_limit) for cell in cells]
            pairs = zip(mixtures, notes, strict=True)
            rows.append((key, [Noted(_played(each, name) + " ‡" * end, "") for each, end in pairs]))
    if any(cell.search for cell in cells):
        rows += [
            (f"Deviation: {group}", [_deviation(cell, group) for cell in cells]) for group in groups
        ]
        rows.append(("Regret (cash)", [Noted(interval(cell.regret), "") for cell in cells]))
    return rows


def strategy_caption(results: Results) -> str:
    if not is_adapted(results):
        return (
            "The traders kept the scenario's rules of thumb under every design, so a difference "
            "may be owed to those rules. With --adapt they choose their own."
        )
    return (
        "The traders chose these, and kept their other parameters. ‡ is an end of a range. A "
        "deviation is what one trader gains in a run by the best change that the search found for "
        "it, and regret is the most of those. A change that was not found may gain more."
    )


def verdicts(results: Results) -> list[str]:
    """For each search, whether it settled."""
    return [
        f"{where(cell)}: {_verdict(cell.search, cell.regret)}"
        for cell in results.results
        if cell.search and cell.regret
    ]


def reversals(results: Results) -> list[str]:
    return [
        f"† {where(cell)}, {metric_of(name).label}: {readable(each.mean)} reverses with "
        f"{', '.join(each.nearby.reversed_by)}."
        for cell in results.results
        for name, each in cell.differences().items()
        if each.nearby and each.nearby.reversed_by
    ]


def remarks(results: Results) -> list[str]:
    found = ((cell.design, " ".join(cell.remarks)) for cell in results.results if cell.remarks)
    return [f"{design}: {text}" for design, text in dict.fromkeys(found)]


def warnings(results: Results) -> list[str]:
    """Refused commands mean that a design's figures may not say what they seem to."""
    refusals: Counter[tuple[str, str]] = Counter()
    for cell in results.results:
        refusals.update({(cell.design, what): count for what, count in cell.refusals.items()})
    return [f"{design} refused {count:,} × {what}." for (design, what), count in refusals.items()]


def interval(estimate: Estimate | None) -> str:
    """All numbers to the margin's second digit. An interval that was cut shows both its ends."""
    if estimate is None or estimate.mean is None:
        return readable(None)
    if (estimate.margin or 0) < _UNSEEN:
        return readable(round(float(estimate.mean), 4))
    mean, margin, low, high = (
        estimate.mean,
        estimate.margin or 0,
        estimate.low or 0,
        estimate.high or 0,
    )
    places = min(max(1 - int(f"{margin:.1e}".partition("e")[2]), 0), 4)
    if math.isclose(mean - low, margin, rel_tol=1e-3, abs_tol=1e-9):
        return f"{mean:z,.{places}f} ± {margin:,.{places}f}"
    return f"{mean:z,.{places}f} [{low:z,.{places}f}, {high:z,.{places}f}]"


def where(cell: Cell) -> str:
    return f"{cell.design}, {point_name(cell.sweep)}" if cell.sweep else cell.design


def _rows(cells: list[Cell], names: Iterable[str]) -> Rows:
    rows = {name: [cell.figures()[name] for cell in cells] for name in names}
    return [
        (label(metric_of(name)), [_noted(each, metric_of(name)) for each in row])
        for name, row in rows.items()
        if any(each.mean is not None for each in row)
    ]


def _noted(measured: Measured, metric: Metric) -> Noted:
    difference = measured.difference
    if difference is None or difference.mean is None or abs(difference.mean) < _UNSEEN:
        return Noted(interval(measured), "")
    reverses = bool(difference.nearby and difference.nearby.reversed_by)
    marks = "*" * difference.finding + "†" * reverses
    note = f"{'+' * (difference.mean > 0)}{interval(difference)}{marks}"
    sign = difference.sign * metric.better * (difference.finding and not reverses)
    return Noted(interval(measured), note, {1: "better", -1: "worse", 0: ""}[sign])


def _played(mixture: list[Played], name: str) -> str:
    weights: dict[str, float] = {}
    for each in mixture:
        text = option_text(each.parameters.get(name, "–"))
        weights[text] = weights.get(text, 0) + each.weight
    if len(weights) < 2:
        return next(iter(weights), "–")
    return ", ".join(f"{text} ({weight:.0%})" for text, weight in weights.items())


def _deviation(cell: Cell, group: str) -> Noted:
    found = cell.search.deviations.get(group) if cell.search else None
    return Noted(interval(found.gain), found.change) if found else Noted("–", "")


def _verdict(search: Search, regret: Estimate) -> str:
    rounds = f"{search.rounds} round{'s' * (search.rounds > 1)}"
    left = f"Regret is {interval(regret)}, and the mean trader's payoff {readable(search.payoff)}."
    if search.settled:
        return f"the search settled in {rounds}. {left}"
    why = "on fresh seeds" if search.at_rest else f"after {rounds}"
    return f"the search DID NOT SETTLE: {why} a deviation still pays. {left}"
