"""Files of kinds that are not read: what each is, and how to get one that is."""

import re
import shlex
import sys
from itertools import count
from pathlib import Path

SNIFFED_BYTES = 512

_SAVE = "Open it, and save the sheet as CSV or .xlsx."
_ARROW = (
    "{python} -c 'import sys, pyarrow.csv as c, pyarrow.%s as t; "
    "c.write_csv(t.read_table(sys.argv[1]), sys.argv[2])' {file} {csv}"
)
# The commands name their output, since these programs refuse a file with another suffix.
_BINARY = {
    rb"PK\x03\x04.{26}mimetype": f"an OpenDocument file. {_SAVE}",
    rb"\xd0\xcf\x11\xe0": f"an old Office file (.xls), or one with a password. {_SAVE}",
    rb"DBN[\x01-\x09]": "Databento's DBN. It is read only as a feed.",
    rb"\x28\xb5\x2f\xfd": "compressed twice. Unpack it, and give the file from inside.",
    rb"\xfd7zXZ": "compressed with xz. Unpack it: `xz -dc {file} > {plain}`",
    rb"BZh\d1AY&SY": "compressed with bzip2. Unpack it: `bzip2 -dc {file} > {plain}`",
    rb"\x04\x22\x4d\x18": "compressed with LZ4. Unpack it: `lz4 -dc {file} > {plain}`",
    rb"\x1f\x8b": "compressed with gzip twice. Unpack it once: `gzip -dc < {file} > {plain}`",
    rb".{257}ustar[\x00 ]": "a tar archive. Unpack it: `tar -xf {file}`",
    rb"7z\xbc\xaf": "a 7-Zip archive. Unpack it: `7z x {file}`",
    rb"Rar!\x1a\x07": "a RAR archive. Unpack it, and give a file from inside.",
    rb"PAR1\x15": f"a Parquet file. Write it as CSV: `{_ARROW % 'parquet'}`",
    rb"ARROW1\x00": f"an Arrow file. Write it as CSV: `{_ARROW % 'feather'}`",
    rb"SQLite format 3\x00": "an SQLite database. Export its table as CSV.",
    rb"\x89HDF": "an HDF5 file. Export its table as CSV.",
    rb"\x93NUMPY": "a NumPy array. Write it as CSV, under a header.",
    rb"\x80[\x04\x05]\x95": "a Python pickle. Write its table as CSV.",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture. Give the figures themselves, as text.",
    rb"%PDF-": "a PDF document. Copy its tables into a sheet, and save that as CSV or .xlsx.",
    rb"\{\\rtf": "rich text. Save it as plain text.",
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the file itself: `git lfs pull`",
}
_ZIPPED = {
    (".xlsx", ".xlsm"): "a workbook, which is read only where CSV is, from a file that is whole.",
    (".xlsb", ".numbers"): f"a workbook of a kind that is not read. {_SAVE}",
    (".docx", ".pages"): "a word processor's document. Save it as plain text.",
}
_ZIP = "a zip archive. Unpack it: `{python} -m zipfile -e {file} {plain}`"

_TEXT = {
    "a web page": r"<(!doctype html|html|table)",
    "XML": r"<\?xml",
    "JSON": r"\{\s*[\"}]|\[\s*\{",
    "TOML": r"\[\[?[\w.]+\]\]?\s*\n|[\w-]+ *= *\S",
    "YAML": r"---\s*\n|[a-z_]+:( [^\n,;\t]*)?\n\s*(- )?[a-z_]+:\s",
    "a table": r"[^\n{\[=]*([,;\t])[^\n{]*\1",
}
_COMMENTS = re.compile(r"(\s|#.*\n)*")


def binary_kind(path: Path, start: bytes) -> str | None:
    """What to say of a file that starts with these bytes, unless it may be text."""
    what = next((text for magic, text in _BINARY.items() if re.match(magic, start, re.S)), None)
    if what is None and start.startswith(b"PK\x03\x04"):
        what = next((text for ends, text in _ZIPPED.items() if path.suffix.lower() in ends), _ZIP)
    if what is None:
        return None
    plain = path.with_suffix("")
    names = {"file": path, "plain": _free(plain), "csv": _free(plain.with_suffix(".csv"))}
    words = {key: shlex.quote(str(name)) for key, name in names.items()}
    return "This is " + what.format(python=shlex.quote(sys.executable), **words)


def text_kind(start: str, wanted: str) -> str:
    """A sentence for text that could not be read as `wanted`, if it looks like something else."""
    start = _COMMENTS.sub("", start[:4096], count=1)
    kind = next((name for name, look in _TEXT.items() if re.match(look, start, re.I)), wanted)
    if kind == wanted:
        return ""
    advice = f" {_SAVE}" if wanted == "a table" and kind in ("a web page", "XML") else ""
    return f" This looks like {kind}, not {wanted}.{advice}"


def _free(path: Path) -> Path:
    """A name like this one, for output that must overwrite nothing."""
    names = (path.with_name(f"{path.stem}-{n}{path.suffix}") if n else path for n in count())
    return next(name for name in names if not name.exists())
