"""Chromium under Playwright: the one on PATH, else Playwright's own."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from playwright.sync_api import expect, sync_playwright

from . import traffic

#: Seconds. Only a failing test waits this long.
PATIENCE = int(os.environ.get("COHOT_PATIENCE", 180))
NAMES = ("chromium", "chromium-browser", "google-chrome")
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def executable(kind):
    return next(filter(None, map(shutil.which, NAMES)), kind.executable_path)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        path = next(filter(None, map(shutil.which, NAMES)), None)
        if not Path(executable(playwright.chromium)).exists():
            subprocess.run([sys.executable, "-m", "playwright", "install", "chromium"], check=True)
        expect.set_options(timeout=PATIENCE * 1000)
        browser = playwright.chromium.launch(executable_path=path, args=FLAGS)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def new_page(browser, width=1200, height=1000, **options):
    """A page that cannot leave the machine.

    `page.errors` lists its uncaught exceptions, and `page.outside` the addresses it was refused.
    """
    context = browser.new_context(viewport={"width": width, "height": height}, **options)
    context.set_default_timeout(PATIENCE * 1000)
    traffic.watch(context)
    page = context.new_page()
    page.errors, page.outside = [], []

    def refuse(route):
        page.outside.append(route.request.url)
        route.abort()

    context.route(lambda url: urlsplit(url).hostname not in (None, "127.0.0.1"), refuse)
    page.on("pageerror", lambda error: page.errors.append(error.stack or str(error)))
    try:
        yield page
    finally:
        context.close()
