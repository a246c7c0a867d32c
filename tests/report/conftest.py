from itertools import count

import pytest
from playwright.sync_api import sync_playwright

from maas_producer.report import render_report
from tests.support.tools import require_tool

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    chromium = require_tool("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=FLAGS)


@pytest.fixture
def open_report(browser, tmp_path):
    """Opens a result's page offline, in another time zone. Any error, dialog or fetch fails the test."""
    troubles, contexts, numbers = [], [], count()

    def open_page(result, *, phone=False, **filters):
        path = tmp_path / f"{next(numbers)}.html"
        path.write_text(render_report(result, **filters), encoding="utf-8")
        size = {"width": 390, "height": 800} if phone else {"width": 1300, "height": 1100}
        contexts.append(
            browser.new_context(viewport=size, is_mobile=phone, has_touch=phone, offline=True, timezone_id="Asia/Tokyo")
        )
        page = contexts[-1].new_page()
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: troubles.append(error.stack))
        page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
        page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url == path.as_uri() or troubles.append(request.url))
        page.goto(path.as_uri())
        if page.locator("#data").count():
            page.wait_for_selector("body[data-ready]")
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert troubles == []
