import os
import re
import shlex
import sys
from pathlib import Path

import pytest
import typer

from tests.docs import pages
from tests.support.cli import run
from walras.cli.app import app
from walras.protocol.plugins import import_all

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture(scope="module")
def acme(exchange):
    """The address of an exchange with a book ACME that can be traded against."""
    exchange.market(name="ACME")
    token = exchange.join()
    for side, price in (("buy", 99), ("sell", 101)):
        exchange.command("order", "ACME", token, id=side, side=side, qty=10**6, price=price)
    return exchange.url


def run_page(page, folder, **env):
    (folder / "examples").symlink_to(ROOT / "examples")
    env["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return run(["pages", page], main=pages.main, cwd=folder, env=env)


@each_page
def test_its_examples_run(page, tmp_path, request):
    runnable = "".join(
        text for kind, _, text in pages.blocks(page) if kind in ("python", "console")
    )
    live = re.search(r"WALRAS_URL|walras (bots \S|feed|loadtest)", runnable)
    done = run_page(
        page, tmp_path, **{"WALRAS_URL": request.getfixturevalue("acme")} if live else {}
    )
    assert done.returncode == 0, done.stderr


def test_an_example_that_shows_other_output_fails(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```console\n$ echo one; echo two\ntwo\none\n```\n")
    assert "lacks: one" in run_page(page, tmp_path).stderr


@each_page
def test_its_long_running_commands_are_well_formed(page):
    import_all("walras.cli.commands")
    commands = typer.main.get_command(app).commands
    for kind, _, text in pages.blocks(page):
        for line in text.replace("\\\n", "").splitlines() if kind == "sh" else ():
            words = shlex.split(line, comments=True)
            if words[:1] == ["walras"] and not words[1].startswith("-"):
                flags = {flag for parameter in commands[words[1]].params for flag in parameter.opts}
                assert {word.partition("=")[0] for word in words if word[:2] == "--"} <= flags, line
            if words[:1] == ["python"] and words[1].endswith(".py"):
                on_the_page = any(title == words[1] for _, title, _ in pages.blocks(page))
                assert on_the_page or (ROOT / words[1]).is_file(), line


@each_page
def test_its_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text().lower(), flags=re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings}


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
