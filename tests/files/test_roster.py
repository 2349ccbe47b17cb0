"""Class lists, and the rounds of a scenario."""

import pytest

from walras.files import InputError, InputWarning, read_scenario
from walras.files.roster import read_roster


def roster(tmp_path, text):
    (path := tmp_path / "list.csv").write_text(text)
    return read_roster(path)


def test_names_may_come_whole_or_in_parts(tmp_path):
    assert roster(tmp_path, "Name\nAnn  Lee\nZoë\n") == [("Ann Lee", ""), ("Zoë", "")]
    text = "Last name;First name;Email address\nLee;Ann;ann@example.org\n"
    assert roster(tmp_path, text) == [("Ann Lee", "ann@example.org")]


def test_namesakes_are_told_apart_by_their_ids(tmp_path):
    text = "Student,Student ID\nAnn Lee,007\nann lee,8\n"
    assert roster(tmp_path, text) == [("Ann Lee (007)", "007"), ("ann lee (8)", "8")]


def test_a_row_that_is_no_student_is_left_out_and_named(tmp_path):
    with pytest.warns(InputWarning, match="line 2: Left out 'Points Possible'"):
        assert roster(tmp_path, "Student,ID\n  Points Possible,\nAl,1\n") == [("Al", "1")]
    with pytest.warns(InputWarning, match="line 3: Left out '\\?'"):
        assert roster(tmp_path, "Name\nAl\n?\n") == [("Al", "")]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("Name\nAl\nAL\n", "line 3: 'AL' is listed twice"),
        ("Name,Id\n,4\n", "line 2, column 1 .*missing"),
        ("Name\nBank\n", "not the exchange's"),
        ("Name\n", "no students"),
        ("Al\nBo\n", "under a header"),
    ],
)
def test_a_bad_list_is_refused(tmp_path, text, complaint):
    with pytest.raises(InputError, match=complaint):
        roster(tmp_path, text)


@pytest.mark.parametrize(
    ("lines", "complaint"),
    [
        ('markets = ["Z"]', "no market 'Z'"),
        ('markets = ["X"]\npractice = true', "Only the first"),
        ('markets = ["X"]\nbots = ["ghost"]', "no group of bots 'ghost'"),
        ('markets = ["X"]\ndeal = { low = 1, high = 4 }', "No multiple of the tick"),
        ('markets = ["X"]\nbaskets = { X = { Q = 1 } }', "no value 'Q'"),
        ('markets = ["X"]\nschedule = [{ at = 1, type = "halt", market = "Y" }]', "of this round"),
    ],
)
def test_a_round_that_cannot_be_played_is_refused_at_its_line(tmp_path, lines, complaint):
    markets = (
        'markets = [{ name = "X", design = "book", tick = 5 }, { name = "Y", design = "book" }]'
    )
    (path := tmp_path / "s.toml").write_text(
        f'{markets}\n[[rounds]]\nmarkets = ["X"]\n[[rounds]]\n{lines}'
    )
    with pytest.raises(InputError, match=f"line 4.*{complaint}"):
        read_scenario(path)
