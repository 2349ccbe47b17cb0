import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from tests.support.browser import Screen
from tests.support.live import OPERATOR_TOKEN, Stack, unique

PLUG_IN = Path(__file__).parents[2] / "examples" / "vickrey.py"
DESKTOP = {"width": 1366, "height": 768}

# The first is the same engine without a browser's window, which makes each visitor much cheaper.
CHROMIUMS = ("chromium-headless-shell", "chromium", "chromium-browser")

# An emulated GPU, and an address bar that is itself a page, would double each window's cost.
LEAN = [
    "--disable-gpu",
    "--disable-software-rasterizer",
    "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,SpareRendererForSitePerProcess,"
    "HttpsUpgrades,MediaRouter,OptimizationHints,PaintHolding,Translate",
]


@pytest.fixture(scope="package")
def browser():
    """Playwright keeps an event loop running, so it must be gone before any asyncio test starts."""
    chromium = next(filter(None, map(shutil.which, CHROMIUMS)), None)
    if chromium is None:
        pytest.skip("Chromium is not on the PATH")
    # Under a name of its own the page is no secure context, as on a classroom's network.
    flags = ["--host-resolver-rules=MAP classroom.test 127.0.0.1", "--no-proxy-server"]
    flags += LEAN
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=flags)


@pytest.fixture(scope="package")
def classroom(tmp_path_factory):
    """An exchange of this folder's own, with a join code and a plug-in. Tests may kill services."""
    services = ("book", "ledger", "marketdata", "recorder", "bots")
    folder = tmp_path_factory.mktemp("classroom")
    with Stack(folder, *services, join_code="ABC234", plugins=PLUG_IN) as stack:
        stack.code = "ABC234"
        stack.lan_url = stack.url.replace("127.0.0.1", "classroom.test")
        yield stack


class Visitors:
    """Opens a browser for each person."""

    def __init__(self, browser):
        self._browser = browser
        self.screens = []

    def visit(self, url, viewport=DESKTOP, **device):
        self.screens.append(Screen(self._browser.new_context(viewport=viewport, **device), url))
        return self.screens[-1]

    def join(self, stack, name=None, **options):
        link = f"{stack.lan_url}/#code={stack.code}" if hasattr(stack, "code") else stack.url
        screen = self.visit(link, **options)
        screen.name = name or unique("person")
        screen.submit("Join", name=screen.name)
        screen.expect_connection("Live")
        return screen

    def operate(self, stack, **options):
        screen = self.visit(f"{stack.url}/operator", **options)
        screen.submit("Sign in", token=OPERATOR_TOKEN)
        screen.expect_connection("Live")
        return screen

    def leave(self):
        errors = [error for screen in self.screens for error in screen.errors]
        for screen in self.screens:
            screen.page.context.close()
        assert errors == []


@pytest.fixture
def visitors(browser):
    """Any error on a visitor's console fails the test."""
    visitors = Visitors(browser)
    yield visitors
    visitors.leave()


@pytest.fixture(scope="module")
def regulars(browser):
    """Visitors who stay for a whole module."""
    visitors = Visitors(browser)
    yield visitors
    visitors.leave()
