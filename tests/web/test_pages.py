import gzip
import urllib.error
import urllib.request

import pytest
from playwright.sync_api import expect


def get(url, **headers):
    try:
        response = urllib.request.urlopen(urllib.request.Request(url, headers=headers))
    except urllib.error.HTTPError as error:
        response = error
    with response:
        return response.status, response.headers, response.read()


@pytest.mark.parametrize("path", ["/", "/?from=a-chat-app", "/operator", "/docs"])
def test_a_page_may_load_only_the_gateways_own_files(exchange, path):
    status, headers, _ = get(exchange.url + path)
    policy = headers["Content-Security-Policy"]
    assert (status, headers.get_content_type()) == (200, "text/html")
    assert "default-src 'none'; script-src 'self';" in policy and "unsafe" not in policy


def test_a_file_is_sent_compressed_and_only_once(exchange):
    url = f"{exchange.url}/static/ui/dom.js"
    _, headers, plain = get(url)
    assert gzip.decompress(get(url, **{"Accept-Encoding": "gzip"})[2]) == plain
    assert get(url, **{"If-None-Match": headers["ETag"]})[0] == 304


@pytest.mark.parametrize("path", ["ui/absent.js", "%2e%2e/app.py", "ui/..%2f..%2fapp.py", "ui"])
def test_nothing_but_the_pages_files_is_served(exchange, path):
    assert get(f"{exchange.url}/static/{path}")[0] == 404


def test_the_reference_covers_the_api_and_its_links_lead_somewhere(visitors, exchange):
    page = visitors.visit(f"{exchange.url}/docs").page
    expect(page.locator("#FlowOrder")).to_contain_text("p_low *decimal")
    expect(page.locator("#post-v1-commands")).to_contain_text("Send one command or a list")
    ids = set(page.locator("article").evaluate_all("all => all.map(each => each.id)"))
    links = page.locator("a[href^='#']").evaluate_all("all => all.map(each => each.hash.slice(1))")
    assert set(exchange.call("GET", "/openapi.json")["components"]["schemas"]) <= ids
    assert set(links) <= ids
