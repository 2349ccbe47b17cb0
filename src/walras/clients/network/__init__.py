"""The network client: HTTP routes as calls, and a WebSocket that mends itself."""
