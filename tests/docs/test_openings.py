"""Each page of the manual opens with something to run."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
MOST_WORDS = 110
COMMAND = "\n```sh\nwalras up\n```\n"


def obstacle(page):
    """What keeps a reader from the first thing to run, if anything. Its input files do not."""
    parts = re.split(r"^```", page, flags=re.MULTILINE)
    runs = [n for n in range(1, len(parts), 2) if re.match(r"(sh|console|python)\n", parts[n])]
    if not runs:
        return "It has nothing to run."
    prose = "".join(parts[: runs[0] : 2])
    if re.search(r"^\|", prose, re.MULTILINE):
        return "A table comes first."
    if len(re.findall(r"^## ", prose, re.MULTILINE)) > 1:
        return "A whole section comes first."
    words = len(prose.split())
    return f"{words} words come first." if words > MOST_WORDS else None


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_it_opens_with_something_to_run(page):
    assert obstacle(page.read_text()) is None


def test_a_slow_opening_is_noticed():
    assert obstacle('```python title="file.py"\n```\n') == "It has nothing to run."
    assert obstacle("| A | B |" + COMMAND) == "A table comes first."
    assert obstacle("## One\n## Two" + COMMAND) == "A whole section comes first."
    assert obstacle("word " * 111 + COMMAND) == "111 words come first."
