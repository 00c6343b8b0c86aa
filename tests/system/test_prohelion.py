"""The Prohelion machines from the outside: frames in, contactors and frames out."""

import re
import struct

import canmatrix.formats
import pytest
from pytest import approx

from decoding import decode
from harness import ROOT, fault_names, wait_for

THIRD_PARTY = ROOT.parent / "shared/reference/third-party-hv"
needs_third_party = pytest.mark.skipif(
    not THIRD_PARTY.exists(), reason="Prohelion's DBC and capture are not beside this checkout"
)

# The time-outs are slack for a busy machine.
BUS = {"interface": "slcan:vehicle", "timeout_s": 4}
IVT = {"type": "ivt-s", "interface": "slcan:vehicle", "timeout_s": 4}
SLOW = {"timeout_s": 20}

GEN1 = {"machine": "prohelion-gen1", "prohelion": BUS}
GEN2 = {
    "machine": "prohelion-gen2",
    "prohelion": BUS,
    "outputs": {"charge_negative": 3, "charge_positive": 4},
}
M48 = {
    "machine": "prohelion-48v",
    "prohelion": BUS,
    "outputs": {"positive": None, "charge": 2, "discharge": 3},
}

ERROR, IDLE, RUN = 0, 1, 4
SWITCHING = re.compile(r"(\w+) (closes|opens)")


def wait_state(site, name):
    return site.wait_status(lambda status: status["state"] == name, name)


def wait_data(sim, can_id, since, holds=lambda data: True):
    """The mark and the data of the first frame after `since` for which `holds` is true."""

    def find():
        return next((frame for frame in sim.frames(can_id, since) if holds(frame[1])), None)

    return wait_for(find, f"a fitting frame {can_id:03X}")


def switchings(sim, since=0):
    lines = (text for _, text in sim.trace[since:])
    return [" ".join(words.groups()) for words in map(SWITCHING.match, lines) if words]


# Gen1


def key(site, switches, state):
    """Holds the switches until the telemetry shows that state."""
    since = site.sim.do(f"repeat 505 {struct.pack('<H6x', switches).hex()}")
    return wait_data(site.sim, 0x6F7, since, lambda data: data[1] == state)[0]


def run_gen1(site, *actions, **changes):
    site.start(*actions, **{**GEN1, **changes})
    key(site, 0x0000, IDLE)
    key(site, 0x0070, RUN)
    site.wait_connected()


def test_the_key_engages_and_releases_and_silence_opens(site):
    run_gen1(site, sensor=IVT, precharge=SLOW)
    key(site, 0x0030, RUN)
    site.sim.let_pass(1)
    status = site.status()
    assert status["connected"] and status["precharge"] == "measured"
    assert status["sensor"]["load_v"] == approx(status["voltage_v"], abs=0.1)
    assert "from the controller on CAN" in site.bmsctl("status").stdout

    key(site, 0x0000, IDLE)
    site.sim.do("until open", "say open")
    assert site.sim.commands() == [0b001, 0b011, 0b111, 0b101, 0]
    roles = ("negative", "positive", "precharge")
    assert sorted(switchings(site.sim)) == [f"{r} {m}" for r in roles for m in ("closes", "opens")]

    key(site, 0x0070, RUN)
    since = site.sim.do("until connected", "repeat nothing")
    site.sim.find("positive opens", since)
    assert "controls_silent" in fault_names(wait_state(site, "error"))


def test_run_after_a_restart_does_not_engage_but_a_reload_keeps_it(site):
    run_gen1(site)
    since = key(site, 0x0030, RUN)
    assert site.bmsctl("reload").returncode == 0
    assert site.status()["state"] == "run"
    assert "positive opens" not in switchings(site.sim, since)

    site.stop_daemon()
    since = site.sim.do("until open", "say open")
    site.start_daemon()
    site.wait_status(lambda status: not status["stale"] and not status["faults"])
    key(site, 0x0030, ERROR)
    site.sim.let_pass(6)
    assert switchings(site.sim, since) == []


@needs_third_party
def test_prohelions_dbc_decodes_the_frames_to_the_simulated_values(site):
    database = canmatrix.formats.loadp_flat(str(THIRD_PARTY / "prohelion-bmu-gen1.dbc"))
    cells = [f"cell 1 {cell} reads 3.3" for cell in range(1, 17)]
    cells += ["cell 1 3 reads 3.25", "cell 1 14 reads 3.35"]
    sensors = ["sensor 1 1 reads 18.5", "sensor 1 2 reads 31", "sensor 1 3 reads 25"]
    run_gen1(site, *cells, *sensors, prohelion={**BUS, "serial": 61905})
    site.sim.do("current reads -12.5")
    status = site.wait_status(lambda status: status["current_a"] == -12.5)

    signals = {}
    since = site.sim.do("wait 1", "say settled")
    for frame in database.frames:
        data = wait_data(site.sim, frame.arbitration_id.id, since)[1]
        signals.update(decode(frame.arbitration_id.id, data, database))

    expected = {
        "DeviceId": 0x1000,
        "SerialNumber": 61905,
        "Voltage": 52800,
        "Current": -12500,
        "MinimumCellVoltage": 3250,
        "MinimumCellVoltageCMU": 1,
        "MinimumCellVoltageCellNo": 2,
        "MaximumCellVoltage": 3350,
        "MaximumCellVoltageCMU": 2,
        "MaximumCellVoltageCellNo": 5,
        "MinCellTemp": 18.5,
        "MaxCellTemp": 31,
        "CellTemperatureMargin": 31 - 55,
        "ChargingCellVoltageError": 3550 - 3350,
        "TotalPackCapacity": 280,
        "VoltageThresholdRising": 3550,
        "VoltageThresholdFalling": 3545,
        "BmsCmuCount": 2,
        "PrechargeState": RUN,
        "PrechargeContactorDriverStatus": 0x1C,
        "BalanceSOCAh": 0,
    }
    assert {name: signals[name] for name in expected} == approx(expected)

    # A real BMU, too, sends a fraction where the DBC says percent.
    assert signals["SOCPercent"] == approx(status["soc_percent"] / 100, abs=0.02)
    assert signals["SOCAh"] == approx(280 * (1 - signals["SOCPercent"]), abs=1)
    flags = {name for name, value in signals.items() if name.startswith("Status") and value}
    assert flags == {"StatusCmuCanBusPower", "StatusSOCMeasurementInvalid"}


@needs_third_party
def test_the_captured_key_leads_to_idle_as_it_did_the_real_bmu(site):
    log = (THIRD_PARTY / "bmu-elcon-charge-stop.log").read_text()
    keys = re.findall(r"\((\S+)\) can0 505#(\w+)", log)
    captured = [bytes.fromhex(data) for data in re.findall(r"6F7#(\w+)", log)]
    run_gen1(site)

    actions = ["repeat nothing"]
    for (before_s, _), (at_s, data) in zip(keys[:1] + keys, keys):
        actions += [f"wait {float(at_s) - float(before_s):.3f}", f"send 505 {data}"]
    since = site.sim.catch_up()
    end = site.sim.do(*actions, "repeat 505 " + keys[-1][1], "until open", "say the end")
    key_off = site.sim.find("> send 505 02", since)
    last = wait_data(site.sim, 0x6F7, end)[1]

    assert {data[1] for _, data in site.sim.frames(0x6F7, since, key_off)} == {captured[0][1]}
    assert site.sim.find("positive opens", since) > key_off
    assert {data[1] for _, data in site.sim.frames(0x6F7, since)} == {data[1] for data in captured}

    # The real BMU counted its frames in bytes 4 and 5.
    assert last[:4] + last[6:] == captured[-1][:4] + captured[-1][6:]


# Gen2


def command(site, value, state_bit):
    since = site.sim.do(f"repeat 6FA {struct.pack('<II', value, 1).hex()}")
    wait_data(site.sim, 0x606, since, lambda data: struct.unpack("<H6x", data)[0] == state_bit)


def test_gen2_connects_the_load_and_then_an_external_charger(site):
    site.start("demand 20", **GEN2, sensor={**IVT, "charger_input": 2})
    command(site, 4, 0x800)
    for value, state_bit in [(1, 0x004), (2, 0x008), (4, 0x020)]:
        command(site, value, state_bit)
    site.sim.do("until connected", "say connected")

    command(site, 1, 0x004)
    since = site.sim.do("until open", "say open")
    command(site, 8, 0x040)
    command(site, 16, 0x100)
    wait_data(site.sim, 0x607, since, lambda data: struct.unpack("<i4x", data)[0] == -20000)

    command(site, 1, 0x004)
    site.sim.do("until open", "say open again")
    assert switchings(site.sim, since) == [
        "charge_negative closes",
        "charge_positive closes",
        "charge_negative opens",
        "charge_positive opens",
    ]

    since = site.sim.do("repeat nothing")
    wait_data(site.sim, 0x606, since, lambda data: data == struct.pack("<HxxI", 0x800, 1 << 14))


def test_gen2_charges_through_a_charge_controller(site):
    site.start("demand 20", **{**GEN2, "prohelion": {**BUS, "charge_method": "evse"}})
    for value, state_bit in [(1, 0x004), (8, 0x040), (16, 0x100)]:
        command(site, value, state_bit)
    status = site.wait_status(lambda status: (status["current_a"] or 0) > 19)
    assert status["precharge"] == "confirmed" and status["limits"]["discharge_a"] == 0

    since = site.sim.do("port stops")
    wait_state(site, "idle")
    site.sim.do("until open", "say open")
    assert switchings(site.sim, since) == ["charge_positive opens", "charge_negative opens"]


# The 48V


def read_parameter(site, number):
    since = site.sim.do(f"send 6F0 00000000000001{number:02X}")
    return struct.unpack("<H6x", wait_data(site.sim, 0x6F0, since)[1])[0]


def write_parameter(site, number, value):
    site.sim.do(f"send 6F0 {struct.pack('<H5xB', value, number).hex()}")


def start_48v(site):
    site.start_daemon()
    site.wait_status(lambda status: not status["prohelion"]["trouble"] and not status["stale"])


def test_a_48v_parameter_acts_at_once_and_lasts_only_when_saved(site):
    site.configure(**M48, cell={"max_v": 3.75})
    site.start_sim()
    start_48v(site)
    write_parameter(site, 0x38, 3700)
    assert read_parameter(site, 0x38) == 3700
    assert "3.7 " in site.bmsctl("get", "cell.max_v").stdout

    # A change from elsewhere is kept as usual, and a reload is no restart.
    assert site.bmsctl("set", "cell.max_temperature_c", "50").returncode == 0
    assert site.bmsctl("reload").returncode == 0
    assert read_parameter(site, 0x38) == 3700
    site.stop_daemon()
    start_48v(site)
    assert (read_parameter(site, 0x38), read_parameter(site, 0x3D)) == (3750, 500)

    write_parameter(site, 0x3B, 0x05)
    write_parameter(site, 0xFF, 0)
    site.wait_stored("prohelion.standalone")
    site.stop_daemon()
    start_48v(site)
    assert wait_state(site, "all_enabled")["prohelion"]["events"] & 0x400


def test_a_48v_write_cannot_move_or_cross_a_critical_limit(site):
    site.configure(**M48, cell={"max_v": 3.65})
    site.start_sim()
    start_48v(site)
    write_parameter(site, 0x40, 3900)
    write_parameter(site, 0x38, 3850)
    assert (read_parameter(site, 0x40), read_parameter(site, 0x38)) == (3800, 3650)
    assert "only in the configuration file" in site.bmsctl("events").stdout


def test_a_48v_latch_survives_a_restart_until_the_switches_frame_clears_it(site):
    site.connect("repeat 500 0000000000000001", **M48)
    site.sim.do("cell 1 5 reads 4.1")
    site.wait_stored("critical_over_voltage")
    site.sim.do("cell 1 5 reads true")
    site.kill_daemon()

    start_48v(site)
    status = wait_state(site, "error")
    assert "critical_over_volt" in status["prohelion"]["event_names"]
    assert status["prohelion"]["flash_count"] == 8
    assert "latched" in site.bmsctl("connect").stderr

    # A clear that is there from the first frame on counts as a stuck bit.
    site.wait_status(lambda status: status["highest_cell"] and status["command"]["source"] == "can")
    site.sim.do("repeat 500 000000000000F001")
    wait_state(site, "all_enabled")


# bmsctl, and an ADC


@pytest.mark.parametrize("machine", ["prohelion-48v", "prohelion-gen1", "prohelion-gen2"])
def test_bmsctl_commands_a_machine_that_has_nothing_else_configured(site, machine):
    site.start(machine=machine)
    assert "connect, from bmsctl" in site.bmsctl("connect").stdout
    site.wait_connected()
    assert "no charge port" in site.bmsctl("charge").stderr

    since = site.sim.catch_up()
    assert site.bmsctl("disconnect").returncode == 0
    site.sim.find("positive opens", since)


def test_bmsctl_charges_and_the_rec_machine_takes_no_commands(site):
    site.start(**GEN2)
    assert site.bmsctl("charge").returncode == 0
    assert wait_state(site, "charge_enabled")["command"]["goal"] == "charge"
    site.stop_daemon()

    site.configure()
    site.start_daemon()
    refusal = site.bmsctl("disconnect")
    assert refusal.returncode == 1 and "takes no commands" in refusal.stderr


def test_an_adc_measures_the_precharge_and_its_absence_is_named(site):
    adc = {"type": "iio", "load_path": "adc", "scale_v": 0.02, "offset_v": -1, "timeout_s": 4}
    site.start("sensor silent", "short on", sensor=adc, precharge={"timeout_s": 5, "cool_s": 5})
    site.wait_fault("sensor_silent")
    assert re.search("iio: .*adc.*No such file", site.bmsctl("status").stdout)

    site.sim.do("sensor works")
    site.wait_event("load_not_rising")
    assert "positive closes" not in switchings(site.sim)

    site.sim.do("short off")
    status = site.wait_connected()
    assert status["sensor"]["load_v"] == approx(status["voltage_v"], abs=3)
