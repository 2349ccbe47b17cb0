"""The gateway service, with the two jobs that it cannot import: staging and exporting."""

import asyncio
import os
import shutil
import sys
from functools import partial
from pathlib import Path
from typing import Any

from walras import gateway
from walras.bus import Bus, Presence, persist
from walras.gateway.refusal import Refusal
from walras.protocol import Scenario
from walras.services.errors import SetupError
from walras.services.ports import free_port
from walras.services.runtime import Main
from walras.services.staging import stage


def gateway_main(
    scenario: Scenario | None, bots: bool, data: Path | None, redis: str, **settings: Any
) -> Main:
    """`settings` are those of `gateway.Options`. Raises `SetupError`."""
    export = partial(_export, data, redis) if data else None
    try:
        options = gateway.Options(export=export, **settings)
    except ValueError as error:
        raise SetupError(str(error)) from None
    free_port(options.host, options.port)

    async def main(bus: Bus, presence: Presence) -> None:
        if scenario:
            await persist(partial(stage, bus, scenario, bots=bots), "The scenario")
        await gateway.run(bus, presence, options)

    return main


async def _export(data: Path, redis: str, target: Path) -> None:
    """In a process of its own, so that the gateway goes on serving."""
    tables = target.with_suffix("")
    command = ["-m", "walras", "export", str(data), "--out", str(tables), "--csv"]
    env = os.environ | {"WALRAS_REDIS": redis}  # A password does not belong on a command line.
    process = await asyncio.create_subprocess_exec(
        sys.executable, *command, env=env, stdout=asyncio.subprocess.DEVNULL
    )
    if await process.wait():
        raise Refusal(
            "unavailable", "The results could not be written. The gateway's log says why."
        )
    try:
        await asyncio.to_thread(shutil.make_archive, str(tables), "zip", tables)
    except OSError as error:
        raise Refusal(
            "unavailable", f"The results could not be written: {error.strerror}."
        ) from None
