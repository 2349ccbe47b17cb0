import json

import pytest
from pytest import approx
from typer.testing import CliRunner

import walras.cli.commands.theory  # noqa: F401  (registers the command)
from tests.support import cli
from walras.cli.app import app


def run(line):
    return CliRunner().invoke(app, ["theory", *line.split()], catch_exceptions=False)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (
            "workup n=5 r=0.1 gamma=0.05 interval=1 mean_inventory=1",
            {"slope": 0.138, "threshold": 0.337, "probability": 0.5095, "cost_saved": 0.426},
        ),
        ("workup", {"nash_probability": 0.233, "nash_cost_saved": 0.210}),
        ("specialist", {"order_share": 0.0844}),
        ("specialist crowd=0.375", {"best_tick": 0.141}),
        ("workup n=3 interval=0", {"cost_saved": 0.627}),
        (
            "specialist tick=0.125 cost=0.019 buy_probability=0.5 crowd=0.5 mean_size=25",
            {"depths": [29.768, 8.664, 6.267], "thresholds": [29.768, 47.097, 57.233]},
        ),
        (
            "specialist distribution=uniform impact=0.00275 crowd=0.125",
            {"break_evens": [8.005, 35.634, 42.340]},
        ),
        ("specialist distribution=gamma shape=1", {"depths": [29.768, 8.664, 6.267]}),
        ("specialist distribution=truncated shape=1e6", {"depths": [29.768, 8.664, 6.267]}),
        ("specialist pure=true", {"specialist_share": 0, "crowd_share": 0.076}),
        ("cds m=0.9", {"price_high": 0.5907, "price_low": 0.4093, "proposition": 4}),
        (
            "book high=1 low=0 waiting_cost=0.1 patient=1 impatient=1",
            {"max_orders": 4, "values": [1, 0.6, 0.3, 0.1, 0]},
        ),
        ("book sides=2", {"max_orders": 6}),
        ("book sides=2 impatient=0 waiting_cost=0.05", {"values": [0.5, 0.3, 0.15, 0.05, 0]}),
    ],
)
def test_json_gives_the_equilibrium(line, expected):
    found = json.loads(run(f"{line} --json").stdout)
    for key, value in expected.items():
        assert found[key] == approx(value, abs=5e-4)


@pytest.mark.parametrize("name", ["workup", "specialist", "cds", "book"])
def test_the_first_line_of_a_table_is_a_command_that_prints_it_again(name):
    table = run(name).stdout
    assert run(table.splitlines()[0]).stdout == table


def test_a_long_table_is_cut_and_says_so():
    lines = run("book waiting_cost=1e-5").stdout.splitlines()
    assert len(lines) < 70
    assert lines[-1] == "(388 rows left out: --json gives them all)"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("wrokup", "Did you mean `workup`?"),
        ("workup gama=1", "Did you mean `gamma`?"),
        ("workup n", "key=value"),
        ("workup n=3 n=4", "n is given twice"),
        ("workup n=3.5", "n must be a whole number"),
        ("workup r=nan", "r must be above 0"),
        ("cds m=", "m must be a number"),
        ("cds m=0.3", "m must be above 0.5"),
        ("specialist pure=maybe", "true or false"),
        ("specialist distribution=poisson", "continuous distribution"),
        ("specialist distribution=lognorm", "takes shape=s"),
        ("specialist distribution=norm", "no negative sizes"),
        ("book larger=1,x", "separated by commas"),
        ("specialist distribution=lognorm shape=1e300", "finite mean"),
        ("book sides=2 high=5e-324", "must be above low"),
        ("specialist impact_power=3", "impact_power must be"),
        ("book high=inf", "high must be"),
    ],
)
def test_bad_input_exits_2_with_one_message(line, message):
    result = run(f"{line} --json")
    assert (result.exit_code, result.stdout) == (2, "")
    [only] = result.stderr.splitlines()
    assert message in only


def test_the_installed_command_prints_a_table():
    assert "0.337125" in cli.walras("theory", "workup").stdout
