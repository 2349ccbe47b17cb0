"""A bare aiohttp WebSocket echo, the yardstick of `throughput.py`. It takes a port."""

import sys

import uvloop
from aiohttp import web


async def echo(request):
    socket = web.WebSocketResponse(compress=False)
    await socket.prepare(request)
    async for frame in socket:
        await socket.send_bytes(frame.data)
    return socket


if __name__ == "__main__":
    app = web.Application()
    app.router.add_get("/v1/ws", echo)
    web.run_app(app, host="127.0.0.1", port=int(sys.argv[1]), loop=uvloop.new_event_loop())
