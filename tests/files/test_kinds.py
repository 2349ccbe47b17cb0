import bz2
import gzip
import io
import lzma
import re
import shutil
import subprocess
import tarfile
import zipfile

import pyarrow.csv
import pyarrow.feather
import pyarrow.parquet
import pytest

from walras.files import InputError, Layout, read_json, read_rows, read_script, read_toml

TABLE = b"side,qty\nbuy,5\n"


def rows(path):
    return [row.cells for row in read_rows(path, Layout("orders", ["side", "qty"]))]


def arrow(write):
    out = io.BytesIO()
    write(pyarrow.csv.read_csv(io.BytesIO(TABLE)), out)
    return out.getvalue()


def zipped():
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        archive.writestr("orders.csv", TABLE)
        archive.writestr("more.csv", TABLE)
    return out.getvalue()


def tarred():
    with tarfile.open(fileobj=(out := io.BytesIO()), mode="w:gz") as archive:
        (entry := tarfile.TarInfo("orders.csv")).size = len(TABLE)
        archive.addfile(entry, io.BytesIO(TABLE))
    return out.getvalue()


PACKED = {
    "xz": lambda: lzma.compress(TABLE),
    "bzip2": lambda: bz2.compress(TABLE),
    "gzip twice": lambda: gzip.compress(gzip.compress(TABLE)),
    "zip archive": zipped,
    "tar archive": tarred,
    "Parquet": lambda: arrow(pyarrow.parquet.write_table),
    "Arrow": lambda: arrow(pyarrow.feather.write_feather),
}


@pytest.mark.parametrize("kind", PACKED)
def test_the_advice_for_a_packed_table_works_and_overwrites_nothing(save, tmp_path, kind):
    path, beside = save(PACKED[kind](), "my day's.csv.bin"), save("mine", "my day's.csv")
    with pytest.raises(InputError, match=kind) as caught:
        rows(path)
    command = re.search("`(.*)`", caught.value.cause)[1]
    if not shutil.which(program := command.split()[0]):
        pytest.skip(f"{program} is not installed")
    subprocess.run(command, shell=True, cwd=tmp_path, check=True)
    made = [each for each in tmp_path.rglob("*") if each.is_file() and each not in (path, beside)]
    assert rows(made[0]) == [["buy", "5"]]
    assert beside.read_text() == "mine"


@pytest.mark.parametrize(
    ("read", "content", "kind"),
    [
        (rows, b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "an old Office file"),
        (rows, b"PK\x03\x04" + bytes(26) + b"mimetypeapplication/vnd.oasis", "OpenDocument"),
        (rows, b"%PDF-1.7\n", "a PDF"),
        (rows, b"\x89PNG\r\n", "a picture"),
        (rows, "version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
        (rows, "<!DOCTYPE html>\n<table><tr><td>5", "looks like a web page"),
        (rows, '[{"side": "buy", "qty": 5}]', "looks like JSON"),
        (rows, '# Mine\n[[markets]]\nname = "A"\n', "looks like TOML"),
        (read_toml, '{"markets": []}', "looks like JSON, not TOML"),
        (read_toml, "markets:\n  - name: A\n", "looks like YAML"),
        (read_json, "cap = 1\n", "looks like TOML, not JSON"),
        (lambda path: list(read_script(path)), "t,type,market\n", "looks like a table"),
    ],
)
def test_a_file_of_another_kind_is_named(complaint, read, content, kind):
    assert kind in complaint(read, content)


@pytest.mark.parametrize(
    ("read", "content"), [(read_toml, "a = 1, 2, 3"), (read_json, '{"a": 1,,}'), (rows, "a,b\n1,2")]
)
def test_a_faulty_file_of_the_right_kind_is_not_called_another(complaint, read, content):
    assert "looks like" not in complaint(read, content)
