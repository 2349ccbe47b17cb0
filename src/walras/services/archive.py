"""A market's journal, in files.

`archive/MARKET/market.json` holds the format version and the listing. Each `N.log` starts at
commit N, and is a run of blocks: a four-byte length, then a zlib-compressed list of commits.
"""

import os
import time
import zlib
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, Generic

from msgspec import Struct

from walras.bus.compression import compress
from walras.protocol import Listing, Malformed, Settings, from_json, pack, to_json, unpack
from walras.protocol.journal import FORMAT, Commit, Position, S, check_format
from walras.services.errors import DamagedArchive

SEGMENT_BYTES = 32 << 20


class _Version(Struct):
    format: int


class _Label(Struct, Generic[S]):
    format: int
    listing: Listing[S]


class Archive:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._label = folder / "market.json"

    def listing(self) -> Listing[Settings] | None:
        if not self._label.exists():
            return None
        text = self._label.read_bytes()
        try:
            check_format(from_json(text, _Version).format, str(self._label))
            return from_json(text, _Label[Settings]).listing
        except Malformed as error:
            raise DamagedArchive(f"{self._label}: {error}") from None

    def commits(self, after: int = 0) -> Iterator[Commit]:
        """Every commit numbered above `after`, in order, with one block in memory at a time."""
        segments = self._segments()
        while len(segments) > 1 and int(segments[1].stem) <= after + 1:
            del segments[0]
        for segment in segments:
            with segment.open("rb") as file:
                for block in _blocks(file):
                    yield from (each for each in block if each.position.number > after)
                if segment != segments[-1] and file.read(1):
                    raise DamagedArchive(f"{segment} is cut short")

    def end(self) -> Position:
        """The position of the last whole block."""
        return last.position if (last := self.last()) else Position()

    def last(self) -> Commit | None:
        return self._scan()[0]

    def open_for_writing(self, listing: Listing[Settings]) -> Position:
        """Make the folder, or cut off a block that a crash left unfinished. Gives the end."""
        if (known := self.listing()) and known.opened != listing.opened:
            # An earlier market of this name, whose Redis data is gone.
            self.folder.rename(self.folder.with_name(f"{self.folder.name}@{known.opened:.0f}"))
        if not self._label.exists():
            self.folder.mkdir(parents=True, exist_ok=True)
            draft = self._label.with_suffix(".draft")
            _append(draft, to_json(_Label(FORMAT, listing)), mode="wb")
            draft.replace(self._label)
            _sync_folder(self.folder.parent)
        last, length = self._scan()
        if segments := self._segments():
            os.truncate(segments[-1], length)
        return last.position if last else Position()

    def set_aside(self, after: Position) -> None:
        """Move the blocks that reach beyond a position to a file of their own."""
        aside = self.folder / f"{after.number + 1:012}-{time.time_ns()}.lost"
        cuts = []
        for segment in reversed(self._segments()):
            with segment.open("rb") as file:
                kept = [file.tell() for block in _blocks(file) if block[-1].position <= after]
            cuts.append((segment, max(kept, default=0)))
            if kept:
                break
        _append(aside, b"".join(path.read_bytes()[length:] for path, length in reversed(cuts)))
        for segment, length in cuts:
            if length:
                os.truncate(segment, length)
            else:
                segment.unlink()
        _sync_folder(self.folder)

    def append(self, commits: list[Commit]) -> None:
        """Add a block, and return once it is on disk."""
        segments = self._segments()
        fresh = not segments or segments[-1].stat().st_size >= SEGMENT_BYTES
        path = self.folder / f"{commits[0].position.number:012}.log" if fresh else segments[-1]
        kept = [Commit(each.position, each.inputs, each.events) for each in commits]
        block = compress(pack(kept))
        _append(path, len(block).to_bytes(4, "big") + block)
        if fresh:
            _sync_folder(self.folder)

    def _segments(self) -> list[Path]:
        return sorted(self.folder.glob("*.log"))

    def _scan(self) -> tuple[Commit | None, int]:
        """The last commit, and how many bytes of the newest file are whole."""
        lengths = []
        for segment in reversed(self._segments()):
            with segment.open("rb") as file:
                newest = deque(_blocks(file), maxlen=1)
                lengths.append(file.tell())
            if newest:
                return newest[0][-1], lengths[0]
        return None, 0


def _blocks(file: BinaryIO) -> Iterator[list[Commit]]:
    """The whole blocks. Afterwards the file stands at the start of an unfinished one, if any."""
    while True:
        start, header = file.tell(), file.read(4)
        length = int.from_bytes(header, "big")
        block = file.read(length)
        inflater = zlib.decompressobj()
        try:
            data = inflater.decompress(block)
            if len(header) < 4 or (len(block) < length and not inflater.eof):
                file.seek(start)
                return
            if len(block) < length or not inflater.eof:
                raise zlib.error("its length is wrong")
            commits = unpack(data, list[Commit])
        except (zlib.error, Malformed) as error:
            raise DamagedArchive(f"{file.name} is damaged at byte {start}: {error}") from None
        yield commits


def _append(path: Path, data: bytes, mode: str = "ab") -> None:
    with path.open(mode) as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
