from math import log
from random import Random

import pytest

from walras.lab.compare.estimates import Estimate
from walras.lab.reproduce.findings import Finding, Trial, ratio
from walras.lab.reproduce.report import table_rows
from walras.lab.reproduce.rows import Claim, above, at_most, below, deviation, printed, row

AROUND_ONE = Estimate(1.0, 0.9, 1.1)
AROUND_ZERO = Estimate(0.05, -0.05, 0.15)


@pytest.mark.parametrize(
    ("simulated", "terms", "verdict"),
    [
        (AROUND_ONE, {}, "measured"),
        (AROUND_ONE, {"paper": Claim("0.14 s", None)}, "measured"),
        (AROUND_ONE, {"formula": 1.09}, "agrees"),
        (AROUND_ONE, {"formula": 1.15}, "borderline"),
        (AROUND_ONE, {"formula": 0.79, "paper": printed("1.0")}, "differs from formula"),
        (AROUND_ONE, {"formula": 1.0, "paper": printed("1.30")}, "differs from paper"),
        (AROUND_ONE, {"formula": 1.0, "paper": Claim("below 0", False)}, "differs from paper"),
        (47.4, {"paper": printed("47")}, "agrees"),
        (47.4, {"paper": printed("47.0")}, "differs from paper"),
        (1.001, {"formula": 1.0}, "differs from formula"),
        (1.001, {"formula": 1.0, "resolution": 0.01}, "agrees"),
        (Estimate(None, None, None), {"formula": 1.0}, "differs from formula"),
        (AROUND_ZERO, {"formula": 0.0}, "agrees"),
        (AROUND_ZERO, {"formula": 0.12}, "inconclusive"),
        (AROUND_ZERO, {"paper": printed("0.12")}, "inconclusive"),
        (AROUND_ZERO, {"formula": 0.5}, "differs from formula"),
        (AROUND_ZERO, {"paper": above()}, "inconclusive"),
        (AROUND_ZERO, {"paper": at_most()}, "agrees"),
        (AROUND_ONE, {"paper": above()}, "agrees"),
        (AROUND_ONE, {"paper": below()}, "differs from paper"),
        (0.0, {"paper": above()}, "differs from paper"),
    ],
)
def test_a_verdict_weighs_the_interval_the_grid_and_the_rounding(simulated, terms, verdict):
    assert row("", simulated, **terms).verdict == verdict


@pytest.mark.parametrize(
    ("gain", "terms", "verdict"),
    [
        (Estimate(-1, -1.1, -0.9), {}, "agrees"),
        (AROUND_ONE, {"formula": 1.0}, "differs from paper"),
        (AROUND_ONE, {"formula": 1.0, "papers": False}, "differs from formula"),
        (Estimate(-1, -1.1, -0.9), {"formula": -2.0}, "differs from formula"),
        (AROUND_ZERO, {}, "inconclusive"),
        (AROUND_ZERO, {"within": 0.2}, "agrees"),
        (1e-9, {"resolution": 1e-6}, "agrees"),
        (1e-3, {"resolution": 1e-6, "within": 0.2}, "differs from paper"),
    ],
)
def test_a_deviation_agrees_only_if_it_rules_out_a_gain(gain, terms, verdict):
    found = deviation("", gain, **terms)
    assert (found.verdict, found.evidence) == (verdict, "deviation")


def test_a_row_is_labelled_by_its_strongest_evidence():
    rows = [
        row("", 1, 1, printed("1")),
        row("", 1, 1),
        row("", 1, 1, Claim("1 s", None)),
        row("", 1),
    ]
    assert [each.evidence for each in rows] == ["paper", "formula", "formula", "none"]


@pytest.mark.parametrize("tilted", [0, 2])
def test_the_interval_of_even_draws_covers_the_mean_nineteen_times_in_twenty(tilted):
    covered = 0
    for seed in range(100):
        draws = Trial(seed).draws("", 2, 16, 16, tilted)
        found = draws.mean(min(-log(one), -log(other)) for one, other in draws.points)
        covered += found.low < 0.5 < found.high
    assert 88 <= covered <= 99


def test_the_interval_of_a_ratio_covers_it_nineteen_times_in_twenty():
    rng, covered = Random(0), 0
    for _ in range(400):
        bottoms = [rng.uniform(1, 3) for _ in range(30)]
        found = ratio([rng.gauss(bottom + 4, 1) for bottom in bottoms], bottoms)
        covered += found.low < 3 < found.high
    assert 370 <= covered <= 390


def test_each_seed_and_each_purpose_has_its_own_stream():
    draws = [Trial(seed).seeds(purpose, 1, 1)[0] for seed in (0, 1) for purpose in "ab"]
    assert len(set(draws)) == 4
    assert Trial(1).seeds("b", 1, 1) == draws[-1:]


def test_the_formula_and_the_simulation_are_shown_to_the_same_place():
    rows = [row("a", Estimate(0.4801, 0.428, 0.5322), 0.47016, printed("0.627")), row("b", 1.2)]
    assert table_rows(Finding("", "", rows, [])) == [
        ("a", "0.627", "0.470", "0.480 ± 0.052", "paper", "differs from paper"),
        ("b", "", "", "1.2", "none", "measured"),
    ]
