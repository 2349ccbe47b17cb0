"""A folder of Parquet tables: writing it a piece at a time, and reading it back."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from walras.lab.tables.schemas import SCHEMAS
from walras.protocol.words import unknown

ROW_GROUP = 32_768
_MOST_PIECES = 2_048  # Each costs a kilobyte or two, however few its rows.

_UNIQUE = {"t", "seq", "id", "json", "value", "expires", "profit"}
"""A dictionary of their values would only cost time."""

_NEWER = ("profits", "depth")  # A folder that the first release wrote lacks these.

Row = tuple[Any, ...]


class TableWriter:
    """`add` columns, or append to `rows` and `flush`. At most one row group is held."""

    def __init__(self, folder: Path, name: str) -> None:
        self.rows: list[Row] = []
        self._schema = SCHEMAS[name]
        self._writer = pq.ParquetWriter(
            folder / f"{name}.parquet",
            self._schema,
            use_dictionary=[column for column in self._schema.names if column not in _UNIQUE],
            write_statistics=["t"],
        )
        self._held: list[pa.RecordBatch] = []
        self._length = 0

    def add(self, columns: Iterable[Sequence[Any]]) -> None:
        pairs = zip(columns, self._schema.types, strict=True)
        arrays = [pa.array(column, kind) for column, kind in pairs]
        self._held.append(pa.RecordBatch.from_arrays(arrays, schema=self._schema))
        self._length += len(self._held[-1])
        if self._length >= ROW_GROUP or len(self._held) >= _MOST_PIECES:
            self._write()

    def flush(self) -> None:
        if self.rows:
            self.add(zip(*self.rows, strict=True))
            self.rows.clear()

    def close(self) -> None:
        self.flush()
        if self._held:
            self._write()
        self._writer.close()

    def _write(self) -> None:
        self._writer.write_table(pa.Table.from_batches(self._held))
        self._held.clear()
        self._length = 0


class Tables(Mapping[str, pa.Table]):
    """A run's tables by name. Each is read from its file when it is asked for.

    With no folder given they get a temporary one, which goes when this object does. So a
    pickle or a copy of those holds the files themselves, and of any others the folder's name.
    """

    def __init__(self, folder: Path | str | None = None) -> None:
        self._temporary = folder is None
        if folder is None:
            folder = tempfile.mkdtemp(prefix="walras-")
            weakref.finalize(self, _remove, folder, os.getpid())
        self.folder = Path(folder)
        self._place = self.folder.absolute()

    def __reduce__(self) -> tuple[Any, ...]:
        if not self._temporary:
            return Tables, (self._place,)
        return _unpacked, ({path.name: path.read_bytes() for path in self._place.iterdir()},)

    def __getitem__(self, name: str) -> pa.Table:
        with self._open(name) as file:
            return file.read()

    def __iter__(self) -> Iterator[str]:
        return (name for name in SCHEMAS if name not in _NEWER or self._path(name).exists())

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __repr__(self) -> str:
        return f"Tables({', '.join(self)})"

    def pieces(self, name: str, *columns: str) -> Iterator[pa.Table]:
        """A table, or some of its columns, one row group at a time."""
        with self._open(name) as file:
            for group in range(file.num_row_groups):
                yield file.read_row_group(group, list(columns) or None, use_threads=False)

    def rows_with(
        self, name: str, key: str, values: list[str], *columns: str
    ) -> Iterator[pa.Table]:
        """As `pieces`, but only the rows whose column `key` has one of `values`."""
        import pyarrow.compute as pc

        for piece in self.pieces(name, *dict.fromkeys((key, *columns))):
            yield piece.filter(pc.is_in(piece[key], pa.array(values, pa.string())))

    def write_csv(self) -> None:
        """Put a CSV copy beside each table."""
        import pyarrow.csv

        for name in self:
            with self._open(name) as file:
                schema = file.schema_arrow
            with pyarrow.csv.CSVWriter(self.folder / f"{name}.csv", schema) as writer:
                for piece in self.pieces(name):
                    writer.write(pa.table(list(map(_defused, piece.columns)), schema=schema))

    def _open(self, name: str) -> pq.ParquetFile:
        if name not in (known := list(self)):
            raise KeyError(unknown("table", name, known))
        return pq.ParquetFile(self._path(name))

    def _path(self, name: str) -> Path:
        return self._place / f"{name}.parquet"


def _unpacked(files: dict[str, bytes]) -> Tables:
    tables = Tables()
    for name, data in files.items():
        (tables.folder / name).write_bytes(data)
    return tables


def _remove(folder: str, owner: int) -> None:
    if os.getpid() == owner:  # A forked process has the object too, and must leave the files.
        shutil.rmtree(folder, ignore_errors=True)


def _defused(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """A spreadsheet would run text that starts like a formula. An apostrophe keeps it text."""
    import pyarrow.compute as pc

    if column.type != pa.string():
        return column
    return pc.replace_substring_regex(column, r"^(\s*[=+\-@＝＋－＠]|[\t\r\n])", r"'\1")
