"""Finding a port to listen on."""

import errno
import socket

from walras.services.errors import SetupError


def free_port(host: str, port: int, flag: str = "--port") -> int:
    """`port` if it can be listened on, or some free port if it is 0. Raises `SetupError`."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        with socket.create_server((host, port), family=family) as listener:
            return int(listener.getsockname()[1])
    except (OSError, TypeError) as error:  # It raises the latter for a name that it cannot encode.
        if not isinstance(error, OSError) or error.errno not in (errno.EADDRINUSE, errno.EACCES):
            raise SetupError(
                f"Cannot listen on {host}: --host is no address of this machine."
            ) from None
        cause = "it is in use" if error.errno == errno.EADDRINUSE else "that needs root"
        raise SetupError(
            f"Cannot listen on port {port} of {host}: {cause}. Choose another with {flag}."
        ) from None
