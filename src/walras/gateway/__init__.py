"""HTTP, the WebSocket, access control and the web terminal."""

from walras.gateway.app import run
from walras.gateway.options import Options

__all__ = ["Options", "run"]
