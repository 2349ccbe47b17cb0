"""The FIX service, with the one job that it cannot import: reading the archive."""

import logging
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from walras.fix.options import Options
from walras.fix.service import run
from walras.protocol import Listing, Settings
from walras.protocol.frames import Limits
from walras.protocol.journal import Commit
from walras.services.archive import Archive
from walras.services.errors import DamagedArchive
from walras.services.ports import free_port
from walras.services.runtime import Main

log = logging.getLogger(__name__)


def fix_main(host: str, port: int, limits: Limits, data: Path) -> Main:
    """Raises `SetupError`."""
    port = free_port(host, port, "--fix")
    return partial(run, options=Options(host, port, limits, archived=partial(_archived, data)))


def _archived(data: Path, listing: Listing[Settings], after: int) -> Iterator[Commit]:
    archive = Archive(data / "archive" / listing.settings.name)
    try:
        if (known := archive.listing()) and known.opened == listing.opened:
            yield from archive.commits(after)
    except (DamagedArchive, OSError) as error:
        log.error("Cannot read the archive: %s", error)
