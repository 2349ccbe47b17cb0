"""Running the `walras` command as a user does."""

import subprocess
import sys

WALRAS = [sys.executable, "-m", "walras"]


def walras(*arguments, status=0, **options):
    """Run it, check its exit status and that it showed no traceback, and give the result."""
    command = [*WALRAS, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=280, **options)
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done
