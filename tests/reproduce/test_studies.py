"""The short version of each study. A seed fixes every figure but the timings."""

import json
from functools import cache

import pytest

from tests.support.cli import walras
from walras.lab.reproduce import STUDIES, reproduce
from walras.lab.reproduce.report import document

AT_ODDS_WITH_THE_PAPER = {
    "workup": {"Of the pair's own cost, n = 3", "From M (0.337) to 0.55"},
    "specialist": {"Share of volume"},
    "cds": set(),
    "book": {
        "States with a quote outside [B, A]",
        "Most sellers × √ε, at ε = 0.01",
        *(f"Bid less ask, from {state}" for state in [(2, 4), (3, 3), (4, 2), (5, 2)]),
    },
    "flow": {"Exchange's dollars per million traded"},
}


@cache
def quick(name):
    return reproduce(name, quick=True, workers=1)


def rows_of(name):
    (study,) = quick(name).studies
    return {row.label: row for row in study.rows}


@pytest.mark.parametrize("name", STUDIES)
def test_the_bots_agree_with_the_formulas_but_for_chance(name):
    verdicts = {label: row.verdict for label, row in rows_of(name).items()}
    assert [label for label in verdicts if verdicts[label] == "differs from formula"] == []
    assert list(verdicts.values()).count("borderline") <= len(verdicts) / 10


@pytest.mark.parametrize("name", STUDIES)
def test_what_differs_from_the_paper_is_known_and_explained(name):
    (study,) = quick(name).studies
    differing = {
        row.label: finding.note
        for finding in study.findings
        for row in finding.rows
        if row.verdict == "differs from paper"
    }
    assert differing.keys() == AT_ODDS_WITH_THE_PAPER[name]
    assert all(differing.values())


@pytest.mark.parametrize(
    ("name", "label", "value", "widest"),
    [
        ("workup", "Probability, n = 3", 0.7165, 0.05),
        ("workup", "Of the pair's own cost, n = 3", 0.470, 0.06),
        ("workup", "Of any two traders' cost, n = 3", 0.627, 0.1),
        ("workup", "Of any two traders' cost, n = 1000", 0.276, 0.1),
        ("specialist", "Depth at 20.375", 6.267, 2),
        ("specialist", "Break-even size at 20.250", 35.634, 3),
        ("specialist", "Share of volume", 0.226, 0.03),
        ("cds", "High state, m = 0.7", 0.151696, 0.02),
        ("cds", "High state, m = 0.9", 0.590689, 0.02),
        ("cds", "Price, high state", 0.7, 0.01),
        ("book", "f at (2, 1)", 0.468, 0.1),
    ],
)
def test_a_narrow_interval_holds_the_reference_value(name, label, value, widest):
    simulated = rows_of(name)[label].simulated
    assert simulated.low < value < simulated.high
    assert simulated.margin < widest


def test_the_command_gives_the_same_figures_on_two_cores_and_a_page_of_plots(tmp_path):
    done = walras("reproduce", "book", "--quick", "--json", "--workers", 2, "--out", tmp_path)
    expected = json.loads(json.dumps(document(quick("book"))))
    assert json.loads(done.stdout) == expected
    assert json.loads((tmp_path / "reproduction.json").read_text()) == expected
    page = (tmp_path / "report.html").read_text()
    charts = sum(len(finding.charts) for finding in quick("book").studies[0].findings)
    assert page.count('<script class="chart"') == charts > 5
    assert "<script src" not in page


def test_an_unknown_study_is_named_and_leaves_no_folder(tmp_path):
    done = walras("reproduce", "specalist", "--out", tmp_path / "out", status=2)
    assert "no study 'specalist'. Did you mean `specialist`?" in done.stderr
    assert not (tmp_path / "out").exists()
