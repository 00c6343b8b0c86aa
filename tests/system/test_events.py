"""The event log, and the readings before a trip."""

import csv
import io
import json
import shutil
from statistics import median

import pytest

from harness import ROOT, wait_for


def events(site, kind=None):
    listed = json.loads(site.bmsctl("events", "--json").stdout)["events"]
    return [event for event in listed if kind in (None, event["kind"])]


def table(site, *arguments):
    return list(csv.DictReader(io.StringIO(site.bmsctl("events", *arguments, "--csv").stdout)))


def trip_and_recover(site):
    site.sim.find("positive opens", site.sim.do("sensor 1 1 reads 60"))
    site.sim.do("sensor 1 1 reads true")
    site.wait_connected()


def is_saved(site, fault):
    """A trip's readings are written before its event."""
    return any(fault in path.read_text() for path in site.directory.glob("state/events*.json"))


def test_a_trip_keeps_its_last_minute_through_a_crash_and_a_repeat_is_only_counted(site):
    site.connect("demand -50")
    site.sim.let_pass(57)
    trip_and_recover(site)
    trip = site.wait_event("cell_over_temperature")["trip"]
    wait_for(lambda: is_saved(site, "cell_over_temperature"), "the save")
    site.kill_daemon()
    site.start_daemon()
    site.wait_connected()

    # A bmsd that is held up leaves out a second.
    rows = table(site, str(trip))
    times = [float(row["time_s"]) for row in rows]
    assert len(rows) == 61 and times[0] < -58
    assert median(b - a for a, b in zip(times, times[1:])) == pytest.approx(1, abs=0.05)
    assert (float(rows[-1]["time_s"]), float(rows[-1]["hottest_c"])) == (0, 60)
    assert float(rows[30]["current_a"]) == pytest.approx(-50, abs=0.1)
    assert float(rows[30]["hottest_c"]) < 27

    trip_and_recover(site)
    faults = [event for event in events(site, "fault") if event["name"] == "cell_over_temperature"]
    assert [(event["count"], event["trip"]) for event in faults] == [(2, trip)]
    last = max(event["trip"] or 0 for event in events(site))
    assert "no such trip" in site.bmsctl("events", str(last + 1)).stderr


def test_the_log_is_bounded_and_keeps_the_newest(site):
    site.start()
    for capacity_ah in range(100, 400):
        assert "result" in site.ask("set", key="CAPA", value=str(capacity_ah))
    site.stop_daemon()
    site.start_daemon()

    assert len(events(site)) == 200
    assert "399" in events(site, "setting")[-1]["message"]


def test_csv_holds_a_users_text_as_text(site):
    site.start()
    assert site.bmsctl("set", "inverter.name", '=1,"2"').returncode == 0
    row = next(row for row in table(site) if row["kind"] == "setting")
    assert row["message"].startswith('inverter.name was set to =1,"2"')


def test_a_damaged_log_is_kept_aside_and_stops_nothing(site):
    (site.directory / "state").mkdir()
    (site.directory / "state/events.json").write_text('{"format": 1, "eve')
    site.connect()
    assert (site.directory / "state/events.json.damaged").exists()
    assert "could not be read" in events(site, "storage")[0]["message"]


def test_format_1_is_read(site):
    shutil.copytree(ROOT / "tests/system/stored/events-1", site.directory / "state")
    site.connect()

    fault = events(site, "fault")[0]
    assert (fault["name"], fault["rec_error"], fault["trip"]) == ("cell_over_temperature", 4, 1)
    assert float(table(site, "1")[-1]["hottest_c"]) == 60
