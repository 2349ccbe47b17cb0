"""What the terminal costs a browser while its market is quiet and busy, beside one plotly chart.

walras up
python benchmarks/terminal.py http://127.0.0.1:8000 --rate 5000
"""

import argparse
import secrets
import shutil
import subprocess
import sys

from playwright.sync_api import Page, sync_playwright
from plotly.offline import get_plotlyjs

SECONDS = 10

# The terminal's price chart alone, redrawn as often as the terminal is.
PLOTLY_CHART = """() => setInterval(() => {
    const x = Array.from({length: 100}, (_, index) => index), y = x.map(Math.random);
    const traces = [{x, y, line: {shape: "hv"}}, {x, y, type: "bar", yaxis: "y2"}];
    Plotly.react(document.body, traces, {yaxis: {domain: [0.2, 1]}, yaxis2: {domain: [0, 0.2]}});
}, 100)"""

BYTES_LOADED = """performance.getEntriesByType("resource")
    .filter(({name}) => name.includes("/static/"))
    .reduce((all, one) => all + one.decodedBodySize, 0)"""


def report(title: str, page: Page) -> None:
    """The CPU time of the page's main thread, which other processes' load does not inflate."""
    tools = page.context.new_cdp_session(page)
    tools.send("Performance.enable")

    def read() -> dict[str, float]:
        metrics = tools.send("Performance.getMetrics")["metrics"]
        return {metric["name"]: metric["value"] for metric in metrics}

    before = read()
    page.wait_for_timeout(1000 * SECONDS)
    after = read()
    busy = (after["ThreadTime"] - before["ThreadTime"]) / (after["Timestamp"] - before["Timestamp"])
    print(f"{title:34} main thread {busy:4.0%} busy, heap {after['JSHeapUsedSize'] / 1e6:3.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("url")
    parser.add_argument("--rate", default="5000", help="Orders a second")
    parser.add_argument("--code", default="", help="The join code")
    options = parser.parse_args()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1440, "height": 860})
        page.goto(f"{options.url}/#code={options.code}")
        page.get_by_label("Your name").fill(f"benchmark-{secrets.token_hex(3)}")
        page.keyboard.press("Enter")
        page.wait_for_selector(".ladder")
        sizes = page.evaluate(BYTES_LOADED) / 1e3, len(get_plotlyjs()) / 1e3
        print("To load: the terminal {:.0f} kB, plotly {:.0f} kB".format(*sizes))
        report("Terminal, with only the bots", page)

        flags = ["--url", options.url, "--code", options.code, "--rate", options.rate]
        command = [sys.executable, "-m", "walras", "loadtest", *flags, f"--duration={3 * SECONDS}"]
        with subprocess.Popen(command):
            page.wait_for_timeout(1000 * SECONDS)
            report(f"Terminal, {options.rate} orders a second", page)
            page.close()

        page = browser.new_page(viewport={"width": 560, "height": 340})
        page.add_script_tag(content=get_plotlyjs())
        page.evaluate(PLOTLY_CHART)
        report("One plotly chart", page)


if __name__ == "__main__":
    main()
