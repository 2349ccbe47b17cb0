"""Finding a port to listen on."""

import socket

from walras.services.errors import SetupError


def free_port(host: str, port: int) -> int:
    """`port` if it can be listened on, or some free port if it is 0. Raises `SetupError`."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        with socket.create_server((host, port), family=family) as listener:
            return int(listener.getsockname()[1])
    except OSError as error:
        cause = "it is in use" if "in use" in str(error) else error.strerror
        raise SetupError(
            f"Cannot listen on port {port} of {host}: {cause}. Choose another with --port."
        ) from None
