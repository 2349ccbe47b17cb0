"""Runs the examples of a Markdown page, in order, in the current folder.

- A block with `title="NAME"` is written to that file.
- A `python` block is run. The blocks of a page share their names.
- In a `console` block each `$` command is run. The lines below it must appear in its output, in
  order. Within a line, `...` stands for anything.
"""

import re
import subprocess
import sys
import types
from pathlib import Path

_BLOCK = re.compile(r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def blocks(page):
    """(language, title, text)"""
    return _BLOCK.findall(page.read_text())


def run(page):
    module = sys.modules["page"] = types.ModuleType("page")
    for language, title, text in blocks(page):
        if title:
            Path(title).write_text(text)
        elif language == "python":
            exec(compile(text, str(page), "exec"), vars(module))
        elif language == "console":
            for step in re.split(r"^\$ ", text.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
                check(*step.splitlines())


def check(command, *expected):
    done = subprocess.run(command, shell=True, text=True, capture_output=True)
    output = done.stdout + done.stderr
    shows_an_error = any(line.startswith("walras:") for line in expected)
    assert bool(done.returncode) == shows_an_error, f"$ {command}\n{output}"
    lines = (" ".join(line.split()) for line in output.splitlines())
    for line in filter(None, (" ".join(line.split()) for line in expected)):
        pattern = ".*".join(map(re.escape, line.split("...")))
        found = line == "..." or any(re.fullmatch(pattern, each) for each in lines)
        assert found, f"$ {command}\nlacks: {line}\n{output}"


def main():
    run(Path(sys.argv[1]))
