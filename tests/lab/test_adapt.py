"""What a comparison says of itself: its findings, its search, and what else differs."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from tests.support.cli import walras
from walras.clients import Strategist
from walras.lab.compare import Adapt, compare
from walras.lab.compare.estimates import holm
from walras.protocol import to_json

SCENARIO = """
duration = 1
[[markets]]
name = "X"
design = "book"
[values.X]
start = 100
[[bots]]
kind = "{}:Seeker"
count = 2
"""


class Seeker(Strategist):
    """Does best with an `x` of 1 in a book, and of 4 in a call."""

    x: int = 2

    def choices(self, market):
        return {"x": range(6)}

    def payoff(self, takings):
        best = {"book": 1, "call": 4}[self.book().settings.design]
        return 100 - (self.x - best) ** 2 + self.rng.random()


@pytest.fixture
def seekers(tmp_path):
    (tmp_path / "seekers.toml").write_text(SCENARIO.format(__file__))
    return tmp_path / "seekers.toml"


def both(scenario, **options):
    return compare(scenario, ["book", "call"], **{"seeds": 3, "workers": 1} | options)


def page(found, folder):
    found.write_report(folder / "page.html")
    return (folder / "page.html").read_text().partition("<script>")[0]


def test_a_finding_that_a_nearby_rule_reverses_is_marked(seekers, tmp_path):
    found = both(seekers, nearby=True)
    difference = found.results[1].metrics["welfare"].difference
    # Each of two gets (x − 1)² − (x − 4)² more in the call: −9, −3 and 3 for an x of 1, 2 and 3.
    assert difference.finding and difference.mean == pytest.approx(-6)
    assert (difference.nearby.low, difference.nearby.high) == pytest.approx((-18, 6))
    assert difference.nearby.reversed_by == ["seeker.x up"]
    assert "-6*†" in page(found, tmp_path)
    assert "None was tried under nearby" in page(both(seekers), tmp_path)


def test_a_users_bot_adapts_to_each_design_alike_on_any_cores(seekers, tmp_path):
    effort = Adapt(tolerance=0.001)
    found = both(seekers, adapt=effort, settings={"x": 50})
    assert [cell.strategies["seeker"][0].parameters["x"] for cell in found.results] == [1, 4]
    assert [(cell.search.settled, cell.regret.high) for cell in found.results] == [(True, 0)] * 2
    assert to_json(both(seekers, adapt=effort, settings={"x": 50}, workers=2)) == to_json(found)
    assert "the search settled" in page(found, tmp_path)


def test_a_search_that_did_not_settle_says_so(seekers, tmp_path):
    options = ["--designs", "call", "--adapt", "--seeds", 2, "--workers", 1, "--out", "out"]
    done = walras("compare", seekers, *options, "--rounds", 1, "--json", cwd=tmp_path)
    (result,) = json.loads(done.stdout)["results"]
    assert result["regret"] == pytest.approx({"mean": 4, "low": 4, "high": 4})
    assert result["strategies"] == {"seeker": [{"weight": 1, "parameters": {"x": 2}}]}
    assert "DID NOT SETTLE" in done.stderr
    assert "DID NOT SETTLE" in (tmp_path / "out" / "report.html").read_text()


class Fragile(Seeker):
    """Counts its runs in a file, and fails in the ninth."""

    def on_stop(self):
        with Path("runs").open("a") as runs:
            runs.write(".")
            assert runs.tell() != 9


def test_the_same_command_resumes_a_search_and_then_leaves_nothing_behind(tmp_path):
    (tmp_path / "s.toml").write_text(
        SCENARIO.format(__file__).replace("Seeker", "Fragile").replace("count = 2", "")
    )

    def search(status=0):
        options = "--designs", "call", "--adapt", "--seeds", 2, "--workers", 1
        env = {"XDG_CACHE_HOME": str(tmp_path / "cache")}
        done = walras("compare", "s.toml", *options, status=status, cwd=tmp_path, env=env)
        return done.stdout, (tmp_path / "runs").stat().st_size

    assert search(status=1) == ("", 9)
    (resumed, so_far), (whole, in_all) = search(), search()
    assert resumed == whole and "the search settled" in whole
    assert so_far == in_all - so_far + 1 and not any((tmp_path / "cache" / "walras").iterdir())


@pytest.mark.parametrize(
    ("fixed", "message"), [("seeker.y", "Did you mean `seeker.x`"), ("x", "anything to choose")]
)
def test_a_search_with_nothing_to_find_is_refused(seekers, fixed, message):
    with pytest.raises(ValueError, match=message):
        both(seekers, adapt=Adapt(fixed=[fixed]))


def test_holms_adjustment_steps_down_and_never_falls():
    adjusted = holm({"a": 0.01, "b": 0.04, "c": 0.03, "d": 0.005})
    assert adjusted == pytest.approx({"a": 0.03, "b": 0.06, "c": 0.06, "d": 0.02})


def test_findings_allow_for_their_number_and_shares_keep_within_their_bounds():
    book, call = both("sniping", settings={"duration": 20}).results
    tested = {name: each for name, each in call.differences().items() if each.p is not None}
    alone = {
        name: stats.ttest_rel(call.figures()[name].runs, book.figures()[name].runs).pvalue
        for name in tested
    }
    best = min(alone, key=alone.get)
    assert tested[best].p == pytest.approx(min(len(tested) * alone[best], 1))
    assert any(alone[name] < 0.05 and not each.finding for name, each in tested.items())
    share = book.metrics["gains_realised"]
    assert stats.ttest_1samp(share.runs, 0).confidence_interval().high > 100 == share.high
    assert share.mean == pytest.approx(np.mean(share.runs))


def test_the_page_says_what_else_differs_and_gives_both_spreads(tmp_path):
    settings = {"duration": 20, "taker_fee": 0.0001}
    found = compare(
        "sniping", ["book", "specialist", "flow"], seeds=1, settings=settings, workers=1
    )
    text = page(found, tmp_path)
    assert "specialist: A specialist supplies liquidity" in text and "no `taker_fee`" in text
    assert text.index("Welfare") < text.index("Execution cost") < text.index("investor.taper")
    book = found.results[0].metrics
    assert 0 < book["displayed_spread"].mean < book["spread"].mean
