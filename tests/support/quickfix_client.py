"""QuickFIX as a filter: it sends the messages on standard input, and prints those that it accepts.

Each must be valid in both dictionaries. A line that is no message is a complaint. QuickFIX is slow
to import, so this program forks a filter for each socket that it is sent.
"""

import json
import os
import signal
import socket
import sys
import threading
from pathlib import Path

import quickfix as fix

SETTINGS = """
[DEFAULT]
ReconnectInterval=1
[SESSION]
ConnectionType=initiator
BeginString=FIX.4.4
SenderCompID={account}
TargetCompID=WALRAS
SocketConnectHost=127.0.0.1
SocketConnectPort={port}
SocketNodelay=Y
HeartBtInt=300
LogonTimeout=60
StartTime=00:00:00
EndTime=00:00:00
NonStopSession=Y
FileStorePath={folder}
UseDataDictionary=Y
DataDictionary={standard}
"""


class Client(fix.Application):
    def __init__(self, token, own):
        super().__init__()
        self.token, self.own = token, own
        self.printing = threading.Lock()

    def onCreate(self, session):
        self.session = session

    def onLogon(self, session):
        self.show(self.logon)

    def onLogout(self, session):
        pass

    def toAdmin(self, message, session):
        kind = message.getHeader().getField(35)
        if kind == "A":
            message.setField(fix.Password(self.token))
        elif kind == "3":
            self.show(f"QuickFIX rejects: {message}")

    def toApp(self, message, session):
        pass

    def fromAdmin(self, message, session):
        kind = message.getHeader().getField(35)
        if kind == "A":
            self.logon = message.toString()
        elif kind in "35" or message.isSetField(112):
            self.fromApp(message, session)

    def fromApp(self, message, session):
        text = message.toString()
        try:
            self.own.validate(fix.Message(text, self.own, False))
        except Exception as error:
            text = f"The published dictionary rejects: {error!r} {text}"
        self.show(text)

    def show(self, line):
        with self.printing:
            print(line, flush=True)


def main(port, account, token, folder, standard, own):
    path = Path(folder) / f"{account}.cfg"
    path.write_text(SETTINGS.format(account=account, port=port, folder=folder, standard=standard))
    settings = fix.SessionSettings(str(path))
    client = Client(token, fix.DataDictionary(own))
    store = fix.FileStoreFactory(settings)
    initiator = fix.SocketInitiator(client, store, settings)
    initiator.start()
    for line in sys.stdin:
        fix.Session.sendToTarget(fix.Message(line.rstrip("\n"), client.own, False), client.session)
    os._exit(0)  # With no Logout.


def fork_filters(requests):
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while (request := socket.recv_fds(requests, 1 << 16, 1))[0]:
        arguments, (line,), *_ = request
        if not os.fork():
            os.dup2(line, 0)
            os.dup2(line, 1)
            requests.close()
            main(*json.loads(arguments))
        os.close(line)


if __name__ == "__main__":
    fork_filters(socket.socket(fileno=int(sys.argv[1])))
