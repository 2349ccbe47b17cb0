import pytest

from walras.protocol import Listing
from walras.protocol.designs.book import BookSettings
from walras.protocol.journal import Commit, Position, UnknownFormat
from walras.services import archive as archive_module
from walras.services.archive import Archive
from walras.services.errors import DamagedArchive

LISTING = Listing(BookSettings(name="X"), 12.5)
COMMITS = [Commit(Position(2 * n, n), b"inputs%d" % n, b"events%d" % n) for n in range(1, 7)]


@pytest.fixture
def archive(tmp_path):
    archive = Archive(tmp_path / "X")
    archive.open_for_writing(LISTING)
    return archive


def test_commits_come_back_across_files(archive, monkeypatch):
    monkeypatch.setattr(archive_module, "SEGMENT_BYTES", 60)
    for commit in COMMITS:
        archive.append([commit])
    assert len(list(archive.folder.glob("*.log"))) > 1
    assert (archive.listing(), list(archive.commits())) == (LISTING, COMMITS)


def test_a_block_torn_at_any_byte_is_cut_off_and_written_again(archive):
    archive.append(COMMITS[:3])
    (file,) = archive.folder.glob("*.log")
    first = file.stat().st_size
    archive.append(COMMITS[3:])
    whole = file.read_bytes()
    for length in range(first, len(whole)):
        file.write_bytes(whole[:length])
        assert archive.open_for_writing(LISTING) == COMMITS[2].position
        archive.append(COMMITS[3:])
        assert file.read_bytes() == whole


def test_damage_to_a_whole_block_is_reported_and_nothing_is_cut(archive):
    archive.append(COMMITS[:3])
    archive.append(COMMITS[3:])
    (file,) = archive.folder.glob("*.log")
    whole = file.read_bytes()
    for place in (1, 3, 10):
        damaged = whole[:place] + bytes([whole[place] ^ 0x10]) + whole[place + 1 :]
        file.write_bytes(damaged)
        with pytest.raises(DamagedArchive, match="damaged at byte 0"):
            archive.open_for_writing(LISTING)
        assert file.read_bytes() == damaged


def test_an_earlier_market_of_the_same_name_is_set_aside(archive):
    archive.append(COMMITS)
    assert archive.open_for_writing(Listing(LISTING.settings, 99.0)) == Position()
    assert list(Archive(archive.folder.with_name("X@12")).commits()) == COMMITS


def test_a_later_format_is_refused(archive):
    (archive.folder / "market.json").write_text('{"format": 99}')
    with pytest.raises(UnknownFormat):
        archive.listing()
