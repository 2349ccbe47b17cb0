"""The first release's own code, from the repository's history."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

COMMIT = "a93d7c190dad367cbfe6cd9b0dcf734f097578df"
ROOT = Path(__file__).parents[2]


class FirstRelease:
    """Unpacks it into a folder. Skips the test without that history, which in CI is a failure."""

    def __init__(self, folder):
        command = ["git", "-C", ROOT, "archive", COMMIT, "src/walras"]
        try:
            archive = subprocess.run(command, capture_output=True, check=True).stdout
        except (OSError, subprocess.CalledProcessError):
            pytest.skip(f"needs Git, and a clone that holds the first release, {COMMIT[:7]}")
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        self.source = folder / "src"

    def start(self, *arguments, **options):
        """A Python in which `walras` is that release."""
        env = os.environ | {"PYTHONPATH": str(self.source)}
        return subprocess.Popen(
            [sys.executable, *map(str, arguments)], env=env, text=True, **options
        )
