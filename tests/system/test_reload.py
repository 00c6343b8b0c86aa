"""bmsctl reload, and the snapshot that one release hands to the next."""

import json
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
from pytest import approx

from decoding import currents, decode, wait_limits
from harness import BUILD, PATIENCE_S, fault_names

# Every later release must take over from each of these.
SNAPSHOTS = sorted(Path(__file__).with_name("stored").glob("snapshot-*.json"))


def reload(site):
    result = site.bmsctl("reload")
    assert (result.returncode, result.stderr) == (0, "")


def test_reloads_apply_the_file_and_disturb_nothing(site):
    site.connect("demand -100", outputs={"positive_feedback": 0})
    before = site.wait_status(lambda status: status["current_a"] < -99)
    descriptors = site.descriptors()
    sim, since = site.sim, site.sim.catch_up()

    for charge_a in (90, 80, 70, 60, 50):
        site.configure(outputs={"positive_feedback": 0}, inverter={"max_charge_a": charge_a})
        reload(site)
        wait_limits(sim, sim.catch_up(), charge_a, 150)

    after = site.status()
    assert after["state_age_s"] > before["state_age_s"]
    assert before["soc_percent"] - 1 < after["soc_percent"] < before["soc_percent"]
    assert after["unit_bus"]["replies"] > before["unit_bus"]["replies"]
    site.wait_descriptors(descriptors + 1)
    assert "every unit has been found" in site.bmsctl("events").stdout

    assert {data for _, data in sim.frames(0x20A, since)} == {b"\x05\x00"}
    assert not sim.frames(0x000, since) and not sim.marks("rs485 3 ", since)
    assert all(currents(decode(0x351, data))[1] == 150 for _, data in sim.frames(0x351, since))
    for _, data in sim.frames(0x356, since):
        assert decode(0x356, data)["Current"] == approx(-100, abs=0.1)


def test_sighup_reloads_too(site):
    site.connect()
    site.configure(inverter={"max_charge_a": 42})
    site.daemon.send_signal(signal.SIGHUP)
    site.wait_status(lambda status: status["limits"]["charge_a"] == 42)


def test_a_reload_neither_clears_a_fault_nor_restarts_its_delay(site):
    site.connect(cell={"max_difference_v": 1})
    site.sim.find("positive opens", site.sim.do("cell 1 1 reads 3.8"))
    site.sim.do("cell 1 1 reads 3.6", "cell 1 2 reads nan")
    pending = site.wait_status(lambda s: any(f["age_s"] > 2 for f in s["pending_faults"]))

    reload(site)
    status = site.status()
    assert fault_names(status)[0] == "cell_over_voltage"
    assert not status["pending_faults"] or (
        status["pending_faults"][0]["age_s"] > pending["pending_faults"][0]["age_s"]
    )


def test_a_reload_during_the_scan_and_the_precharge_still_connects_once(site):
    site.start(precharge={"time_s": 6})
    reload(site)
    site.sim.find("precharge closes")
    reload(site)
    site.wait_connected()
    assert len(site.sim.marks("precharge closes")) == 1


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"cell": {"max_v": 9}}, "cell.max_v is 9, which is out of range"),
        ({"units": {"cells": 15}}, "units.cells cannot change from 16 to 15"),
        ({"outputs": {"negative": None}}, "outputs.negative cannot change from 0 to none"),
        (None, "cannot be read: No such file"),
    ],
)
def test_a_refused_reload_changes_nothing(site, changes, message):
    site.connect()
    if changes:
        site.configure(inverter={"max_charge_a": 10}, **changes)
    else:
        (site.directory / "bmsd.conf").unlink()

    result = site.bmsctl("reload")
    assert result.returncode == 1 and message in result.stderr
    wait_limits(site.sim, site.sim.catch_up(), 100, 150)
    assert not site.sim.marks("positive opens")


@pytest.mark.parametrize("program", [b"#!/bin/sh\nkill -SEGV $$\n", b"not a program"])
def test_an_upgrade_that_cannot_run_leaves_the_old_release_in_charge(site, program):
    site.program = Path(shutil.copy(BUILD / "bmsd", site.directory))
    site.connect()
    site.program.unlink()
    site.program.write_bytes(program)
    site.program.chmod(0o755)

    assert site.bmsctl("reload").returncode == 1
    site.sim.find("positive opens", site.sim.do("cell 1 1 reads 4"))


def test_a_stop_that_arrives_during_a_reload_is_still_orderly(site):
    site.connect()
    site.daemon.send_signal(signal.SIGHUP)
    site.wait_status(lambda status: status["reload"]["attempts"])
    site.stop_daemon()
    site.sim.find("positive opens")


def check_snapshot(snapshot):
    return subprocess.run(
        [BUILD / "bmsd", "--check", "--resume"],
        input=json.dumps(snapshot),
        capture_output=True,
        text=True,
        timeout=PATIENCE_S,
    )


@pytest.mark.parametrize("path", SNAPSHOTS, ids=lambda path: path.name)
def test_an_earlier_snapshot_is_accepted_but_not_one_that_is_not_understood(path):
    snapshot = json.loads(path.read_text())
    assert check_snapshot(snapshot).returncode == 0
    assert "format 99" in check_snapshot({**snapshot, "format": 99}).stderr

    snapshot["core"]["faults"]["gremlins"] = {"active": True}
    assert "does not know the fault gremlins" in check_snapshot(snapshot).stderr
