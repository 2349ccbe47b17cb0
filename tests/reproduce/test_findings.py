from random import Random

import pytest

from walras.lab.compare.estimates import Estimate
from walras.lab.reproduce.findings import Claim, Finding, Trial, printed, ratio, row
from walras.lab.reproduce.report import table_rows

AROUND_ONE = Estimate(1.0, 0.9, 1.1)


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
    ],
)
def test_a_verdict_weighs_the_interval_the_grid_and_the_rounding(simulated, terms, verdict):
    assert row("", simulated, **terms).verdict == verdict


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
        ("a", "0.627", "0.470", "0.480 ± 0.052", "differs from paper"),
        ("b", "", "", "1.2", "measured"),
    ]
