"""Headless Chromium, for pages that are opened from files."""

import os
from contextlib import contextmanager

from resources import program
from selenium import webdriver

WIDE, NARROW = 1280, 360
QUIET = ("--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic")


@contextmanager
def chromium():
    options = webdriver.ChromeOptions()
    options.binary_location = program("chromium")
    for flag in ("--headless", "--disable-gpu", "--no-first-run", *QUIET):
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # As root, Chromium does not start without it.
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    with webdriver.Chrome(options, webdriver.ChromeService(program("chromedriver"))) as browser:
        yield browser


def visit(browser, path, width=WIDE, fragment=""):
    screen = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    browser.get(path.as_uri() + fragment)


def errors(browser):
    """What scripts have raised, and what has failed to load, since the last call."""
    return [entry["message"] for entry in browser.get_log("browser")]


def scrolls_sideways(browser):
    return browser.execute_script(
        "const page = document.documentElement; return page.scrollWidth > page.clientWidth"
    )
