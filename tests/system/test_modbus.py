"""The real daemon, through libmodbus, against racks of modules. test_rack.c has the rules."""

import subprocess

import pytest

from decoding import currents, decode, wait_frame, wait_limits
from harness import BUILD, PATIENCE_S, USUAL, config_text, wait_for
from modbus_replay import EG4, SEPLOS, Replay, sealed
from test_doctor import doctor_until, failures

NO_CONTACTORS = {**dict.fromkeys(USUAL["outputs"]), "driver": "none"}


def rack(protocol, **units):
    """Each module allows 60 A in and 80 A out. The time-outs are slack for a busy machine."""
    return {
        "battery": {"capacity_ah": 100, "discharge_rate_c": 0.8},
        "units": {"protocol": protocol, "count": 2, "timeout_s": 30, **units},
        "inverter": {"max_charge_a": 300, "max_discharge_a": 300},
        "outputs": NO_CONTACTORS,
        "opening": {"wait_s": 20},
    }


def lone(protocol, **units):
    return {**rack(protocol, **{"count": 1, **units}), "inverter": {"protocol": "none"}}


def wait_whole(site):
    def is_whole(status):
        return status["connected"] and not any(u["module"]["left_out"] for u in status["units"])

    return site.wait_status(is_whole, "every module")


@pytest.mark.parametrize("protocol", ["seplos-v3", "jk-pb", "pace", "eg4-ll"])
def test_a_rack_reaches_the_inverter_as_one_battery(site, protocol):
    site.start("soc 70", "demand -50", **rack(protocol))
    since = wait_limits(site.sim, 0, 120, 160)
    wait_frame(site.sim, 0x356, since, lambda signals: abs(signals["Current"] + 50) < 0.3)

    status = wait_whole(site)
    assert status["can_disconnect"] is False
    assert status["soc_percent"] == pytest.approx(70, abs=2)
    assert status["voltage_v"] == pytest.approx(16 * 3.3, abs=1)
    assert "bmsd cannot disconnect" in site.bmsctl("status").stdout

    since = site.sim.do("unit 2 trips hot", "unit 2 blocks discharge")
    wait_limits(site.sim, since, 120, 80)
    site.wait_status(lambda status: status["units"][1]["module"]["own"]["protections"])
    status = wait_whole(site)
    assert status["units"][1]["module"]["own"]["protections"] == ["hot_to_discharge"]
    assert status["limits"]["discharge_explanation"] == "what the units can carry: 1 x 80 A"

    since = site.sim.catch_up()
    site.stop_daemon()
    wait_limits(site.sim, since, 0, 0)
    functions = {site.sim.trace[mark][1].split()[3] for mark in site.sim.marks("rs485 ")}
    assert functions and functions <= {"1,", "3,", "4,"}


def test_a_captured_seplos_answers_at_address_0(site):
    site.configure(**lone("seplos-v3"))
    with Replay(site.directory / "rs485", SEPLOS):
        site.start_daemon()
        status = site.wait_connected()

    unit = status["units"][0]
    assert status["current_a"] == -1.37
    assert status["soc_percent"] == pytest.approx(83.2, abs=0.5)
    assert unit["cells_v"][:3] == [3.327, 3.327, 3.328]
    assert unit["temperatures_c"] == [21.5, 21.2, 21.4, 21.1]
    assert unit["module"]["own"]["discharge_a"] == 180


def test_a_captured_eg4_is_heard_behind_late_replies_from_others(site):
    """They have the same length, and libmodbus lets the one from address 0 through."""
    late = b"".join(sealed(bytes([address, 3, 78]) + bytes(78)) for address in (0, 3))
    site.configure(**lone("eg4-ll", addresses=2))
    with Replay(site.directory / "rs485", EG4, preamble=late) as unit:
        site.start_daemon()
        status = site.wait_connected()

    assert set(unit.requests) == {bytes.fromhex("02 03 00 00 00 27 05 E3")}
    assert status["current_a"] == 1.2
    assert status["voltage_v"] == pytest.approx(53.66, abs=0.02)
    assert status["units"][0]["temperatures_c"] == [24, 24, 24, 24]
    assert status["pending_faults"] == []


def test_a_rate_that_libmodbus_lacks_and_an_adapter_that_echoes_both_work(site):
    """The simulator is deaf at any other rate, such as the 9600 that libmodbus would take."""
    site.start("adapter echo on", **rack("jk-pb", baud=56000))
    wait_limits(site.sim, 0, 120, 160)


def test_frames_go_on_while_a_unit_stalls(site):
    """
    Order, not time, which a busy machine would spoil; `scripts/bench modbus` has the times. Each
    wait for the unit is long enough for three frames, which a loop that waited too could not send.
    """
    site.start(**rack("eg4-ll", count=1, timeout_s=120, gap_ms=0))
    wait_limits(site.sim, 0, 60, 80)
    since = site.sim.do("unit 1 latency 5")
    site.sim.let_pass(5)

    def waits_with_frames():
        requests = site.sim.marks("rs485 ", since)
        waits = zip(requests, requests[1:])
        return sum(len(site.sim.marks("can ", *wait)) >= 3 for wait in waits)

    wait_for(lambda: waits_with_frames() >= 5, "frames during the waits")
    limits = {currents(decode(0x351, data)) for _, data in site.sim.frames(0x351, since)}
    assert limits == {(60, 80)}


def test_the_adapter_can_be_unplugged_and_comes_back(site):
    site.start(**rack("jk-pb", timeout_s=4))
    wait_limits(site.sim, 0, 120, 160)
    descriptors = site.descriptors()

    wait_limits(site.sim, site.sim.do("adapter unplugged"), 0, 0)
    site.wait_fault("unit_silent")
    status = site.wait_status(lambda status: status["unit_bus"]["trouble"])
    assert "rs485" in status["unit_bus"]["trouble"]
    assert status["voltage_v"] is None

    wait_limits(site.sim, site.sim.do("adapter plugged"), 120, 160)
    site.wait_descriptors(descriptors)


def test_a_reload_keeps_what_is_known_of_the_rack(site):
    site.start("unit 3 silent", "unit 1 warns hot", **rack("pace", count=3))
    wait_limits(site.sim, 0, 120, 80)
    since = site.sim.catch_up()

    for _ in range(3):
        assert site.bmsctl("reload").returncode == 0
    replies = site.status()["unit_bus"]["replies"]
    status = site.wait_status(lambda status: status["unit_bus"]["replies"] > replies + 4)

    assert [unit["module"]["left_out"] for unit in status["units"]] == [False, False, True]
    limits = {currents(decode(0x351, data)) for _, data in site.sim.frames(0x351, since)}
    assert limits == {(120, 80)}


def test_modules_behind_contactors_are_precharged_as_usual(site):
    status = site.connect(units={"protocol": "jk-pb", "timeout_s": 30})
    assert status["can_disconnect"] is True
    site.sim.assert_precharges()


def test_the_doctor_finds_missing_stray_and_misreading_modules(site):
    site.configure(**lone("jk-pb", count=4, addresses=9))
    site.start_sim("unit 2 silent", "unit 3 cells 15", "unit 6 works")
    result = doctor_until(
        site,
        '1 answers at address 9 and 115200 baud, with 16 cells and 4 sensors; it is "bmsd-sim"',
        "unit 2, at address 10, does not answer",
        "with 15 cells",
        "not configured answers at address 14",
    )
    assert result.returncode == 1

    # Beyond the model's name lie the PINs.
    identity = {line for _, line in site.sim.trace if "from 0x14" in line}
    assert {line.split(maxsplit=2)[2] for line in identity} == {"function 3, 8 from 0x1400"}


def test_the_doctor_keeps_off_a_bus_that_has_another_master(site):
    site.configure(**lone("seplos-v3"))
    with Replay(site.directory / "rs485", {}, chatter=sealed(bytes.fromhex("010410000012"))):
        result = doctor_until(site, "talks on the bus unasked")
    assert len(failures(result)) == 1


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"outputs": NO_CONTACTORS}, "REC units have no switches of their own"),
        (rack("pace", addresses=0), "unit 1 would have address 0, but these units answer at 1 to"),
        (rack("jk-pb", addresses=15), "unit 2 would have address 16"),
        (rack("pace", addresses=[4, 4]), "units 1 and 2 both have address 4"),
        (rack("pace", addresses=[1, 2, 3]), "lists 3 numbers but units.count is 2"),
        (rack("pace", control=True), "bmsd only reads Modbus units"),
        (rack("pace", board_a=300), 'works only with protocol = "seplos-v3"'),
        (rack("pace", min_count=3), "there are only 2 units"),
        (rack("seplos-v3", count=12, timeout_s=10), "too short for 12 units"),
        ({"units": {"protocol": "pace", "min_count": 1}}, "with contactors every unit must answer"),
        ({**rack("pace"), "outputs": {**NO_CONTACTORS, "buzzer": 4}}, "outputs.buzzer works only"),
    ],
)
def test_what_cannot_work_is_refused(tmp_path, changes, message):
    (tmp_path / "bmsd.conf").write_text(config_text(USUAL, changes))
    command = [BUILD / "bmsd", "--check", "--config", tmp_path / "bmsd.conf"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S)
    assert result.returncode != 0
    assert message in result.stderr
