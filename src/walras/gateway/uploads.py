"""An uploaded class list, which `walras roster` reads while the gateway goes on serving."""

import asyncio
import json
import sys
import tempfile
from pathlib import Path


async def read_upload(name: str, content: bytes) -> tuple[list[tuple[str, str]], list[str]]:
    """Names with ids, and notes on what was left out. Raises `ValueError`."""
    with tempfile.TemporaryDirectory(prefix="walras-roster-") as folder:
        file = "list" + "".join(c for c in Path(name).suffix[:10] if c.isalnum() or c == ".")
        Path(folder, file).write_bytes(content)
        command = ["-m", "walras", "roster", str(Path(folder, file)), "--check", "--json"]
        process = await asyncio.create_subprocess_exec(
            sys.executable, *command, stdout=asyncio.subprocess.PIPE, stderr=asyncio.subprocess.PIPE
        )
        printed, complaints = await process.communicate()
    said = complaints.decode(errors="replace").replace(f"walras: {Path(folder, file)}", name)
    if process.returncode:
        raise ValueError(said.strip().rpartition("\n")[2])
    return [(each["name"], each["student_id"]) for each in json.loads(printed)], said.splitlines()
