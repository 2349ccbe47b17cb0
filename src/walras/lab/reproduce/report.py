"""A reproduction as tables, as JSON, and as a page."""

import math
from collections import Counter
from typing import Any

from msgspec import to_builtins

from walras.lab.report import Noted, Page
from walras.lab.reproduce.findings import Finding
from walras.lab.reproduce.rows import Evidence, Row
from walras.lab.reproduce.run import Outcome, Reproduction

HEADINGS = ("", "Paper", "Formula", "Simulated", "Evidence", "Verdict")
CAPTION = (
    "Simulated values come from bots' fills and public events, ± 95% confidence where chance "
    "plays a part. One row in twenty falls outside its interval by chance: such a row is "
    "borderline, and differs only beyond twice the interval. A row is inconclusive if its "
    "interval cannot tell the formula from zero."
)
EVIDENCE: dict[Evidence, str] = {
    "paper": "A value or claim of the paper",
    "deviation": "A deviation test",
    "formula": "Only bot against formula",
    "none": "Nothing to compare with",
}
_TONES = {"agrees": "better", "differs from paper": "worse", "differs from formula": "worse"}


def table_rows(finding: Finding) -> list[tuple[str, ...]]:
    return [
        (row.label, row.paper.text if row.paper else "", *_numbers(row), row.evidence, row.verdict)
        for row in finding.rows
    ]


def tally(reproduction: Reproduction, evidence: Evidence | None = None) -> dict[str, int]:
    """How many rows have each verdict: all of them, or those with one kind of evidence."""
    rows = (row for study in reproduction.studies for row in study.rows)
    verdicts = Counter(row.verdict for row in rows if evidence in (None, row.evidence))
    return {str(verdict): count for verdict, count in verdicts.most_common()}


def tally_table(reproduction: Reproduction) -> tuple[list[str], list[list[object]]]:
    """The headings and rows of the count, which keeps the kinds of evidence apart."""
    verdicts = list(tally(reproduction))
    counts = {name: tally(reproduction, evidence) for evidence, name in EVIDENCE.items()}
    return ["Evidence", *map(str.capitalize, verdicts)], [
        [name, *(found.get(verdict, 0) for verdict in verdicts)]
        for name, found in counts.items()
        if found
    ]


def economy_line(study: Outcome) -> str:
    """The settings of a study in the reader's own economy."""
    settings = (
        f"{key}={','.join(map(str, value)) if isinstance(value, tuple) else value}"
        for key, value in study.economy.items()
    )
    own = f"In your economy, and so without the paper's figures: {' '.join(settings)}"
    return "" if study.is_papers else own


def document(reproduction: Reproduction) -> dict[str, Any]:
    """Everything but the charts."""
    plain: dict[str, Any] = to_builtins(reproduction)
    for study in plain["studies"]:
        for finding in study["findings"]:
            del finding["charts"]
    apart = {evidence: tally(reproduction, evidence) for evidence in EVIDENCE}
    return plain | {"verdicts": tally(reproduction), "evidence": apart}


def reproduction_report(reproduction: Reproduction) -> Page:
    studies = reproduction.studies
    title = studies[0].title if len(studies) == 1 else "The papers"
    run = f"Seed {reproduction.seed}{', quick' * reproduction.quick}."
    page = Page(f"{title}, reproduced", f"{CAPTION} {run}")
    page.table(*tally_table(reproduction))
    for study in studies:
        page.section(study.paper, economy_line(study))
        for finding in study.findings:
            page.section(f"{study.title} · {finding.title}", finding.method)
            if finding.charts:
                page.charts(*finding.charts)
            page.table(
                HEADINGS, [(*cells[:-1], _toned(cells[-1])) for cells in table_rows(finding)]
            )
            if finding.note:
                differs = any(row.verdict.startswith("differs") for row in finding.rows)
                page.section("What differs, and why" if differs else "Note", finding.note)
    return page


def _toned(verdict: str) -> Noted:
    return Noted("", verdict, _TONES.get(verdict, ""))


def _numbers(row: Row) -> tuple[str, str]:
    """The formula and the simulation to the same place: the margin's second digit, if any."""
    mean, margin = row.simulated.mean, row.simulated.margin
    size = abs(mean or 0)
    if margin and margin > 1e-9:  # A smaller one is the rounding error of equal samples.
        places = max(1 - math.floor(math.log10(margin)), 0)
        formula = "" if row.formula is None else f"{row.formula:z,.{places}f}"
        return formula, f"{mean:z,.{places}f} ± {margin:,.{places}f}"
    formula = "" if row.formula is None else f"{round(row.formula, 12):z.5g}"
    return formula, "–" if mean is None else f"{mean:z.{5 if size > 1e-4 else 2}g}"
