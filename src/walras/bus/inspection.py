"""Where a server that is not the embedded one falls short of what the guarantees need."""

import re
from collections.abc import AsyncIterator
from dataclasses import dataclass

from walras.bus.errors import BusError, BusRefused
from walras.bus.link import Link

_LOST_IN_A_CRASH = "a crash can lose answered orders"
_NEEDS = {
    "appendonly": ("yes", "a restart can lose everything"),
    "appendfsync": ("always", _LOST_IN_A_CRASH),
    "no-appendfsync-on-rewrite": ("no", _LOST_IN_A_CRASH),
    "maxmemory-policy": ("noeviction", "a full server can drop accounts and orders"),
}
_TORN = "aof-load-truncated"


@dataclass(frozen=True)
class Facts:
    """What one server lets on. `product` is empty, and `settings` lack a name, if it will not."""

    product: str
    version: tuple[int, ...]
    clustered: bool
    settings: dict[str, str]
    replica: bool = False


async def inspect(link: Link) -> AsyncIterator[str]:
    """A warning for each shortfall of each of the link's servers."""
    async for address, server in link.servers():
        try:
            found = shortfalls(await _facts(server))
        except BusError as error:  # A cluster's other nodes can still be used.
            found = [f"could not be checked: {str(error).rstrip('.')}"]
        for shortfall in found:
            yield f"Redis at {address} {shortfall}."


def shortfalls(facts: Facts) -> list[str]:
    """The faults of versions are those of docs/guarantees.md."""
    settings, version = facts.settings, facts.version
    found = [
        f"has `{name} {settings[name]}`, so {harm}: set `{name} {needed}`"
        for name, (needed, harm) in _NEEDS.items()
        if settings.get(name, needed) != needed
    ]
    if facts.replica:
        found.append("is a replica, so nothing can trade until the address leads to its primary")
    needs = {name: needed for name, (needed, _) in _NEEDS.items()}
    is_valkey = facts.product == "valkey"
    title = f"{facts.product.title()} {'.'.join(map(str, version))}"
    if not (is_valkey and version >= (9, 1, 2)):
        needs[_TORN] = "no"
        if settings.get(_TORN) == "yes":
            found.append(
                f"{f'is {title} and ' if version else ''}has `{_TORN} yes`, so a torn write can "
                f"make it lose later ones: set `{_TORN} no`"
            )
    if is_valkey and facts.clustered and version in ((9, 0, 0), (9, 0, 1)):
        found.append(f"is {title}, which reloads a cluster's keys into the wrong slots: upgrade it")
    if hidden := [f"`{name} {needed}`" for name, needed in needs.items() if name not in settings]:
        found.append(f"does not show its settings, so see for yourself to {', '.join(hidden)}")
    return found


async def _facts(server: Link) -> Facts:
    settings = {}
    try:
        settings = await server.call("CONFIG GET", *_NEEDS, _TORN)
    except BusRefused:  # Hosted servers seldom allow it, but their INFO has two of the settings.
        info = await server.info("persistence", "memory")
        if "aof_enabled" in info:
            settings["appendonly"] = "yes" if info["aof_enabled"] else "no"
        if "maxmemory_policy" in info:
            settings["maxmemory-policy"] = info["maxmemory_policy"]
    about = await server.about()
    version = tuple(map(int, re.findall(r"\d+", about.get("version", ""))[:3]))
    clustered, replica = about.get("mode") == "cluster", about.get("role") == "replica"
    return Facts(about.get("server", ""), version, clustered, settings, replica)
