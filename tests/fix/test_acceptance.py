"""QuickFIX's acceptance cases, on the real session layer, store and sockets."""

import asyncio

import pytest

from tests.fix.acceptance import Case, Echo
from tests.support.live import Stack
from tests.support.shared import shared_data
from walras.bus import Bus, Presence
from walras.fix.acceptor import Acceptor
from walras.fix.mailbox import Mailboxes
from walras.fix.options import Options
from walras.fix.service import open_store


@pytest.fixture
async def case(tmp_path):
    """Makes a runner of one case."""
    with Stack(tmp_path, "ledger") as stack:
        bus, options = await Bus.connect(stack.redis), Options("127.0.0.1", stack.free_port())
        store = await open_store(bus, Presence(bus.link, "fix", "test", 60, bytes), options)
        saving = asyncio.create_task(store.run())
        async with Acceptor(bus, store, Mailboxes(store), Echo(), options).listening():
            yield lambda: Case(options.port, bus.accounts.issue)
        saving.cancel()
        await bus.close()


async def test_all_59_pass_and_a_wrong_expectation_does_not(case, tmp_path):
    """They run side by side, since two of them wait for heartbeats."""
    paths = sorted(shared_data("fix/acceptance").glob("*.def"))
    assert len(paths) == 59
    sound = shared_data("fix/acceptance/14h_RepeatedTag.def").read_text()
    (wrong := tmp_path / "wrong.def").write_text(sound.replace("373=13", "373=12"))
    *failures, planted = await asyncio.gather(*(case().run(path) for path in [*paths, wrong]))
    assert {path.stem: why for path, why in zip(paths, failures, strict=True) if why} == {}
    assert "373=13" in planted
