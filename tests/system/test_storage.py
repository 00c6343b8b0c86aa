"""The state directory, and a log that nobody reads."""

import fcntl
import os
import resource
import shutil

import pytest
from pytest import approx

from harness import ROOT, fault_names, wait_for

# Every later release must read each of these.
STORED = ROOT / "tests/system/stored"

# At 3 C this moves a point in 12 s.
TINY = {"capacity_ah": 10, "charge_rate_c": 3}


def test_the_soc_survives_a_stop_exactly(site):
    site.connect("demand 30", battery=TINY)
    site.wait_status(lambda status: status["soc_percent"] > 50.3)
    site.sim.do("demand 0")
    before = site.wait_status(lambda status: status["current_a"] == 0)

    site.stop_daemon()
    site.start_daemon()
    after = site.wait_status(lambda status: status["soc_percent"])
    assert after["soc_percent"] == approx(before["soc_percent"], abs=0.001)
    assert after["charged_wh"] == approx(before["charged_wh"], abs=0.001)


def test_kill_9_loses_about_a_point(site):
    site.connect("demand 30", battery=TINY)
    before = site.wait_status(lambda status: status["soc_percent"] > 51.6)
    site.kill_daemon()
    site.start_daemon()
    after = site.wait_status(lambda status: status["soc_percent"])
    assert 51 <= after["soc_percent"] <= before["soc_percent"] + 0.3


@pytest.mark.parametrize("sample", sorted(STORED.glob("state-*")), ids=lambda path: path.name)
def test_a_start_takes_the_count_and_the_latch_from_each_format(site, sample):
    shutil.copytree(sample, site.directory / "state")
    site.start()
    status = site.wait_status(lambda status: status["soc_percent"])

    assert status["soc_percent"] == approx(62.5, abs=0.1)
    assert "critical_current" in fault_names(status) and not status["connected"]
    assert not list(site.directory.glob("state/*.damaged"))


def test_a_start_adds_the_recent_events_to_the_log(site):
    shutil.copytree(STORED / "events-1-recent", site.directory / "state")
    site.start()
    events = site.ask("events")["result"]["events"]

    assert events[0]["name"] == "start"
    assert [event["name"] for event in events if event["trip"]] == ["critical_current"]


def restart_with_damage(site, names):
    site.start(soc={"initial_percent": 80})
    site.wait_stored("soc 0.8")
    site.stop_daemon()
    for name in names:
        (site.directory / "state" / name).write_text("bmsd-state 1\nsequ")
    site.configure()
    site.start_daemon()


def test_one_damaged_copy_is_error_14_and_costs_nothing(site):
    restart_with_damage(site, ["state.a"])
    status = site.wait_connected()
    assert [fault["rec_error"] for fault in status["faults"]] == [14]
    assert status["soc_percent"] == approx(80, abs=0.1)
    assert (site.directory / "state/state.a.damaged").read_text() == "bmsd-state 1\nsequ"


def test_with_both_copies_damaged_closing_waits_for_a_person(site):
    restart_with_damage(site, ["state.a", "state.b"])
    site.wait_stored("latch latches_lost")
    site.stop_daemon()

    assert fault_names(site.start_daemon()) == ["latches_lost"]
    assert site.bmsctl("ack").returncode == 0
    site.wait_connected()


def test_a_directory_that_cannot_be_written_warns_and_is_tried_again(site):
    blocker = site.directory / "state"
    blocker.write_text("a file, where the directory should be")
    assert fault_names(site.connect()) == ["state_not_saved"]

    blocker.unlink()
    site.wait_status(lambda status: not status["faults"])
    site.wait_stored("crc32")


def test_a_full_disk_delays_no_protection_and_what_it_refused_is_saved_later(site):
    site.connect()
    earlier_trips = set(site.directory.glob("state/trip-*.json"))
    usual = resource.prlimit(site.daemon.pid, resource.RLIMIT_FSIZE)

    # Each write is now cut short and then refused, as on a disk that fills up.
    resource.prlimit(site.daemon.pid, resource.RLIMIT_FSIZE, (100, usual[1]))
    site.sim.find("positive opens", site.sim.do("current reads -2000"))
    site.wait_fault("state_not_saved")
    site.sim.do("current reads true")
    trip = site.wait_event("critical_current")["trip"]
    assert set(site.directory.glob("state/trip-*.json")) == earlier_trips

    resource.prlimit(site.daemon.pid, resource.RLIMIT_FSIZE, usual)
    site.wait_stored("latch critical_current")
    site.stop_daemon()

    assert fault_names(site.start_daemon()) == ["critical_current"]
    assert wait_for(lambda: site.ask("events", trip=trip).get("result"), "the trip")["rows"]


def test_a_latch_that_a_stalled_card_has_not_taken_outlives_a_kill_and_a_stop(site):
    site.connect()
    site.wait_stored("crc32")
    for name in "state.a.new", "state.b.new":
        os.mkfifo(site.directory / "state" / name)
    site.sim.find("positive opens", site.sim.do("current reads -2000"))
    site.sim.do("current reads true")
    wait_for(lambda: "latch critical" in (site.directory / "socket.boot").read_text(), "the file")

    site.kill_daemon()
    assert fault_names(site.start_daemon()) == ["critical_current"]
    site.stop_daemon()
    assert fault_names(site.start_daemon()) == ["critical_current"]

    site.stop_daemon()
    shutil.rmtree(site.directory / "state")
    assert not fault_names(site.start_daemon())


def test_a_hysteresis_outlives_a_kill_but_not_the_boot(site):
    boot_file = site.directory / "socket.boot"
    site.connect(cell={"max_difference_v": 1})
    site.sim.find("positive opens", site.sim.do("cell 1 1 reads 3.8"))
    site.sim.do("cell 1 1 reads 3.6")
    site.kill_daemon()
    site.start_daemon()
    status = site.wait_status(lambda status: status["voltage_v"])
    assert fault_names(status) == ["cell_over_voltage"]

    site.stop_daemon()
    boot_file.write_text(boot_file.read_text().replace("boot_id ", "boot_id 0"))
    site.start_daemon()
    site.wait_connected()


def test_a_stalled_disk_and_a_stalled_log_delay_no_protection(site):
    # Opening a FIFO that has no reader never returns.
    (site.directory / "state").mkdir()
    os.mkfifo(site.directory / "state/state.b.new")
    reader, writer = os.pipe()
    os.write(writer, bytes(fcntl.fcntl(writer, fcntl.F_GETPIPE_SZ)))

    site.configure()
    site.start_sim()
    site.start_daemon(stderr=writer)
    site.wait_connected()
    site.sim.find("positive opens", site.sim.do("cell 1 1 reads 4"))
    site.stop_daemon()
    os.close(reader)
    os.close(writer)
