"""What a bot's author is told about the usual slips."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pytest

from tests.support.cli import walras
from walras.clients import Bot
from walras.files import InputError
from walras.lab import simulate
from walras.protocol import Side

BOTS = """from walras.clients import Bot

class Fragile(Bot):
    def on_start(self):
        self.after(0, lambda: {}["price"])

class Hasty(Bot):
    def __init__(self, **parameters):
        super().__init__(**parameters)
        self.every(1, print)

class Deaf(Bot):
    def __init__(self):
        self.fills = 0
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "mine.py").write_text(BOTS)
    (tmp_path / "broken.py").write_text("\nsize = lots")
    return tmp_path


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        ("mine.py", "Name the bot's class too, as in mine.py:MyBot"),
        ("mine.py:Fragil", "Did you mean `Fragile`?"),
        ("mine.py:Hasty", "in mine.py, line 10: RuntimeError: A bot can neither look nor act"),
        ("mine.py:Deaf", "Pass `**parameters` on"),
        ("broken.py:Any", "in broken.py, line 2: NameError"),
    ],
)
def test_a_bot_that_cannot_be_built_gets_one_message(folder, kind, message):
    (line,) = walras("bots", kind, "--market", "X", status=2, cwd=folder).stderr.splitlines()
    assert message in line


SCENARIO = """[[markets]]
name = "X"
design = "book"

[[bots]]
kind = "noise"
market = "X"

[[bots]]
market = "X"
"""


@pytest.mark.parametrize(
    ("keys", "line", "cause"),
    [
        ('kind = "makr"', 11, "Did you mean `maker`?"),
        ('kind = "maker"\nSprad = 1', 12, "Did you mean `spread`?"),
        ('kind = "maker"\nspread = "wide"', 12, "Expected a number, got 'wide'"),
        ('kind = "maker"\nspread = "nan"', 12, "Expected a finite number"),
        ('kind = "broken.py:Any"', 11, "broken.py, line 2: NameError"),
        ('kind = "mine.py:Hasty"', 9, "mine.py, line 10: RuntimeError"),
    ],
)
def test_a_mistake_in_a_scenarios_bot_is_shown_at_its_line(folder, keys, line, cause):
    (path := folder / "bad.toml").write_text(SCENARIO + keys)
    with pytest.raises(InputError) as raised:
        simulate(path, duration=1)
    assert (raised.value.path, raised.value.line) == (path, line)
    assert cause in raised.value.cause


def test_up_names_that_line_before_it_starts_anything(folder):
    (folder / "bad.toml").write_text(SCENARIO + 'kind = "maker"\nsprad = 1')
    done = walras("up", "bad.toml", "--port", "0", "--data", "data", status=2, cwd=folder)
    assert done.stderr.startswith("walras: bad.toml, line 12: `bots[1].sprad`")
    assert not (folder / "data").exists()


def test_parameters_are_read_as_any_other_value_in_a_file():
    class Picky(Bot):
        edge: float = 0.0
        size: int = 1
        side: Side = "sell"
        eager: bool = False
        steps: dict[int, float] | None = None

    bot = Picky(edge=" 0.5", size="20", side="Bid", eager="Yes", steps={1: "2.5"})
    assert (bot.edge, bot.size, bot.side, bot.eager, bot.steps) == (0.5, 20, "buy", True, {1: 2.5})


class Learner(Bot):
    edge: float = 0.0
    size: int = 1
    weights: Path | None = None
    policy: Callable[[float], float] = round


@pytest.mark.parametrize(
    ("name", "given", "expected"),
    [
        ("edge", np.linspace(0, 1, 3)[1], 0.5),
        ("edge", np.arange(3)[2], 2.0),
        ("size", np.arange(3)[2], 2),
        ("size", 5.0, 5),
        ("weights", Path("a.npz"), Path("a.npz")),
        ("weights", "a.npz", Path("a.npz")),
        ("policy", abs, abs),
    ],
)
def test_a_parameter_takes_what_a_researchers_code_would_pass(name, given, expected):
    value = getattr(Learner(**{name: given}), name)
    assert (value, type(value)) == (expected, type(expected))


@pytest.mark.parametrize(
    ("name", "given"), [("size", 5.5), ("edge", abs), ("weights", 3), ("policy", "abs")]
)
def test_a_parameter_of_another_type_is_refused_by_name(name, given):
    with pytest.raises(ValueError, match=f"Learner, parameter `{name}`"):
        Learner(**{name: given})


def test_an_array_stays_one_where_anything_may_be():
    class Loose(Bot):
        prior: Any = None
        layers: dict[str, Any] | None = None

    array = np.zeros(2)
    bot = Loose(prior=array, layers={"first": array})
    assert bot.prior is array and bot.layers["first"] is array


def test_a_plug_in_that_raises_gets_one_message(folder):
    (line,) = walras("--plugin", "broken.py", "init", status=2, cwd=folder).stderr.splitlines()
    assert "in broken.py, line 2: NameError" in line


def test_a_live_bot_that_raises_is_blamed_on_its_line(folder, exchange):
    done = walras("bots", "mine.py:Fragile", "--url", exchange.url, status=1, cwd=folder)
    assert done.stderr == "walras: Fragile failed, in mine.py, line 5: KeyError: 'price'\n"


def test_a_callback_cannot_be_async():
    with pytest.raises(TypeError, match=r"Waiter\.on_book cannot be `async`"):

        class Waiter(Bot):
            async def on_book(self, book): ...


def test_only_a_near_miss_of_a_callback_gets_a_warning():
    with pytest.warns(UserWarning) as warned:

        class Sloppy(Bot):
            def on_fills(self, fill): ...
            def onTrade(self, trade): ...
            def on_timer(self): ...

    assert [str(each.message) for each in warned] == [
        "Sloppy.on_fills is no callback. Did you mean `on_fill`?",
        "Sloppy.onTrade is no callback. Did you mean `on_trade`?",
    ]
    assert warned[0].filename == __file__
