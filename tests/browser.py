"""A real Chromium with its network off: the one in EVRP_CHROMIUM, or else on PATH."""

import os
import shutil
from contextlib import contextmanager

import pytest

NAMES = ("chromium", "chromium-browser", "google-chrome")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@contextmanager
def chromium():
    """Without a browser a user's run skips, and CI fails."""
    lacking = pytest.fail if os.environ.get("CI") else pytest.skip
    program = os.environ.get("EVRP_CHROMIUM") or next(filter(None, map(shutil.which, NAMES)), None)
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        lacking("playwright is not installed")
    if not program:
        lacking("there is no Chromium: put it on PATH, or name it in EVRP_CHROMIUM")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program, args=[*QUIET, "--no-first-run", "--disable-gpu"]
        )
        yield browser
        browser.close()


@contextmanager
def offline_page(browser, path):
    """An exported map, which must ask for nothing but itself and raise no error or dialog."""
    context = browser.new_context(offline=True, viewport={"width": 1300, "height": 800})
    page, requests, faults = context.new_page(), [], []
    context.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", faults.append)
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.goto(path.as_uri())
    page.locator(".point").first.wait_for()
    yield page
    context.close()
    assert (requests, faults) == ([path.as_uri()], [])


def places(page):
    """Where each hub's marker is on the screen: access hubs, then local hubs, then gateways."""
    boxes = page.locator(".scatterlayer .point").evaluate_all(
        "all => all.map(p => p.getBoundingClientRect())"
    )
    return [(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2) for box in boxes]
