"""How the bots are really doing: what the operator asked for, with what their service reports."""

import time

from msgspec.structs import replace

from walras.bus import Bus
from walras.protocol.attendance import ATTENDANCE_SECONDS
from walras.protocol.troupe import BotGroup, Troupe

_STARTED = time.monotonic()


async def attended_troupe(bus: Bus) -> Troupe:
    """The troupe, in which a group that should be running and is not has an `error`."""
    troupe, attendance = await bus.directory.troupe(), await bus.directory.attendance()

    def problem(group: BotGroup) -> str | None:
        if attendance:
            return attendance.problems.get(group.name)
        is_overdue = time.monotonic() - _STARTED > ATTENDANCE_SECONDS
        return "No `bots` service is running them." if is_overdue else None

    groups = [
        replace(group, error=problem(group) or group.error) if group.running else group
        for group in troupe.groups
    ]
    return replace(troupe, groups=groups)
