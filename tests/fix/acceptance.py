"""Runs QuickFIX's acceptance cases for a server against the session layer.

In a case, `I` lines are sent, `E` lines expected, and `i` and `e` lines connect and disconnect. The
cases assume an application that echoes, and numbers that start afresh with each connection. So each
connection has a new account, unless another is open. Its name and ours replace TW44 and ISLD, and a
Logon gains the token.
"""

import asyncio
import itertools
import re

from tests.support.fix import NAMES, Received, cut, now
from tests.support.live import PATIENCE
from walras.fix.dictionary import HEADER
from walras.fix.exchange import reject_type

UNCOMPARED = {"BodyLength", "CheckSum"}
TIMES = {"SendingTime", "OrigSendingTime", "TransactTime"}

_accounts = (f"T{number:03}" for number in itertools.count())


class Echo:
    """Sends orders and security definitions back, but for a possible resend of a known order."""

    def __init__(self):
        self.seen = set()

    async def prepare(self, message):
        pass

    def receive(self, mailbox, message):
        if message.type not in "Dd":
            return reject_type(mailbox, message)
        order, resent = (mailbox.account, message.body.get("ClOrdID")), "PossResend"
        if not (resent in message.header and order in self.seen):
            kept = [p for p in message.pairs if NAMES[p[0]] == resent or NAMES[p[0]] not in HEADER]
            mailbox.post(message.type, "".join(f"{tag}={value}\x01" for tag, value in kept))
        return self.seen.add(order)

    def leave(self, mailbox):
        pass

    def is_busy(self, account):
        return False


class Case:
    def __init__(self, port, issue_token):
        self._port, self._issue_token = port, issue_token
        self._links = {}

    async def run(self, path):
        try:
            for number, line in enumerate(path.read_text("latin-1").splitlines(), 1):
                if step := re.fullmatch(r"([iIeE])(?:(\d),)?(.+)", line):
                    try:
                        async with asyncio.timeout(PATIENCE):
                            await self._step(*step.groups())
                    except (AssertionError, OSError) as error:
                        return f"line {number}: {error!r}"
            return None
        finally:
            for _, writer in self._links.values():
                writer.close()

    async def _step(self, verb, link, text):
        if (verb, text) == ("i", "CONNECT"):
            if not self._links:
                self._account = next(_accounts)
                self._token = await self._issue_token(self._account)
            self._links[link] = await asyncio.open_connection("127.0.0.1", self._port)
            return
        reader, writer = self._links[link]
        text = text.replace("=TW44\x01", f"={self._account}\x01").replace("=ISLD", "=WALRAS")
        if verb == "I":
            writer.write(self._completed(text))
        elif verb == "E":
            data = await _read(reader)
            (message,), _ = cut(data)
            assert _essence(message) == _essence(Received(text)), data
        else:
            data = await _read(reader) if verb == "e" else b""
            assert not data, data
            self._links.pop(link)[1].close()

    def _completed(self, text):
        """With the time, and with a length and a checksum unless it has its own."""
        text = re.sub(r"<TIME([+-]\d+)?>", lambda m: now(int(m[1] or 0))[:17], text)
        if "\x0135=A\x01" in text:
            text += f"554={self._token}\x01"
        if "\x019=" not in text:
            begin, body = text.split("\x01", 1)
            length = len(re.sub("(?<=\x01)10=\\d+\x01", "", body))
            text = f"{begin}\x019={length}\x01{body}"
        data = text.encode("latin-1")
        return data if b"\x0110=" in data else data + b"10=%03d\x01" % (sum(data) % 256)


async def _read(reader):
    try:
        return await reader.readuntil(b"\x0110=") + await reader.readexactly(4)
    except asyncio.IncompleteReadError as end:
        return end.partial
    except ConnectionResetError:
        return b""


def _essence(message):
    """Every field in any order, with times reduced to being there."""
    pairs = [pair for pair in message.pairs if pair[0] not in UNCOMPARED]
    return sorted((name, "" if name in TIMES else value) for name, value in pairs)
