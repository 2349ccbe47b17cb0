"""Running the `walras` command."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support.forked import Forked

WALRAS = [sys.executable, "-m", "walras"]
LONGEST_SECONDS = 280
_COMPILING = re.compile(r".*Compiling for this machine.*\n")  # Whichever test comes first gets it.


def walras(*arguments, status=0, **options):
    """Run it, check its exit status and that it showed no traceback, and give the result."""
    done = run(["walras", *arguments], **options)
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def run(argv, **options):
    """`subprocess.run` for a `Forked` process, with its output captured."""
    with tempfile.TemporaryDirectory() as folder:
        out, err = Path(folder, "out"), Path(folder, "err")
        process = Forked(argv, stdout=out, stderr=err, **options)
        try:
            status = process.wait(LONGEST_SECONDS)
        finally:
            process.kill()
        errors = _COMPILING.sub("", err.read_text())
        return subprocess.CompletedProcess(process.args, status, out.read_text(), errors)
