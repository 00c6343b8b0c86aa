"""Pictures of every page, to look at after a change. docs/dashboard.png is 16-now-desktop-light.

    PYTHONPATH=tests/system /usr/bin/python3 tests/bridge/screenshots.py DIRECTORY

The live values are the simulator's. The history is made up: a house with sun on its roof.
"""

import math
import random
import sqlite3
import sys
import tempfile
import time
from pathlib import Path

from selenium.webdriver.common.keys import Keys

from bridged import LARGEST, WRITABLE, BridgedInstallation
from browser import DESKTOP, PHONE, Browser
from harness import ROOT, wait_for

COLUMNS = """time_s, weight, soc_percent, voltage_v, current_a, power_w, lowest_power_w,
    highest_power_w, lowest_cell_v, highest_cell_v, coldest_c, hottest_c, charge_limit_a,
    discharge_limit_a, lowest_soc_percent, highest_soc_percent"""

# What shows that each page is ready.
PAGES = {
    "now": "#recent .plot .line",
    "cells": "#units .bar",
    "history": "#history-charts .plot .line",
    "settings": "#setting-list form",
}
TRIPPED_PAGES = {"now": ".notice", "events": "#event-list a", "trip/1": "#trip-charts .plot .line"}


def made_up_rows(period_s, count):
    """Ends at 11 in the morning, with 16 cells at about 70 %."""
    chance = random.Random(1)
    now_s = int(time.time()) // period_s * period_s

    for ago_s in range(period_s * count, 0, -period_s):
        angle = 2 * math.pi * (11 - ago_s / 3600) / 24
        sun = max(0, -math.cos(angle)) * chance.uniform(0.85, 1)
        power_w = 3500 * sun - chance.uniform(900, 1200)
        soc = 63 - 30 * math.sin(angle + 0.5)
        cell_v = 3.23 + soc / 1000 + power_w / 1e5
        powers = [power_w, power_w - chance.uniform(0, 600), power_w + 400 * sun]
        extremes = [cell_v - 0.004, cell_v + 0.004, 21 + soc / 30, 22 + soc / 20]
        readings = [soc, 16 * cell_v, power_w / 53, *powers, *extremes]
        yield [now_s - ago_s, 1, *readings, 100, 150, soc, soc]


def make_up_history(site):
    (site.directory / "history").mkdir()
    with sqlite3.connect(site.directory / "history/history.sqlite") as database:
        database.executescript((ROOT / "tests/bridge/history-1.sql").read_text())
        for table, period_s in [("every_10_s", 10), ("every_5_min", 300), ("every_hour", 3600)]:
            insert = f"INSERT INTO {table} ({COLUMNS}) VALUES ({', '.join('?' * 16)})"
            database.executemany(insert, made_up_rows(period_s, 8000))
    database.close()


def picture(browser, pages, prefix):
    for page, selector in pages.items():
        browser.open(page)
        for name, size, scheme in [
            ("desktop-light", DESKTOP, "light"),
            ("desktop-dark", DESKTOP, "dark"),
            ("phone-light", PHONE, "light"),
            ("phone-dark", PHONE, "dark"),
        ]:
            browser.prefer(scheme)
            browser.resize(*size)
            wait_for(lambda: browser.texts(selector), selector)
            browser.resize(size[0], min(browser.evaluate("document.body.scrollHeight"), 1500))
            browser.driver.save_screenshot(f"{prefix}-{page.split('/')[0]}-{name}.png")


def visit(directory, cells, **changes):
    with tempfile.TemporaryDirectory(prefix="bmsd-") as scratch:
        site = BridgedInstallation(Path(scratch))
        try:
            make_up_history(site)
            site.start(
                "soc 70",
                "cell 1 2 soc 85",
                "cell 1 4 soc 45",
                "demand 44",
                bridge={"name": "Boathouse", "http": WRITABLE},
                outputs={"negative_feedback": 0, "positive_feedback": 1},
                soc={"initial_percent": 70},
                **changes,
            )
            browser = Browser(site)
            site.wait_status(lambda status: (status["current_a"] or 0) > 43)
            site.start_bridge()
            picture(browser, PAGES, directory / cells)

            browser.open("history")
            browser.type("#spans :checked", Keys.ARROW_LEFT)
            browser.wait_text("#history-charts", "Last 365 days")
            picture(browser, {"history": ".plot"}, directory / f"{cells}-year")

            site.sim.do("cell 1 3 reads 3.80")
            site.wait_report(lambda report: report["state"] == "fault")
            picture(browser, TRIPPED_PAGES, directory / f"{cells}-tripped")

            site.stop_daemon()
            site.wait_unreachable()
            picture(browser, {"cells": ".notice"}, directory / f"{cells}-stopped")
        finally:
            site.close()


if __name__ == "__main__":
    pictures = Path(sys.argv[1])
    pictures.mkdir(exist_ok=True)
    visit(pictures, "16")
    visit(pictures, "192", **LARGEST)
    visit(pictures, "4", units={"cells": 4, "control": True}, cell={"balance_start_v": 3.3})
