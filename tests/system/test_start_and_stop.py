"""The main job: connect, feed the inverter, and end safely however bmsd ends."""

import signal
import subprocess

import pytest
from pytest import approx

from decoding import currents, decode, raised, wait_frame, wait_limits
from harness import PATIENCE_S, fault_names

LENGTHS = {
    "victron": dict.fromkeys(
        [0x351, 0x355, 0x356, 0x35A, 0x35E, 0x35F, 0x360, *range(0x372, 0x37A), 0x380, 0x381], 8
    ),
    "sma": {0x351: 8, 0x355: 6, 0x356: 6, 0x35A: 8, 0x35E: 8, 0x35F: 8},
    "pylontech": {0x351: 8, 0x355: 4, 0x356: 6, 0x359: 7, 0x35C: 2, 0x35E: 8},
}
NAMES = {"victron": b"REC-BMS\0", "sma": b"REC-BMS\0", "pylontech": b"PYLON   "}
CANOPEN_IDS = {0x000, 0x20A, 0x60A, 0x77F}


@pytest.mark.parametrize("protocol", LENGTHS)
def test_normal_start(site, protocol):
    """The relay module shares the inverter's bus, so the frames are traced as bmsd sent them."""
    site.connect("temperature 21", "demand -42", inverter={"protocol": protocol})
    sim = site.sim

    watching = sim.find("can 60A#2316100")
    positive = sim.find("positive closes")
    resistor_off = sim.find("can 20A#05")
    assert watching < sim.find("can 77F#05") < sim.find("can 20A#03")
    assert sim.commands() == [0b011, 0b111, 0b101]
    assert sim.marks("negative closes")
    assert resistor_off < wait_limits(sim, 0, 100, 150)

    for _, data in sim.frames(0x351, until=resistor_off):
        assert currents(decode(0x351, data)) == (0, 0)
    for _, data in sim.frames(0x351):
        limits = decode(0x351, data)
        assert (limits["ChargeVoltage"], limits["DischargeVoltage"]) == approx((56.8, 47.2))
    for _, data in sim.frames(0x356):
        assert decode(0x356, data)["Voltage"] == approx(52.6, abs=0.5)

    loaded, measured = wait_frame(sim, 0x356, positive, lambda s: s["Current"] < -40)
    assert (measured["Current"], measured["Temperature"]) == approx((-42, 21.25), abs=0.3)
    assert wait_frame(sim, 0x355, loaded, lambda s: s["Soc"] != 50)[1]["Soc"] == 49
    assert raised(wait_frame(sim, 0x359 if protocol == "pylontech" else 0x35A, loaded)[1]) == set()

    sim.find(f"can {max(LENGTHS[protocol]):03X}#")
    seen = {int(sim.trace[mark][1][4:7], 16) for mark in sim.marks("can ")} - CANOPEN_IDS
    assert {id: len(sim.frames(id)[0][1]) for id in seen} == LENGTHS[protocol]
    assert sim.frames(0x35E)[0][1] == NAMES[protocol]


def test_the_relay_module_is_not_addressed_before_its_port_is_open(site):
    """With no reading, nothing else is sent on that bus."""
    site.start("unit 1 silent")
    status = site.wait_status(lambda status: status["outputs"]["trouble"] is None)
    assert status["inverter"]["frames_sent"] > 0 == status["inverter"]["frames_dropped"]


def test_twelve_unequal_units(site):
    cells = [4, 5, 6, 7, 8, 4, 5, 6, 7, 8, 4, 16]
    status = site.connect(units={"count": 12, "cells": cells, "sensors": 8, "baud": 56000})

    assert [len(unit["cells_v"]) for unit in status["units"]] == cells
    assert [len(unit["temperatures_c"]) for unit in status["units"]] == [8] * 12
    assert status["voltage_v"] == approx(80 * 3.29, abs=0.5)

    since = site.sim.do("cell 12 16 reads 3.4", "sensor 7 8 reads 4")
    wait_frame(site.sim, 0x373, since, lambda s: (s["Coldest"], s["HighestCell"]) == (4, 3.4))
    site.sim.find("can 375#" + b"C16SU12\0".hex().upper(), since)
    site.sim.find("can 376#" + b"T8SU7\0\0\0".hex().upper(), since)


def test_a_dead_inverter_delays_nothing(site):
    status = site.connect("inverter dead")
    assert status["inverter"]["heard_age_s"] is None
    wait_limits(site.sim, 0, 100, 150)

    site.sim.find("positive opens", site.sim.do("sensor 1 1 reads 70"))
    site.sim.do("sensor 1 1 reads true", "inverter obeys")
    site.wait_status(lambda s: s["connected"] and s["inverter"]["heard_age_s"] is not None)


@pytest.mark.parametrize("stop_signal", [signal.SIGTERM, signal.SIGINT])
def test_a_stop_drains_the_current_before_opening(site, stop_signal):
    site.connect("demand -100", opening={"wait_s": 20})
    site.wait_status(lambda status: status["current_a"] < -99)
    since = site.sim.catch_up()

    site.daemon.send_signal(stop_signal)
    assert site.daemon.wait(PATIENCE_S) == 0

    assert wait_limits(site.sim, since, 0, 0) < site.sim.find("can 20A#00", since)
    site.sim.find("positive opens at 0.0 A", since)
    assert not site.socket.exists()


def test_kill_9_drops_the_outputs_and_a_restart_precharges_again(site):
    site.connect("demand 50")
    since = site.sim.catch_up()
    site.kill_daemon()

    opened = site.sim.find("positive opens", since)
    site.sim.find("negative opens", since)
    assert not site.sim.marks("can 20A#00", since, opened)

    site.start_daemon()
    assert fault_names(site.wait_connected()) == []
    site.sim.assert_precharges(opened)


def test_a_restart_inside_the_heartbeat_time_out_does_not_leave_the_outputs_on(site):
    site.connect()
    since = site.sim.catch_up()
    site.kill_daemon()
    site.start_daemon()
    assert site.sim.find("positive opens", since) < site.sim.find("can 20A#03", since)


def test_a_hang_drops_the_outputs_and_waking_does_not_slam_them_shut(site):
    site.connect()
    since = site.sim.catch_up()
    site.daemon.send_signal(signal.SIGSTOP)
    try:
        opened = site.sim.find("positive opens", since)
    finally:
        site.daemon.send_signal(signal.SIGCONT)

    site.sim.assert_precharges(opened)


@pytest.mark.parametrize("state, socket_path", [("state", "other"), ("other", "socket")])
def test_a_second_daemon_is_refused(site, state, socket_path):
    site.start()
    second = subprocess.run(
        site.daemon_command(state, socket_path),
        cwd=site.directory,
        capture_output=True,
        text=True,
        timeout=PATIENCE_S,
    )
    assert second.returncode == 1
    assert "other bmsd" in second.stderr
    site.wait_connected()
