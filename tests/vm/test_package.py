"""Installing, starting, stopping and removing."""

import json
import re
from pathlib import Path

import pytest

from gateway import CONFIG, HEARTBEAT, NEGATIVE, POSITIVE, PRECHARGE
from gateway import edges, forget_writes, journal, level, pull, run, unit_property, writes
from harness import fault_names, wait_for

ZERO_LIMITS = "can 351#380200000000"


@pytest.mark.essential
def test_a_fresh_install_drives_no_pin_and_says_what_to_set(gateway):
    run("dpkg --purge bmsd")
    forget_writes()
    assert "fill in /etc/bmsd.conf" in run("dpkg -i /mnt/bmsd.deb").stdout

    # A restart would show as "activating".
    assert unit_property("ActiveState") == "failed"
    assert unit_property("UnitFileState") == "enabled"
    assert "fill in battery, units, inverter" in run("systemctl status bmsd", check=False).stdout
    assert writes(range(32)) == []


@pytest.mark.essential
def test_start_closes_in_order_and_stop_drains_before_it_opens(gateway):
    run("ip link set can0 down; ip link set can0 type can bitrate 125000")
    gateway.connect_under_load(outputs={"positive_feedback": 5}, opening={"wait_s": 10})

    closing = edges(initial=[])
    order = [(edge.line, edge.level) for edge in closing]
    assert order == [(NEGATIVE, 1), (PRECHARGE, 1), (POSITIVE, 1), (PRECHARGE, 0)]
    assert closing[2].seconds - closing[1].seconds >= 2
    assert gateway.status()["contactors"]["positive"] == {"commanded": True, "measured": True}

    link = json.loads(run("ip -j -d link show can0").stdout)[0]["linkinfo"]["info_data"]
    assert (link["bittiming"]["bitrate"], link["restart_ms"]) == (500000, 100)
    assert "351   [8]  38 02 E8 03 DC 05 D8 01" in run("candump -n 1 can1,351:7FF").stdout
    summary = r"connected, \d+ %, 5\d\.\d V, -100"
    wait_for(lambda: re.match(summary, unit_property("StatusText")), "the status line")

    since = gateway.sim.mark()
    run("systemctl stop bmsd")
    assert gateway.sim.find(ZERO_LIMITS, since) < gateway.sim.find("positive opens at 0.0 A", since)
    assert unit_property("Result") == "success"


def test_active_low_lines_are_high_while_off(gateway):
    for line in (NEGATIVE, PRECHARGE, POSITIVE):
        pull(line, "up")
    gateway.connect(outputs={"active_low": True, "chip": "gpiochip0"})
    assert [level(line) for line in (NEGATIVE, PRECHARGE, POSITIVE)] == [0, 1, 0]
    assert [write.level for write in writes()[:3]] == [1, 1, 1]

    run("systemctl stop bmsd")
    assert [write.level for write in writes()[-3:]] == [1, 1, 1]


@pytest.mark.essential
def test_the_service_has_no_more_than_it_needs(gateway):
    status = gateway.connect(outputs={"heartbeat": HEARTBEAT})
    process = Path("/proc", unit_property("MainPID"))
    facts = dict(line.split(":\t") for line in (process / "status").read_text().splitlines())

    assert facts["Uid"].split()[0] == run("id -u bmsd").stdout.strip()
    assert int(facts["CapEff"], 16) == int(facts["CapBnd"], 16) == 1 << 12
    assert status["real_time"] and "SCHED_FIFO" in run(f"chrt -p {process.name}").stdout
    assert status["locked_memory"] and facts["VmLck"].split()[0] != "0"
    assert "bmsd" not in run("ss --no-header --all --processes --tcp --udp --raw").stdout
    assert len(edges(initial=[], lines=[HEARTBEAT])) > 20

    rating = re.search(r"bmsd.service: ([\d.]+)", run("systemd-analyze security bmsd").stdout)
    print("exposure", rating[1], "resident", facts["VmRSS"])
    assert float(rating[1]) <= 2.5


def test_the_group_may_change_things_and_others_only_read(gateway):
    gateway.connect()
    stranger = "setpriv --reuid nobody --regid nogroup --clear-groups bmsctl"
    member = "setpriv --reuid nobody --regid nogroup --groups bmsd bmsctl"

    assert "connected" in run(f"{stranger} status").stdout
    for command in ("ack", "reload"):
        assert "group bmsd" in run(f"{stranger} {command}", check=False).stderr
        run(f"{member} {command}")


def test_the_journal_has_fields_and_one_line_for_each_change(gateway):
    gateway.connect()
    gateway.sim.do("temperature -5")
    gateway.wait_status(fault_names)
    gateway.sim.let_pass(3)

    entries = [entry for entry in journal(gateway.cursor) if entry.get("BMSD_REC_ERROR") == "7"]
    assert [(e["BMSD_EVENT"], e["BMSD_NAME"], e["PRIORITY"]) for e in entries] == [
        ("fault", "too_cold_to_charge", "4")
    ]
    assert len(gateway.messages()) < 15


def test_remove_opens_and_keeps_the_state_and_purge_deletes_it(gateway):
    gateway.connect()
    run("dpkg --remove bmsd")
    assert level(POSITIVE) == 0
    assert Path("/var/lib/bmsd/state.a").exists() and CONFIG.exists()

    run("dpkg -i /mnt/bmsd.deb")
    gateway.wait_connected()

    run("dpkg --purge bmsd")
    assert not Path("/var/lib/bmsd").exists() and not CONFIG.exists()


def test_an_upgrade_does_not_start_a_service_that_was_stopped(gateway):
    gateway.configure()
    run("systemctl reset-failed bmsd", check=False)
    run("dpkg -i /mnt/bmsd-next.deb")
    assert unit_property("ActiveState") == "inactive"
    run("dpkg -i /mnt/bmsd.deb")
