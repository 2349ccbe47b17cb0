"""`walras up`, run as a user runs it."""

import re
import signal
import subprocess

import psutil

from tests.support.cli import WALRAS
from tests.support.live import Gateway, wait_for


def limited(command, open_files):
    """The command, with both its soft and its hard limit on open files at that number."""
    return ["sh", "-c", f'ulimit -n {open_files} && exec "$@"', "sh", *command]


class Up(Gateway):
    """On leaving, it gets a Ctrl-C if it is still running."""

    def __init__(self, folder, *arguments, open_files=None):
        self.data = folder / "data"
        self._log = folder / "up.log"
        command = [*WALRAS, "up", *map(str, arguments), "--port", "0", "--data", str(self.data)]
        if open_files:
            command = limited(command, open_files)
        with self._log.open("w") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log)

    @property
    def output(self):
        return self._log.read_text()

    def __enter__(self):
        try:
            wait_for(
                lambda: "Ctrl-C" in self.output or self.process.poll() is not None, "walras up"
            )
            assert self.process.poll() is None, self.output
        except BaseException:
            self.__exit__()
            raise
        self.url = re.search(r"ready at (\S+)", self.output)[1]
        self.operator_token = re.search(r"Operator token +(\S+)", self.output)[1]
        return self

    def __exit__(self, *error):
        self.process.send_signal(signal.SIGINT)
        self.process.wait(60)

    def children(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def service(self, name):
        return next(each for each in self.children() if each.cmdline()[-2:] == ["service", name])
