"""The WebSocket, spoken with no code of ours."""

import json

import msgpack
from websockets.sync.client import connect

from tests.support.live import PATIENCE, unique


def open_socket(exchange, token=None, **options):
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    url = exchange.url.replace("http", "ws") + "/v1/ws"
    return connect(url, additional_headers=headers, **options)


def receive(socket, count=1):
    frames = [socket.recv(PATIENCE) for _ in range(count)]
    return [json.loads(each) if isinstance(each, str) else msgpack.unpackb(each) for each in frames]


def ask(socket, message, count=1):
    socket.send(json.dumps(message))
    return receive(socket, count)


def order(market, side, qty, price=None, **more):
    fields = {"type": "order", "market": market, "id": unique("o"), "side": side, "qty": qty}
    return fields | {"price": price} | more
