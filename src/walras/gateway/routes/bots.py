"""The operator's control of the bots. The `bots` service carries it out."""

from msgspec import Struct
from msgspec.structs import replace

from walras.gateway.bot_states import attended_troupe
from walras.gateway.first_protocol import without_newer_value_fields
from walras.gateway.refusal import Refusal
from walras.gateway.routing import Call, route
from walras.protocol import BotSpec
from walras.protocol.attendance import Attendance
from walras.protocol.frames import PROTOCOL_HEADER
from walras.protocol.troupe import BotGroup, Troupe

MAX_BOTS = 2_000


class Switch(Struct, forbid_unknown_fields=True):
    running: bool
    error: str | None = None


@route("GET", "/v1/bots", "operator")
async def bots(call: Call) -> Troupe:
    """The groups of bots, and the scenario's seed and fundamental values.

    A group has an `error` if it stopped by itself, or should be running and is not. A value has its
    `path` and `secret` only for a request with the header `Walras-Protocol: 2`.
    """
    troupe, lesson = await attended_troupe(call.hub.bus), call.hub.lesson
    troupe = replace(troupe, opened=lesson.opened, news=lesson.news)
    return troupe if PROTOCOL_HEADER in call.request.headers else without_newer_value_fields(troupe)


@route("POST", "/v1/attendance", "operator")
async def report_attendance(call: Call, body: Attendance) -> Attendance:
    """The `bots` service says every few seconds which of its bots are absent."""
    await call.hub.bus.directory.set_attendance(body)
    return body


@route("POST", "/v1/bots", "operator")
async def add_bots(call: Call, body: BotSpec) -> BotGroup:
    """Add a group of stock bots. It is still there after a restart."""
    bus = call.hub.bus
    if not body.kind.replace("_", "").replace("-", "").isalnum():
        raise Refusal("forbidden", "Only stock bots can be added. Run your own with `walras bots`.")
    if market := body.params.get("market"):
        call.hub.feed(str(market))
    groups = (await bus.directory.troupe()).groups
    if body.count + sum(group.spec.count for group in groups) > MAX_BOTS:
        raise Refusal("full", f"A live exchange runs at most {MAX_BOTS} bots.")
    taken = {account for group in groups for account in (group.name, *group.spec.accounts)}
    if taken.union(await bus.accounts.names()) & {body.group, *body.accounts}:
        raise Refusal("taken", f"The name {body.group!r} is taken. Give the group another `name`.")
    group = BotGroup(body.group, body, body.autostart)
    await bus.directory.set_bot_group(group)
    return group


@route("PATCH", "/v1/bots/{name}", "operator")
async def switch_bots(call: Call, name: str, body: Switch) -> BotGroup:
    """Start or stop a group. Stopping cancels its orders."""
    directory = call.hub.bus.directory
    for group in (await directory.troupe()).groups:
        if group.name == name:
            switched = replace(group, running=body.running, error=body.error)
            await directory.set_bot_group(switched)
            return switched
    raise Refusal("not_found", f"There is no group of bots {name!r}.")
