"""A loopback proxy that cuts connections part of the way through a reply."""

import asyncio
import contextlib
import threading
from urllib.parse import urlsplit

import uvloop


class Proxy:
    """Listens on `port` and forwards to a URL's port or Unix socket, from a thread of its own."""

    def __init__(self, target):
        self.cuts = 0
        self._target = urlsplit(target)
        self._allowance = self._marker = None
        self._listening = threading.Event()
        self._thread = threading.Thread(target=lambda: uvloop.run(self._serve()), daemon=True)

    def redirect(self, target):
        """Send new connections elsewhere, and leave the others be, as a name in DNS does."""
        self._target = urlsplit(target)

    def cut_after(self, reply_bytes):
        """Pass so many more bytes of replies, then reset the connection that carries the next."""
        self._allowance = reply_bytes

    def cut_reply_to(self, marker):
        """Pass on the next request that holds these bytes, and none of its reply."""
        self._marker = marker

    def __enter__(self):
        self._thread.start()
        self._listening.wait()
        return self

    def __exit__(self, *error):
        self._loop.call_soon_threadsafe(self._ending.set)
        self._thread.join()

    async def _serve(self):
        self._loop, self._ending = asyncio.get_running_loop(), asyncio.Event()
        server = await asyncio.start_server(self._carry, "127.0.0.1", 0)
        self.port = server.sockets[0].getsockname()[1]
        self._listening.set()
        await self._ending.wait()
        server.close()

    async def _carry(self, requests, client):
        target, server, pumps = self._target, None, []
        with contextlib.suppress(OSError, asyncio.CancelledError):
            if target.scheme == "unix":
                replies, server = await asyncio.open_unix_connection(target.path)
            else:
                replies, server = await asyncio.open_connection(target.hostname, target.port)
            marked = asyncio.Event()
            pumps.append(asyncio.create_task(self._pass_requests(requests, server, marked)))
            pumps.append(asyncio.create_task(self._pass_replies(replies, client, marked)))
            await asyncio.wait(pumps, return_when=asyncio.FIRST_COMPLETED)
        for pump in pumps:
            pump.cancel()
        for writer in filter(None, (client, server)):
            writer.transport.abort()

    async def _pass_requests(self, reader, writer, marked):
        with contextlib.suppress(OSError):
            while data := await reader.read(1 << 16):
                if self._marker and self._marker in data:
                    self._marker = None
                    marked.set()
                writer.write(data)
                await writer.drain()

    async def _pass_replies(self, reader, writer, marked):
        with contextlib.suppress(OSError):
            while data := await reader.read(1 << 16):
                allowance = 0 if marked.is_set() else self._allowance
                if allowance is not None and allowance < len(data):
                    writer.write(data[:allowance])
                    self._allowance = None
                    self.cuts += 1
                    return
                if allowance is not None:
                    self._allowance -= len(data)
                writer.write(data)
                await writer.drain()
