import gzip
import pickle
import tracemalloc

import pytest

from walras.files import InputError, read_lines, read_text

TEXT = "dealer,bid\nSociété Générale,€40\n"
SAVED = {
    "plain": TEXT.encode(),
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 with no mark": TEXT.encode("utf-16-le"),
    "utf-16 big-endian": TEXT.encode("utf-16-be"),
    "utf-32": TEXT.encode("utf-32"),
    "windows": TEXT.replace("\n", "\r\n").encode("cp1252") + b"\x1a",
    "old mac": TEXT.replace("\n", "\r").encode(),
    "gzip": gzip.compress(TEXT.encode("utf-16"), mtime=0),
}


@pytest.mark.parametrize("form", SAVED)
def test_every_way_to_save_text_reads_the_same(save, form):
    path = save(SAVED[form])
    assert read_text(path) == "".join(read_lines(path)) == TEXT


@pytest.mark.parametrize("read", [read_text, lambda path: list(read_lines(path))])
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"a\nb\x00\x01\n", "line 2: This is binary data"),
        (b"a\n\x1b[31mb\n", r"line 2: The line has the control character '\x1b'"),
        (b"PK\x03\x04...", "This is a zip archive"),
        ("Москва".encode("cp1251"), "Save it as UTF-8"),
        (b"a\x81b", "Save it as UTF-8"),
        (TEXT.encode("utf-16")[:-1], "Save it as UTF-8"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-12], "cut short"),
        (b"\x1f\x8b\x08\x00" + b"\xff" * 30, "damaged"),
    ],
)
def test_what_is_not_text_is_named(complaint, read, content, cause):
    assert cause in complaint(read, content)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match="absent: There is no such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="a folder"):
        read_text(tmp_path)


def test_lines_stream_in_constant_memory(save):
    path = save(gzip.compress((b"x" * 999 + b"\n") * 10_000, 1, mtime=0))
    read = []
    tracemalloc.start()
    size = sum(map(len, read_lines(path, read.append)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert size == 10_000_000 > 10 * peak
    assert read == sorted(read) and read[-1] == path.stat().st_size


def test_an_error_can_cross_to_another_process():
    error = pickle.loads(pickle.dumps(InputError("a.csv", "Bad.", 3, 2)))
    assert str(error) == "a.csv, line 3, column 2: Bad."
