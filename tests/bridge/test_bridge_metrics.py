"""/metrics and the alert rules, judged by Prometheus's own promtool."""

import re
import subprocess

import pytest

from bridged import HOSTILE
from harness import PATIENCE_S, ROOT, wait_for

RULES = ROOT / "conf/prometheus/bmsd.rules.yml"


def promtool(*arguments, text=None):
    options = {"capture_output": True, "encoding": "utf-8", "timeout": PATIENCE_S}
    result = subprocess.run(["promtool", *arguments], input=text, **options)
    assert result.returncode == 0, result.stdout + result.stderr


def scrape(site, expected):
    """Waits for a page with that line, has promtool check it, and returns its samples."""
    page = wait_for(lambda: expected in (text := site.get("/metrics")) and text, expected)
    promtool("check", "metrics", text=page)

    pairs = [line.rsplit(" ", 1) for line in page.splitlines() if not line.startswith("#")]
    assert len(dict(pairs)) == len(pairs)
    return {name: float(value) for name, value in pairs}


def test_promtool_accepts_the_metrics_of_a_well_a_tripped_a_silent_and_a_stopped_battery(site):
    actions = ("cell 2 3 reads 3.25", "sensor 1 1 reads 31", "current reads -12.5")
    site.bring_up(bridge={"name": HOSTILE, "id": "boat"}, units={"count": 2, "cells": 8})
    site.sim.do(*actions)
    site.wait_report(lambda report: report["hottest_c"] == 31 and report["current_a"] == -12.5)

    well = scrape(site, 'bmsd_cell_voltage_volts{unit="2",cell="3"} 3.25\n')
    assert (well["bmsd_up"], well["bmsd_connected"], well["bmsd_faults"]) == (1, 1, 0)
    assert well["bmsd_current_amperes"] == -12.5
    assert well['bmsd_temperature_celsius{unit="1",sensor="1"}'] == 31
    assert well["bmsd_soc_ratio"] == pytest.approx(site.status()["soc_percent"] / 100, abs=0.02)
    assert any(r'onerror=alert(1)> \"Möwe\" \\n #+/",id="boat"' in name for name in well)

    site.sim.do("current reads true", "cell 2 3 reads 2.7")
    fault = 'bmsd_fault{name="cell_under_voltage",unit="2",opens="true",latched="false"} 1'
    tripped = scrape(site, fault)

    # The rules use no metric that does not exist.
    known = {name.split("{")[0] for name in tripped}
    assert set(re.findall(r"\bbmsd_\w+", RULES.read_text())) <= known

    site.sim.do("unit 1 silent")
    site.wait_report(lambda report: report["voltage_v"] is None and report["current_a"] is None)
    silent = scrape(site, "bmsd_stale 1")
    assert not {"bmsd_voltage_volts", "bmsd_soc_ratio", "bmsd_power_watts"} & set(silent)

    site.stop_daemon()
    stopped = scrape(site, "bmsd_up 0")
    assert {name.split("{")[0] for name in stopped} == {"bmsd_up", "bmsd_info", "bmsd_trouble"}


def test_promtool_accepts_the_rules_and_they_fire_when_they_should():
    promtool("check", "rules", RULES)
    promtool("test", "rules", ROOT / "tests/bridge/rules_test.yml")
