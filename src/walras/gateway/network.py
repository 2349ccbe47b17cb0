"""Where other machines find this one."""

import socket

import psutil

_VIRTUAL = ("lo", "docker", "br-", "veth", "virbr", "utun")


def address_on_network() -> str:
    """This machine's first address that others can reach, or else its name."""
    up = {name for name, state in psutil.net_if_stats().items() if state.isup}
    found = (
        str(each.address)
        for name, addresses in psutil.net_if_addrs().items()
        if name in up and not name.startswith(_VIRTUAL)
        for each in addresses
        if each.family == socket.AF_INET and not each.address.startswith("169.254.")
    )
    return next(found, socket.gethostname())
