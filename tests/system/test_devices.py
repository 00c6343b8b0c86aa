"""Serial ports, adapters and relay modules that misbehave."""

import fcntl
import os
import select
import struct
import termios
import tty

import can
import canmatrix.formats
import pytest
from pytest import approx

from decoding import currents, decode
from harness import ROOT, USUAL, config_text, fault_names, wait_for

TCGETS2 = 0x802C542A


class Adapter:
    """An SLCAN adapter played by the test, on the inverter's bus alone."""

    def __init__(self, link):
        self.fd, self.port = os.openpty()
        tty.setraw(self.port)
        link.symlink_to(os.ttyname(self.port))
        self.link = link
        self.received = b""

    def read_lines(self, answer=b""):
        while select.select([self.fd], [], [], 0)[0]:
            self.received += os.read(self.fd, 65536)
        *lines, self.received = self.received.split(b"\r")
        os.write(self.fd, answer * len(lines))
        return lines

    def wait_limits(self):
        def find():
            return [line for line in self.read_lines() if line.startswith(b"t3518")]

        return currents(decode(0x351, bytes.fromhex(wait_for(find, "limits")[0][5:].decode())))

    def close(self):
        """The link goes first, or bmsd would follow it to the next test that gets this pty."""
        self.link.unlink()
        os.close(self.fd)
        os.close(self.port)


def connect_without_simulated_inverter(site, protocol="victron"):
    site.configure(inverter={"protocol": protocol, "interface": "slcan:inverter"})
    (site.directory / "sim.conf").write_text(config_text(USUAL, {"inverter": {"protocol": "none"}}))
    site.start_sim(config="sim.conf")
    site.start_daemon()
    site.wait_connected()


def times_logged(site, text):
    return wait_for(lambda: site.log.read_text().count(text), text)


@pytest.fixture
def adapter(site):
    played = Adapter(site.directory / "inverter")
    yield played
    played.close()


@pytest.mark.parametrize("baud", [56000, 9600])
def test_the_port_runs_at_exactly_the_rate_asked_for(site, baud):
    site.connect(units={"baud": baud})
    port = os.open(site.directory / "rs485", os.O_RDONLY | os.O_NOCTTY)
    settings = fcntl.ioctl(port, TCGETS2, bytes(44))
    os.close(port)
    assert struct.unpack_from("II", settings, 36) == (baud, baud)


def test_an_echoing_adapter_on_a_noisy_line(site):
    site.connect("adapter echo on")
    site.sim.do("adapter corrupts 5")
    status = site.wait_status(lambda status: status["unit_bus"]["timeouts"] >= 4)
    assert status["connected"] and not site.sim.marks("positive opens")


def test_a_late_reply_is_not_mistaken_where_cells_and_sensors_have_the_same_shape(site):
    site.connect(units={"cells": 4, "sensors": 4, "timeout_s": 30})
    for timeouts in range(1, 7):
        site.sim.do("unit 1 latency 0.45")
        site.wait_status(lambda status: status["unit_bus"]["timeouts"] >= timeouts)
        site.sim.do("unit 1 latency 0")
        site.sim.let_pass(0.7 + timeouts / 10)

        unit = site.wait_status(lambda status: not status["stale"])["units"][0]
        assert unit["cells_v"] == approx([3.29] * 4, abs=0.02)
        assert unit["temperatures_c"] == approx([25] * 4, abs=1)
    assert "cut to 0 A" not in site.log.read_text()


def test_an_adapter_that_comes_late_and_vanishes_again_and_again(site):
    site.start("adapter unplugged")
    site.wait_fault("unit_silent")
    assert "No such file" in site.bmsctl("status").stdout
    assert not site.sim.frames(0x351)

    site.sim.do("adapter plugged")
    site.wait_connected()
    descriptors = site.descriptors()

    for _ in range(10):
        site.sim.do("adapter unplugged")
        site.wait_status(lambda status: status["unit_bus"]["trouble"])
        site.sim.find("rs485 1 CELL?", site.sim.do("adapter plugged"))

    site.wait_connected()
    site.wait_descriptors(descriptors + 2)


def test_kernel_rs485_on_a_port_without_it_is_named(site):
    site.start(units={"kernel_rs485": True})
    site.wait_status(lambda status: "no kernel RS-485" in (status["unit_bus"]["trouble"] or ""))


def test_a_missing_gpio_chip_is_named_and_nothing_connects(site):
    gpio = dict.fromkeys(["interface", "node", "heartbeat_timeout_s"])
    site.configure()
    site.start_sim()
    site.configure(outputs={**gpio, "driver": "gpio", "chip": str(site.directory / "chip")})
    site.start_daemon()

    site.wait_fault("outputs_unavailable")
    assert "cannot open the GPIO chip" in site.status()["outputs"]["trouble"]
    assert times_logged(site, "cannot open the GPIO chip") == 1


def test_nothing_closes_on_a_module_that_cannot_watch_the_heartbeat(site):
    site.start("module unsafe")
    site.wait_fault("outputs_unavailable")
    site.sim.let_pass(8)
    site.wait_status(lambda status: "object 0x1016:1" in status["outputs"]["trouble"])
    assert {data for _, data in site.sim.frames(0x20A)} <= {b"\0", b"\0\0"}


@pytest.mark.parametrize("actions", [["module restarts"], ["module unplugged", "module plugged"]])
def test_a_module_that_comes_back_is_set_up_and_precharged_again(site, actions):
    site.connect()
    sim = site.sim
    since = sim.do(actions[0])
    opened = sim.find("positive opens", since)
    sim.do(actions[-1] if len(actions) > 1 else "say it is back")

    watching = sim.find("can 60A#2316100", since)
    assert watching < sim.find("can 20A#03", opened)
    sim.assert_precharges(opened)


def test_a_full_queue_stalls_no_protection_and_fresh_limits_follow(site, adapter):
    connect_without_simulated_inverter(site)
    termios.tcflow(adapter.port, termios.TCOOFF)
    site.wait_status(lambda status: status["inverter"]["trouble"])
    adapter.read_lines()

    site.sim.find("positive opens", site.sim.do("sensor 1 1 reads 70"))
    assert site.status()["inverter"]["frames_dropped"] > 0
    termios.tcflow(adapter.port, termios.TCOON)
    assert adapter.wait_limits() == (0, 0)
    assert times_logged(site, "frames do not get out") == 1


def test_a_can_adapter_that_comes_late_is_opened_and_fed(site):
    connect_without_simulated_inverter(site)
    adapter = Adapter(site.directory / "inverter")
    try:
        lines = []
        wait_for(lambda: lines.extend(adapter.read_lines()) or len(lines) >= 4, "commands")
        assert lines[:4] == [b"", b"C", b"S6", b"O"]
        assert adapter.wait_limits() == (100, 150)
    finally:
        adapter.close()
    site.wait_status(lambda status: status["inverter"]["trouble"])
    assert fault_names(site.status()) == []


def test_a_can_adapter_that_refuses_every_frame_is_opened_again(site, adapter):
    connect_without_simulated_inverter(site)
    wait_for(lambda: b"O" in adapter.read_lines(), "the first opening")
    wait_for(lambda: b"O" in adapter.read_lines(answer=b"\a"), "the second")
    site.wait_status(lambda status: not status["inverter"]["trouble"])


def receive_with_python_can(site, count):
    """python-can opens a port by name, so bmsd's lines are passed on to a second pty."""
    near, far = Adapter(site.directory / "inverter"), Adapter(site.directory / "python-can")
    bus = can.Bus(interface="slcan", channel=str(site.directory / "python-can"), sleep_after_open=0)
    messages = []

    def receive():
        os.write(far.fd, b"".join(line + b"\r" for line in near.read_lines()))
        messages.extend(iter(lambda: bus.recv(0.05), None))
        return len(messages) >= count

    try:
        wait_for(receive, "frames")
    finally:
        bus.shutdown()
        near.close()
        far.close()
    return {message.arbitration_id: bytes(message.data) for message in messages}


def test_other_peoples_tools_read_the_pylontech_frames(site):
    path = ROOT.parent / "shared/reference/third-party-lv/pylontech.dbc"
    if not path.exists():
        pytest.skip("the third-party pylontech.dbc is not beside this checkout")

    database = canmatrix.formats.loadp_flat(str(path))
    connect_without_simulated_inverter(site, "pylontech")
    signals = {}
    for can_id, data in receive_with_python_can(site, 12).items():
        signals.update(decode(can_id, data, database))

    assert signals["Battery_Charge_Voltage"] == approx(56.8)
    assert signals["Charge_Current_Limitation"] == 100
    assert signals["Discharge_Current_Limitation"] == 150
    assert signals["Battery_Voltage"] == approx(52.6, abs=0.2)
    assert signals["Charge_Enable"] == signals["Discharge_Enable"] == 1
    assert signals["Pack_Nr"] == 4
