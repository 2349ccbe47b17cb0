import pytest

from tests.support.sheets import notes
from walras.files import built_in_scenarios, read_scenario
from walras.protocol import Halt, Number

CLEAN = """seed = 3
[[markets]]
name = "ACME"
design = "book"
tick = 0.05
allocation = "pro_rata"

[[bots]]
kind = "noise"
market = "ACME"
max_size = 0.5

[[schedule]]
at = 1.5
type = "halt"
market = "ACME"

[values.ACME]
start = 100.5
"""


def test_a_scenario_is_read(save):
    scenario = read_scenario(save(CLEAN))
    assert scenario.markets[0].tick == Number("0.05")
    assert scenario.bots[0].params == {"market": "ACME", "max_size": 0.5}
    assert [(entry.at, entry.command) for entry in scenario.schedule] == [(1.5, Halt("ACME"))]
    assert (scenario.seed, scenario.values["ACME"].start) == (3, 100.5)


def test_letter_case_and_encoding_do_not_matter(save):
    shouted = CLEAN.upper().replace("\n", "\r\n").encode("utf-16")
    assert read_scenario(save(shouted)) == read_scenario(save(CLEAN))


def test_a_users_bot_is_found_beside_the_scenario_and_keeps_its_spelling(save, tmp_path):
    text = CLEAN.replace('"noise"', '"my.pyx/bot.py:Mine"').replace("max_size", "N")
    [bot] = read_scenario(save(text)).bots
    assert (bot.kind, bot.params["N"]) == (f"{tmp_path}/my.pyx/bot.py:Mine", 0.5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("tick =", "tik =", "line 5: `markets[0].tik`: Unknown key. Did you mean `tick`?"),
        ("0.05", "0,05", "line 5, column 9: Not valid TOML"),
        ("0.05", "nan", "line 5: `markets[0].tick`: Expected a finite number"),
        ("0.05", "0", "line 2: `markets[0]`: `tick` must lie between"),
        ("[[markets]]", "[[market]]", "`market`: Unknown key. Did you mean `markets`?"),
        ("[[markets]]", "[markets]", "line 2: `markets`: Expected a list. Each entry starts with"),
        ('kind = "noise"', "", "line 8: `bots[0]`: Missing the key `kind`"),
        ('"ACME"\nmax', '"ACNE"\nmax', "line 10: `bots[0].market`: There is no market 'ACNE'. Did"),
        ("1.5", "-1", "line 14: `schedule[0].at`: Expected a number >= 0"),
        ('"halt"', '"hault"', "line 15: `schedule[0].type`: Unknown value 'hault'. Did you mean"),
        ("start", "strat", "line 19: `values.ACME.strat`: Unknown key. Did you mean `start`?"),
        ("seed = 3", 'plugins = ["absent.py"]', "line 1: `plugins[0]`: Cannot load it"),
        ("seed = 3", "seed = 3\nseed = 4", "line 2, column 9: Not valid TOML"),
        ("[[bots]]", '[[markets]]\nname="ACME"\ndesign="book"\n[[bots]]', "line 9: `markets[1].n"),
        ("[[bots]]", '[[bots]]\nkind="a"\nname="ACME-noise"\n[[bots]]', "Two bots are named"),
        (CLEAN, "", "needs at least one [[markets]]"),
    ],
)
def test_a_fault_is_named_with_its_line(complaint, old, new, message):
    assert message in complaint(read_scenario, CLEAN.replace(old, new))


def market(name, reference):
    return f'[[markets]]\nname = "{name}"\ndesign = "dark"\nreference = "{reference}"\n'


def test_markets_may_be_listed_in_any_order(save):
    text = market("DARK", "ACME") + CLEAN.replace("seed = 3", "")
    assert [each.name for each in read_scenario(save(text)).markets] == ["ACME", "DARK"]


def test_a_reference_must_exist_and_not_lead_back(complaint):
    assert "line 4: `markets[0].reference`: There is no market 'B'" in complaint(
        read_scenario, market("A", "B")
    )
    assert "circle: A → B → A" in complaint(read_scenario, market("A", "B") + market("B", "A"))


def test_a_value_that_no_bot_would_see_is_refused_or_named(save, complaint):
    assert "Did you mean `ACME`" in complaint(read_scenario, CLEAN.replace("s.ACME", "s.acme"))
    shared = CLEAN.replace("tick =", 'instrument = "X"\ntick =')
    assert "Did you mean `X`" in complaint(read_scenario, shared)
    with notes() as said:
        read_scenario(save(CLEAN + "[values.GOLD]\nstart = 1"))
        for name in built_in_scenarios():
            read_scenario(name)
    assert len(said) == 1 and "No market has the instrument 'GOLD'" in said[0]
