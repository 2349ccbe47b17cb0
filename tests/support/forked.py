"""Real processes that start quickly: each is forked from a server that has loaded the libraries.

Importing those would take a quarter of the suite's time. The tests of `walras up`, of the Compose
file and of the manual's commands start their interpreters afresh, as a user does.
"""

import multiprocessing
import multiprocessing.connection
import os
import subprocess
import sys
import threading

from walras import cli

_SERVER = multiprocessing.get_context("forkserver")
_SERVER.set_forkserver_preload(["tests.support.preloaded"])
_STATUS_PIPES = threading.Lock()  # Starting one process reads the others' too.


class Forked:
    """Runs `main` with `argv` as its command line. Use it as you would a `subprocess.Popen`."""

    def __init__(self, argv, main=cli.main, *, env=(), cwd=".", group=0, stdout=None, stderr=None):
        self.args = list(map(str, argv))
        place = os.environ | dict(env), os.path.realpath(cwd), group, stdout, stderr
        self._process = _SERVER.Process(target=_run, args=(main, self.args, *place))
        with _STATUS_PIPES:
            self._process.start()
        self.pid = self._process.pid

    def poll(self):
        with _STATUS_PIPES:
            return self._process.exitcode

    def wait(self, timeout=None):
        if self.poll() is None:
            multiprocessing.connection.wait([self._process.sentinel], timeout)
        if (status := self.poll()) is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return status

    def terminate(self):
        self._process.terminate()

    def kill(self):
        self._process.kill()


def _run(main, argv, env, cwd, group, stdout, stderr):
    os.setpgid(0, group)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    for descriptor, path in ((1, stdout), (2, stderr)):
        if path:
            os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND), descriptor)
    multiprocessing.set_start_method(None, force=True)
    sys.argv = argv
    main()
