"""FIX clients for tests: a bare one on a socket, and QuickFIX. Neither runs the exchange's code.

Fields go by the names in the standard dictionary that QuickFIX installs.
"""

import itertools
import json
import queue
import re
import socket
import subprocess
import sys
import threading
from datetime import UTC, datetime, timedelta
from functools import cache
from importlib.metadata import files
from pathlib import Path
from xml.etree import ElementTree

from tests.support.live import PATIENCE, Stack, unique

STANDARD = next(each.locate() for each in files("quickfix-py") if each.name == "FIX44.xml")
TAGS = {f.get("name"): f.get("number") for f in ElementTree.parse(STANDARD).find("fields")}
TAGS |= {"FlowLowPrice": "7001", "FlowHighPrice": "7002", "FlowRate": "7003"}
TAGS |= {"SelfTradePrevention": "7004"}
NAMES = {tag: name for name, tag in TAGS.items()}
BUY, SELL = 1, 2

_START = re.compile(rb"8=FIX\.4\.4\x019=(\d+)\x01")


def now(seconds=0.0):
    return f"{datetime.now(UTC) + timedelta(seconds=seconds):%Y%m%d-%H:%M:%S.%f}"[:-3]


def written(fields):
    """A list is a repeating group."""
    parts = []
    for name, value in fields.items():
        if isinstance(value, list):
            parts += [f"{TAGS[name]}={len(value)}\x01", *map(written, value)]
        elif value is not None:
            parts.append(f"{TAGS.get(name, name)}={value}\x01")
    return "".join(parts)


def framed(content):
    content = content.encode()
    data = b"8=FIX.4.4\x019=%d\x01%b" % (len(content), content)
    return data + b"10=%03d\x01" % (sum(data) % 256)


def cut(data):
    """The whole messages at the start of `data`, each checked, and the rest."""
    messages, at = [], 0
    while (start := _START.match(data, at)) and (end := start.end() + int(start[1])) + 7 <= len(
        data
    ):
        assert data[end : end + 7] == b"10=%03d\x01" % (sum(data[at:end]) % 256)
        messages.append(Received(data[at : end + 7].decode()))
        at = end + 7
    return messages, data[at:]


class Received(dict):
    """Values by name. Of a repeated field, the first."""

    def __init__(self, text):
        pairs = (part.partition("=") for part in text.split("\x01")[:-1])
        self.pairs = [(NAMES.get(tag, tag), value) for tag, _, value in pairs]
        super().__init__(reversed(self.pairs))

    def of(self, names):
        """Some values, as one line. An absent one is a dash."""
        return " ".join(self.get(name, "-") for name in names.split())

    def group(self, first, names):
        """One such line for each entry of the group whose first field is `first`."""
        entries = []
        for name, value in self.pairs:
            if name == first:
                entries.append({})
            if entries:
                entries[-1][name] = value
        return [" ".join(entry.get(name, "-") for name in names.split()) for entry in entries]


class Peer:
    """What both clients can do, given `send` and `receive`."""

    def order(self, market, side, qty, price=None, id=None, **more):
        id = id or unique("order")
        self.send("D", ClOrdID=id, **_terms(market, side, qty, price) | more)
        return id

    def replace(self, old, new, market, side, qty, price, **more):
        self.send("G", ClOrdID=new, OrigClOrdID=old, **_terms(market, side, qty, price) | more)

    def cancel(self, old, new, market, side, **more):
        terms = {"Symbol": market, "Side": side, "TransactTime": now()}
        self.send("F", ClOrdID=new, OrigClOrdID=old, **terms | more)

    def subscribe(self, id, market, types="012", depth=0, **more):
        wish = {"MDReqID": id, "SubscriptionRequestType": 1, "MarketDepth": depth} | more
        kinds = [{"MDEntryType": each} for each in types]
        self.send("V", **wish, NoMDEntryTypes=kinds, NoRelatedSym=[{"Symbol": market}])

    def take(self, count, names):
        return [self.receive().of(names) for _ in range(count)]

    def rest(self):
        """All that comes before the answer to a TestRequest."""
        self.send("1", TestReqID="rest")
        return list(
            itertools.takewhile(lambda m: m.get("TestReqID") != "rest", iter(self.receive, None))
        )


def _terms(market, side, qty, price):
    terms = {"Symbol": market, "Side": side, "TransactTime": now(), "OrderQty": qty}
    return terms | {"OrdType": 1 if price is None else 2, "Price": price}


class Bare(Peer):
    """It numbers what it sends, and leaves the rest of the session to the test."""

    def __init__(self, stack, account=None, token=None):
        self.port = stack.fix_port
        self.account = account or unique("trader")
        self.token = token or stack.join(self.account)
        self.seq = 1
        self.socket = None

    def connect(self):
        self.close()
        self.socket = socket.create_connection(("127.0.0.1", self.port), PATIENCE)
        self._data, self._messages = b"", []
        return self

    def log_on(self, *, reset=False, **more):
        """Gives the answer, or None if the exchange hangs up."""
        self.connect()
        self.seq = 1 if reset else self.seq
        logon = {"EncryptMethod": 0, "HeartBtInt": 300, "Password": self.token}
        self.send("A", **logon | {"ResetSeqNumFlag": "Y" if reset else None} | more)
        return self.receive()

    def log_out(self):
        self.send("5")
        assert self.receive()["MsgType"] == "5" and self.receive() is None

    def message(self, kind, **fields):
        header = {"MsgType": kind, "SenderCompID": self.account, "TargetCompID": "WALRAS"}
        header |= {"MsgSeqNum": self.seq, "SendingTime": now()}
        header |= dict.fromkeys(("PossDupFlag", "PossResend", "OrigSendingTime", "SenderSubID"))
        self.seq += "MsgSeqNum" not in fields
        return framed(written(header | fields))

    def send(self, kind, **fields):
        self.socket.sendall(self.message(kind, **fields))

    def receive(self):
        """None once the connection has ended."""
        while not self._messages:
            try:
                data = self.socket.recv(1 << 16)
            except ConnectionResetError:
                return None
            if not data:
                return None
            self._messages, self._data = cut(self._data + data)
        return self._messages.pop(0)

    def close(self):
        if self.socket:
            self.socket.close()


@cache
def _quickfix_forker():
    """A socket to a process that forks QuickFIX clients, and the process. It ends with this one."""
    ours, theirs = socket.socketpair()
    with theirs:
        script, number = Path(__file__).with_name("quickfix_client.py"), theirs.fileno()
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "pass_fds": [number]}
        return ours, subprocess.Popen([sys.executable, script, str(number)], **pipes)


class QuickFix(Peer):
    """QuickFIX in a process of its own, which reconnects by itself, and keeps its numbers."""

    def __init__(self, stack, folder, dictionary):
        self.account = unique("trader")
        self.token = stack.join(self.account)
        where = stack.fix_port, self.account, self.token, folder, STANDARD, dictionary
        self._arguments = json.dumps(list(map(str, where))).encode()

    def __enter__(self):
        self._socket, theirs = socket.socketpair()
        with theirs:
            socket.send_fds(_quickfix_forker()[0], [self._arguments], [theirs.fileno()])
        self._lines = queue.Queue()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()
        try:
            assert self.receive()["MsgType"] == "A"
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *error):
        with self._socket:
            self._socket.shutdown(socket.SHUT_WR)
            self._reader.join(PATIENCE)

    def _read(self):
        with self._socket.makefile() as lines:
            for line in lines:
                self._lines.put(line)

    def send(self, kind, **fields):
        self._socket.sendall(framed(written({"MsgType": kind} | fields)) + b"\n")

    def receive(self):
        line = self._lines.get(timeout=PATIENCE).rstrip("\n")
        assert line.startswith("8=FIX"), line
        return Received(line)

    def arrived(self):
        return [self.receive() for _ in range(self._lines.qsize())]


class FixStack(Stack):
    """A `Stack` with the `fix` service besides."""

    def __init__(self, folder, *services, **settings):
        self.fix_port = self.free_port()
        super().__init__(folder, *services, fix=self.fix_port, **settings)
        self._services = [*self._services, "fix"]
