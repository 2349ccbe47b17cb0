import pytest

from walras import files
from walras.files import cds, feeds, flow
from walras.files.feeds.lobster import MESSAGES

MESSAGE = "34200.1,1,5,10,1000000,1\n"
READERS = [
    (files.read_text, "a\n", lambda text: text, "a\n"),
    (files.read_lines, "a\nb\n", list, ["a\n", "b\n"]),
    (files.read_json, '{"a": 1}', lambda found: (found.path.name, found.data), ("f", {"a": 1})),
    (files.read_toml, "a = 1", lambda found: (found.path.name, found.data), ("f", {"a": 1})),
    (files.read_json_lines, "1\n2\n", lambda found: [each.path.name for each in found], ["f"] * 2),
    (files.read_script, '{"type": "halt", "market": "X"}', lambda found: next(found).t, 0),
    (lambda path: files.read_rows(path, MESSAGES), MESSAGE, lambda rows: len(list(rows)), 1),
    (feeds.read_feed, MESSAGE, lambda rows: next(rows).price, 100),
    (feeds.read_venue_books, "1000100,5,1000000,10\n", lambda books: len(list(books)), 1),
]


@pytest.mark.parametrize(("read", "text", "look", "expected"), READERS)
def test_a_reader_takes_a_path_as_text(tmp_path, read, text, look, expected):
    (tmp_path / "f").write_text(text)
    assert look(read(str(tmp_path / "f"))) == expected


@pytest.mark.parametrize("read", [flow.read_flow_book, lambda path: cds.read_auction([path])])
def test_an_absent_file_named_by_text_is_bad_input(tmp_path, read):
    with pytest.raises(files.InputError, match=r"absent\.json: There is no such file"):
        read(str(tmp_path / "absent.json"))
