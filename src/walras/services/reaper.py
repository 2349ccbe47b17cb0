"""Cleans up after a parent that was killed. It is run as a script, and imports nothing of ours.

Standard input is a pipe from the parent, so it ends when the parent does, however that happens.
"""

import os
import shutil
import signal
import sys

if __name__ == "__main__":
    sys.stdin.read()
    shutil.rmtree(sys.argv[1], ignore_errors=True)
    os.killpg(0, signal.SIGKILL)
