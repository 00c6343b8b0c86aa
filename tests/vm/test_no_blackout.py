"""Reloads, upgrades and passing troubles, all under load."""

import os
from pathlib import Path

import pytest

from gateway import ADAPTER, CONFIG, MODULE, NEGATIVE, POSITIVE
from gateway import edges, forget_writes, run, unit_property
from harness import fault_names, wait_for


def assert_undisturbed(gateway, since):
    sim = gateway.sim
    sim.let_pass(1)
    limits = sim.frames(0x351, since)
    times = [sim.seconds(mark) for mark, _ in limits]
    longest_s = max(later - earlier for earlier, later in zip(times, times[1:]))

    print(f"longest gap in the limits: {longest_s:.3f} s")
    assert longest_s <= 1
    assert {data[:2] + data[4:] for _, data in limits} == {bytes.fromhex("3802 DC05 D801")}
    assert all(5000 < int.from_bytes(d[:2], "little") < 5300 for _, d in sim.frames(0x356, since))
    assert not sim.marks("positive opens", since) and not sim.marks("negative opens", since)
    assert edges(initial=[NEGATIVE, POSITIVE]) == []


@pytest.mark.parametrize(
    "outputs",
    [
        pytest.param({"positive_feedback": 5}, id="gpio", marks=pytest.mark.essential),
        pytest.param(MODULE, id="canopen"),
    ],
)
def test_ten_reloads_and_an_upgrade(gateway, outputs):
    gateway.connect_under_load(outputs=outputs)
    sim, pid = gateway.sim, unit_property("MainPID")
    forget_writes()
    since = sim.mark()

    for charge_a in range(99, 89, -1):
        gateway.configure(outputs=outputs, inverter={"max_charge_a": charge_a})
        run("systemctl reload bmsd")
        assert gateway.status()["limits"]["charge_a"] == charge_a

    old_program = os.stat(f"/proc/{pid}/exe").st_ino
    run("dpkg -i /mnt/bmsd-next.deb")
    assert os.stat(f"/proc/{pid}/exe").st_ino == os.stat("/usr/sbin/bmsd").st_ino != old_program

    assert_undisturbed(gateway, since)
    assert (unit_property("MainPID"), gateway.status()["reload"]["attempts"]) == (pid, 11)
    if outputs is MODULE:
        beats = [sim.seconds(mark) for mark, _ in sim.frames(0x77F, since)]
        print(f"longest gap in the heartbeat: {max(b - a for a, b in zip(beats, beats[1:])):.3f} s")
        assert not sim.frames(0x000, since) and not sim.frames(0x60A, since)
        assert {data for _, data in sim.frames(0x20A, since)} == {b"\x05\x00"}


def test_a_broken_reload_fails_with_its_message_and_changes_nothing(gateway):
    gateway.connect_under_load()
    forget_writes()
    since = gateway.sim.mark()

    gateway.configure(inverter={"max_discharge_a": 20}, cell={"max_v": 3650})
    assert run("systemctl reload bmsd", check=False).returncode != 0
    gateway.configure(inverter={"max_discharge_a": 20}, outputs={"positive": 4})
    assert run("systemctl reload bmsd", check=False).returncode != 0
    CONFIG.write_text("battery = {")
    assert "the old release is still running" in run("dpkg -i /mnt/bmsd-next.deb").stderr

    assert_undisturbed(gateway, since)
    messages = "\n".join(gateway.messages())
    assert "not millivolts" in messages
    assert "outputs.positive cannot change from 22 to 4" in messages


def test_the_wall_clock_steps_a_year_each_way(gateway):
    gateway.connect_under_load()
    forget_writes()
    since, before = gateway.sim.mark(), gateway.status()

    for step in ("+1 year", "-2 years", "+1 year"):
        run(f"date --set '{step}'")
        gateway.sim.let_pass(2)

    assert_undisturbed(gateway, since)
    after = gateway.status()
    elapsed_s = after["state_age_s"] - before["state_age_s"]
    assert 6 < elapsed_s < 120
    counted = before["soc_percent"] - after["soc_percent"]
    assert counted == pytest.approx(100 * elapsed_s / 3600 / 280 * 100, rel=0.02)


def test_the_can_link_goes_down_and_comes_up(gateway):
    gateway.connect()
    forget_writes()
    run("ip link set can0 down")
    wait_for(lambda: "can0 is open" in gateway.messages(), "bmsd to bring it up")
    gateway.sim.find("can 351#", gateway.sim.mark())
    assert edges(initial=[NEGATIVE, POSITIVE]) == []


def test_a_bus_that_takes_nothing_stalls_no_protection_and_gets_fresh_limits_afterwards(gateway):
    gateway.connect()
    sim = gateway.sim

    # Frames are queued and never leave, as when nothing acknowledges them.
    run("tc qdisc add dev can0 root netem delay 200s")
    try:
        gateway.wait_status(lambda status: status["inverter"]["trouble"])
        since = sim.do("sensor 1 1 reads 70")
        sim.find("positive opens", since)
        assert " 10p " not in run("tc -s qdisc show dev can0").stdout
    finally:
        run("tc qdisc del dev can0 root")

    assert sim.trace[sim.find("can 351#", since)][1].startswith("can 351#380200000000")
    assert sum("frames do not get out" in message for message in gateway.messages()) == 1


def test_the_usb_adapter_goes_and_returns(gateway):
    gateway.connect()
    port = Path(ADAPTER.format("MASTER")).resolve().name
    switch = Path(f"/sys/class/tty/{port}/device").resolve().parents[1] / "authorized"

    switch.write_text("0")
    try:
        gateway.sim.find("positive opens")
        assert fault_names(gateway.status()) == ["unit_silent"]
    finally:
        switch.write_text("1")
    assert fault_names(gateway.wait_connected()) == []


def test_devices_whose_drivers_load_after_the_service_has_started(gateway):
    gateway.configure()
    run("modprobe -r ftdi_sio usbserial kvaser_pci")
    try:
        run("systemctl start bmsd")
        status = gateway.wait_status(fault_names)
        assert "No such" in status["unit_bus"]["trouble"] and status["inverter"]["trouble"]
    finally:
        run("modprobe -a ftdi_sio kvaser_pci && udevadm settle")

    gateway.start_sim()
    gateway.wait_connected()
    gateway.sim.find("can 351#")
