"""The short version of each study. A seed fixes every figure but the timings."""

import json
from functools import cache

import pytest

from tests.support.cli import walras
from walras.lab.reproduce import STUDIES, reproduce
from walras.lab.reproduce.report import document
from walras.lab.reproduce.run import own_economy

AT_ODDS_WITH_THE_PAPER = {
    "workup": {"Of the pair's own cost, n = 3", "From M (0.337) to 0.637"},
    "specialist": {
        "Very large order, at 0.144 less at 0.288, at worst",
        "Very large order, at 0.072 less at 0.036, at worst",
    },
    "cds": set(),
    "book": {
        "States with a quote outside [B, A]",
        "Most sellers × √ε, at ε = 0.01",
        "Bulge from 0 to 9 units, m = 10, fast decay",
        *(f"Bid less ask, from {state}" for state in [(2, 4), (3, 3), (4, 2), (5, 2)]),
    },
    "flow": {
        "Exchange's dollars per million traded",
        "Dispersion of prices, %",
    },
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
        ("workup", "Probability, Nash", 0.233, 0.05),
        ("workup", "Of the pair's own cost, Nash", 0.210, 0.02),
        ("specialist", "Mean share of an order", 0.0844, 0.002),
        ("specialist", "Depth at 20.375", 6.267, 2),
        ("specialist", "Break-even size at 20.250", 35.634, 3),
        ("specialist", "Share of volume", 0.226, 0.03),
        ("cds", "High state, m = 0.7", 0.151696, 0.02),
        ("cds", "High state, m = 0.9", 0.590689, 0.02),
        ("cds", "Price of bonds, once learnt, m = 0.7", 0.151696, 0.05),
        ("cds", "Price, high state", 0.7, 0.01),
        ("book", "f at (2, 1)", 0.468, 0.1),
    ],
)
def test_a_narrow_interval_holds_the_reference_value(name, label, value, widest):
    simulated = rows_of(name)[label].simulated
    assert simulated.low < value < simulated.high
    assert simulated.margin < widest


@pytest.mark.parametrize(
    ("name", "label", "value"),
    [
        ("specialist", "The best tick for 50 lots", 0.141),
        ("cds", "Buyers of CDS, high state, one shades by 0.005", 0.0006),
        ("cds", "Buyers of CDS, high state, one shades by 0.019", 0.0024),
    ],
)
def test_a_result_without_chance_is_the_reference_value(name, label, value):
    assert rows_of(name)[label].simulated.mean == pytest.approx(value)


@pytest.mark.parametrize("name", STUDIES)
def test_each_study_has_deviation_tests_which_are_counted_apart_and_every_finding_a_plot(name):
    (study,), counts = quick(name).studies, document(quick(name))["evidence"]
    assert counts["deviation"]["agrees"] >= 10
    assert sum(sum(each.values()) for each in counts.values()) == len(study.rows)
    assert all(finding.charts for finding in study.findings)


def test_the_command_gives_the_same_figures_on_two_cores_and_a_page_of_plots(tmp_path):
    done = walras("reproduce", "specialist", "--quick", "--json", "--workers", 2, "--out", tmp_path)
    expected = json.loads(json.dumps(document(quick("specialist"))))
    assert json.loads(done.stdout) == expected
    assert json.loads((tmp_path / "reproduction.json").read_text()) == expected
    page = (tmp_path / "report.html").read_text()
    charts = sum(len(finding.charts) for finding in quick("specialist").studies[0].findings)
    assert page.count('<script class="chart"') == charts > 5
    assert "<script src" not in page


def test_an_unknown_study_is_named_and_leaves_no_folder(tmp_path):
    done = walras("reproduce", "specalist", "--out", tmp_path / "out", status=2)
    assert "no study 'specalist'. Did you mean `specialist`?" in done.stderr
    assert not (tmp_path / "out").exists()


def test_a_readers_economy_is_played_without_the_papers_figures():
    done = walras("reproduce", "specialist", "--quick", "--json", "--set", "mean_size=50")
    (study,) = json.loads(done.stdout)["studies"]
    rows = {row["label"]: row for finding in study["findings"] for row in finding["rows"]}
    assert (study["economy"]["mean_size"], study["is_papers"]) == (50, False)
    assert rows["Threshold at 20.250"]["simulated"]["mean"] == pytest.approx(2 * 47.097, abs=0.01)
    assert {"30", "47", "0.086"}.isdisjoint(
        row["paper"]["text"] for row in rows.values() if row["paper"]
    )
    assert not [label for label, row in rows.items() if row["verdict"].startswith("differs")]


def test_the_papers_own_value_leaves_the_economy_the_papers():
    assert own_economy("cds", {"m": 0.7}) is None
    assert own_economy("book", {"larger": "0.3,0.1"}).larger == (0.3, 0.1)


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("all", {"n": 4}, "name its study"),
        ("workup", {"gama": 1}, "Did you mean `gamma`"),
        ("workup", {"n": 3.5}, "n: "),
        ("workup", {"n": 2}, "n must be"),
        ("cds", {"m": 0.3}, "m must be above 0.5"),
        ("specialist", {"cost": 5}, "No limit order pays"),
        ("book", {"waiting_cost": 1e-4}, "raise waiting_cost"),
        ("flow", {"buy_share": 2}, "buy_share"),
    ],
)
def test_a_bad_setting_is_refused_before_any_run(name, settings, message):
    with pytest.raises(ValueError, match=message):
        reproduce(name, settings=settings)
