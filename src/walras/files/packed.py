"""A file's bytes, from inside gzip, Zstandard or a zip archive."""

import gzip
import io
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from walras.files.errors import InputError

File = str | os.PathLike[str]

_GZIP = b"\x1f\x8b"
_ZSTANDARD = b"\x28\xb5\x2f\xfd"
_ZIP = b"PK\x03\x04"


class DamagedError(InputError):
    """Unpacking failed part of the way through. The reader knows how far it had come."""


class _Zstandard(io.RawIOBase):
    """Arrow's decoder, which fails here in the way that gzip's does."""

    def __init__(self, source: Any) -> None:
        import pyarrow

        self._stream = pyarrow.CompressedInputStream(pyarrow.PythonFile(source, "r"), "zstd")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            return int(self._stream.readinto(buffer))
        except OSError as error:
            raise (EOFError if "Truncated" in str(error) else zlib.error)(error) from None


@contextmanager
def open_bytes(path: Path) -> Iterator[tuple[io.BufferedReader, Callable[[], int]]]:
    """The content, and a function that tells how many bytes of the file on disk have been read.

    `day.zip/messages.csv` names a file in an archive. Nothing else seeks, so a pipe can be read.
    """
    packing = "zip"
    try:
        with ExitStack() as stack:
            archive = _on_disk(path)
            disk = stack.enter_context(archive.open("rb"))
            data: Any = disk
            if archive != path:
                member = path.relative_to(archive).as_posix()
                data = stack.enter_context(_member(path, zipfile.ZipFile(disk), member))
            if data.peek(4).startswith(_GZIP):
                packing, data = "gzip", stack.enter_context(gzip.GzipFile(fileobj=data))
            elif data.peek(4).startswith(_ZSTANDARD):
                packing, data = "Zstandard", io.BufferedReader(_Zstandard(data))
            seekable = disk.seekable()
            yield data, lambda: disk.tell() if seekable and not disk.closed else 0
    except FileNotFoundError:
        raise InputError(path, "There is no such file.") from None
    except IsADirectoryError:
        raise InputError(path, "This is a folder, not a file.") from None
    except EOFError:
        raise DamagedError(path, f"The {packing} file is cut short.") from None
    except (gzip.BadGzipFile, zipfile.BadZipFile, zlib.error) as error:
        raise DamagedError(path, f"The {packing} file is damaged: {error}.") from None
    except OSError as error:
        raise InputError(path, f"Cannot read it: {error.strerror or error}.") from None


def version_of(path: File) -> tuple[str, int, int] | None:
    """What changes when a file does, or the archive that holds it. None if there is none."""
    try:
        file = _on_disk(Path(path)).resolve()
        return str(file), file.stat().st_size, file.stat().st_mtime_ns
    except OSError:
        return None


def members(path: Path) -> list[Path] | None:
    """The files in a zip archive, as `open_bytes` takes them. None if it is no archive."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as disk:
            if disk.read(len(_ZIP)) != _ZIP:
                return None
            names = zipfile.ZipFile(disk).namelist()
    except zipfile.BadZipFile:
        raise InputError(path, "The zip file is cut short or damaged: it has no index.") from None
    except OSError as error:
        raise InputError(path, f"Cannot read it: {error.strerror or error}.") from None
    if "[Content_Types].xml" in names or "mimetype" in names:  # A workbook.
        return None
    # A Mac adds a hidden twin of each file.
    found = [path / name.lstrip("/") for name in names if not name.endswith("/")]
    return [each for each in found if not each.name.startswith(".")]


def _on_disk(path: Path) -> Path:
    return next((each for each in path.parents if each.is_file()), path)


def _member(path: Path, archive: zipfile.ZipFile, name: str) -> Any:
    try:
        return archive.open(name)
    except KeyError:
        raise FileNotFoundError from None
    except RuntimeError as error:  # A password, or a method that Python lacks.
        raise InputError(path, f"Cannot unpack it: {error}. Unpack it first.") from None
