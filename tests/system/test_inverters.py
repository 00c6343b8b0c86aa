"""Every inverter and charger from outside, decoded with the DBC file that bmsctl exports."""

import subprocess

import canmatrix
import canmatrix.formats
import pytest

from harness import BUILD, ROOT, wait_for

SHARED = ROOT.parent / "shared/reference"

FRAMES = """(
    { id = 0x6C1; period_ms = 200; order = "big"; fields = (
        { quantity = "charge_v"; byte = 0; bits = 12; bit = 4; scale = 0.2; },
        { quantity = "charge_allowed"; byte = 1; bit = 0; },
        { quantity = "protection"; of = "high_voltage"; byte = 1; bit = 1; },
        { quantity = "charge_a"; byte = 2; bits = 16; scale = 0.1; order = "little"; },
        { constant = 0xBEEF; byte = 4; bits = 16; },
        { constant = 5; byte = 6; },
        { quantity = "counter"; byte = 7; bits = 4; },
    ); },
    { id = 0x18AB06A1; period_ms = 500; length = 7; order = "little"; fields = (
        { quantity = "voltage_v"; byte = 0; bits = 16; scale = 0.01; },
        { quantity = "current_a"; byte = 2; bit = 3; bits = 13; scale = -0.1; signed = true; },
        { quantity = "soc_percent"; byte = 4; },
        { quantity = "cell_v"; cell = 3; byte = 5; bits = 16; scale = 0.001; offset = 1; },
    ); },
)"""

HIGH_VOLTAGE = {"units": {"count": 3, "cells": 15}}
BY_ITSELF = {"inverter": {"protocol": "none"}}
ALL = {"voltage_v", "current_a", "soc_percent", "charge_v", "charge_a", "discharge_a"}
PYLONTECH = {"protection_high_voltage": 1, "charge_allowed": 0}


def inverter(name, **more):
    return {"inverter": {"protocol": name, **more}}


def charger(name, **more):
    return {**BY_ITSELF, "charger": {"protocol": name, "max_a": 20, **more}}


# The groups, the signals that the protocol must have, and what they say at an over-voltage.
RUNS = {
    "victron": (inverter("victron"), ALL, {"alarm_high_voltage": 1}),
    "sma": (inverter("sma"), ALL, {"alarm_high_voltage": 1}),
    "pylontech": (inverter("pylontech"), ALL, PYLONTECH),
    "deye": (inverter("deye"), ALL, PYLONTECH),
    "sofar": (inverter("sofar"), ALL, PYLONTECH),
    "solax": (inverter("solax"), ALL, PYLONTECH),
    "studer": (inverter("studer"), ALL, PYLONTECH),
    "tbb": (inverter("tbb"), ALL, PYLONTECH),
    "solis": (inverter("solis"), ALL, {"protection_high_voltage": 1}),
    "growatt": (inverter("growatt"), ALL | {"cell_3_v"}, PYLONTECH),
    "pylontech-hv": (
        {**inverter("pylontech-hv", address=1, only_when_asked=True), **HIGH_VOLTAGE},
        ALL | {"highest_unit_v"},
        {"protection_high_voltage": 1, "charge_forbidden": 0xAA},
    ),
    "solis-hv": (
        {**inverter("solis-hv"), **HIGH_VOLTAGE},
        ALL,
        {"protection": 2, "charge_forbidden": 1},
    ),
    "rec": (inverter("rec"), ALL, {"error_number": 1, "error_position": 7, "connection": 0}),
    "custom": (inverter("custom", frames="FRAMES"), ALL - {"discharge_a"}, PYLONTECH),
    "elcon": (charger("elcon"), {"charge_v", "charge_a"}, {"charge_forbidden": 1}),
    "brusa-nlg5": (charger("brusa-nlg5"), {"charge_v", "charge_a"}, {"charge_allowed": 0}),
    "zivan": (charger("zivan", frames="FRAMES"), ALL, {**PYLONTECH, "error_number": 1}),
    "piktronik": (charger("piktronik", frames="FRAMES"), ALL, {**PYLONTECH, "error_number": 1}),
}


def start(site, *actions, **groups):
    site.configure(outputs={"interface": "slcan:relay"}, **groups)
    path = site.directory / "bmsd.conf"
    path.write_text(path.read_text().replace('"FRAMES"', FRAMES))
    site.start_sim(*actions)
    site.start_daemon()
    site.wait_connected()


def load_dbc(result, path):
    assert (result.returncode, result.stderr) == (0, "")
    path.write_text(result.stdout)
    database = canmatrix.formats.loadp_flat(str(path))

    # canmatrix passes over a line that it cannot read.
    assert sum(len(frame.signals) for frame in database.frames) == result.stdout.count(" SG_ ")
    return database


def exported(site, name):
    return load_dbc(site.bmsctl("dbc", name, "--config", "bmsd.conf"), site.directory / "x.dbc")


def frames_in(lines):
    for line in lines:
        name, data = line.split()[-1].split("#")
        yield canmatrix.ArbitrationId(int(name, 16), extended=len(name) > 3), bytes.fromhex(data)


def frames_sent(sim, since=0):
    """All but those to the relay module, which is node 10."""
    lines = [sim.trace[mark][1] for mark in sim.marks("can ", since)]
    canopen = {0x000, 0x20A, 0x60A, *range(0x700, 0x780)}
    return [(can_id, data) for can_id, data in frames_in(lines) if can_id.id not in canopen]


def decode(database, can_id, data):
    layout = database.frame_by_id(can_id)
    assert layout is not None and len(data) == layout.size, f"{can_id.id:X}"
    return {name: float(signal.phys_value) for name, signal in layout.decode(data).items()}


def wait_signals(site, database, expected, since=0):
    """Waits until the latest value of each signal is the expected one."""
    latest = {}

    def find():
        nonlocal since
        since, frames = site.sim.mark(), frames_sent(site.sim, since)
        for can_id, data in frames:
            latest.update(decode(database, can_id, data))
        return all(latest.get(name) == value for name, value in expected.items())

    try:
        wait_for(find, expected)
    finally:
        print(latest)


@pytest.mark.parametrize("name", RUNS)
def test_a_run_charges_trips_and_is_decoded_by_the_exported_dbc(site, name):
    groups, signals, tripped = RUNS[name]
    is_charger = "charger" in groups
    cells = 45 if "units" in groups else 16
    start(site, "cell 1 3 reads 3.35", "demand 0" if is_charger else "demand 20", **groups)
    database = exported(site, name)

    # The simulated device charges only once it has understood the limits.
    truth = {
        "voltage_v": pytest.approx(cells * 3.3, rel=0.01),
        "highest_unit_v": pytest.approx(15 * 3.3, rel=0.01),
        "current_a": pytest.approx(20, abs=0.3),
        "soc_percent": pytest.approx(50, abs=25),
        "cell_3_v": pytest.approx(3.35),
        "charge_v": pytest.approx(cells * 3.5, abs=cells * 0.051),
        "charge_a": pytest.approx(20 if is_charger else 100),
        # Without an inverter, only the battery's own 1.5 C binds.
        "discharge_a": pytest.approx(1.5 * 280 if is_charger else 150),
    }
    site.wait_status(lambda status: status["current_a"] == truth["current_a"])
    wait_signals(site, database, {signal: truth[signal] for signal in signals})

    unasked = {frame.arbitration_id.id for frame in database.frames if "bmsd" in frame.transmitters}
    unasked -= {0x8251, 0x1881, 0x1882}
    wait_for(lambda: unasked <= {can_id.id for can_id, _ in frames_sent(site.sim)}, "every frame")

    since = site.sim.do("cell 1 7 reads 4.0")
    wait_signals(site, database, {**tripped, "charge_a": 0}, since)

    decoded = [decode(database, *frame) for frame in frames_sent(site.sim)]
    assert min(frame["charge_v"] for frame in decoded if "charge_v" in frame) > cells * 2.9


@pytest.mark.parametrize("charger_bus", ["slcan:can", "slcan:charger"])
def test_an_inverter_and_chargers_share_the_limit_also_across_a_reload(site, charger_bus):
    groups = {"protocol": "elcon", "interface": charger_bus, "count": 2, "max_a": 15}
    telemetry = {"interface": charger_bus, "base_id": 0x440}
    start(site, "demand 200", charger=groups, prohelion=telemetry)
    site.wait_status(lambda status: status["inverter"]["charge_a"] == 70)
    site.wait_status(lambda status: status["current_a"] == pytest.approx(100, abs=0.5))
    site.wait_status(lambda s: [one["current_a"] for one in s["charger"]["chargers"]] == [15, 15])
    assert site.status()["charger"]["reason"] == "charger_rating"

    since = site.sim.catch_up()
    assert site.bmsctl("reload").returncode == 0
    after = site.sim.catch_up()
    wait_for(lambda: site.sim.frames(0x351, after) and site.sim.frames(0x1806E9F4, after), "frames")
    assert wait_for(lambda: site.sim.frames(0x537, after), "Prohelion's state")[0][1][1] == 4
    assert {data[2:4].hex() for _, data in site.sim.frames(0x351, since)} == {"bc02"}
    assert {data[2:5].hex() for _, data in site.sim.frames(0x1806E5F4, since)} == {"009600"}

    site.sim.do("charger overheats")
    site.wait_status(lambda status: status["inverter"]["charge_a"] == 100)
    assert "errors: too_hot" in site.bmsctl("status").stdout
    wait_for(lambda: "charger 2 reports too_hot" in site.bmsctl("events").stdout, "the event")


def test_a_reload_changes_the_owners_frames_and_their_counter_goes_on(site):
    start(site, **inverter("custom", frames="FRAMES"))
    path = site.directory / "bmsd.conf"

    for old, new in ((5, 6), (6, 7)):
        path.write_text(path.read_text().replace(f"constant = {old};", f"constant = {new};"))
        assert site.bmsctl("reload").returncode == 0
        wait_for(lambda: site.sim.frames(0x6C1)[-1][1][6] == new, "the new constant")

    counters = [data[7] for _, data in site.sim.frames(0x6C1)]
    assert {(second - first) % 16 for first, second in zip(counters, counters[1:])} == {1}


def test_chrg_and_cans_select_as_in_tables_17_and_18(site):
    def stored(key):
        setting = site.ask("get", key=key)["result"]["settings"][0]
        return setting["value"] if setting["after_restart"] is None else setting["after_restart"]

    def number(name):
        return site.ask("get", key=name)["result"]["rec_value"]

    def write(name, value):
        return site.ask("set", key=name, value=str(value))

    site.start(outputs={"interface": "slcan:relay"})
    table = [
        (0, "rec", "none", 2),
        (1, "victron", "none", 3),
        (2, "sma", "none", 3),
        (3, "solax", "none", 3),
        (4, "studer", "none", 3),
        (5, "growatt", "none", 3),
        (6, "solis", "none", 3),
        (7, "pylontech", "none", 3),
        (8, "tbb", "none", 3),
        (9, "rec", "elcon", 130),
        (13, "pylontech-hv", "none", 131),
        (14, "solis-hv", "none", 131),
    ]
    for chrg, inverter_name, charger_name, cans in table:
        assert write("CHRG", chrg)["result"]["rec_value"] == chrg
        selected = (stored("inverter.protocol"), stored("charger.protocol"), number("CANS"))
        assert selected == (inverter_name, charger_name, cans)

    for chrg, cause in ((10, "not public"), (11, "frames is missing"), (12, "0x181"), (15, "code")):
        assert cause in write("CHRG", chrg)["error"]
    for code, bitrate in enumerate([100000, 125000, 250000, 500000, 1000000]):
        for cans in (code, 128 + code):
            assert write("CANS", cans)["result"]["rec_value"] == cans
            assert stored("inverter.bitrate") == bitrate
    assert all("error" in write("CANS", cans) for cans in (5, 127, 133, 256))

    for name, value in (("CHRG", 9), ("CANS", 130), ("MAXC", 40), ("CHCU", 0.5)):
        assert "result" in write(name, value)
    site.stop_daemon()
    since = site.sim.catch_up()
    site.start_daemon()
    wait_for(lambda: site.sim.frames(0x044, since), "REC's frames")
    wait_for(lambda: [f for _, f in site.sim.frames(0x1806E7F4, since) if f[3] == 200], "20 A")


# bmsctl dbc, with no daemon


def dbc(*arguments):
    return subprocess.run([BUILD / "bmsctl", "dbc", *arguments], capture_output=True, text=True)


def test_dbc_needs_no_configuration_but_for_the_owners_frames(tmp_path):
    for name, (groups, _, _) in RUNS.items():
        if "FRAMES" in str(groups):
            assert "--config" in dbc(name).stderr
        else:
            assert load_dbc(dbc(name.upper()), tmp_path / "x.dbc").frames

    assert "use victron, sma," in dbc("victrom").stderr
    assert "No such file" in dbc("sma", "--config", tmp_path / "absent").stderr
    assert dbc().returncode == 64


@pytest.mark.skipif(not SHARED.exists(), reason="the shared material is not beside the repository")
def test_the_exported_elcon_dbc_reads_a_real_capture_as_a_third_partys_does(tmp_path):
    ours = load_dbc(dbc("elcon"), tmp_path / "x.dbc")
    theirs = canmatrix.formats.loadp_flat(str(SHARED / "third-party-hv/elcon.dbc"))
    log = (SHARED / "third-party-hv/bmu-elcon-charge-stop.log").read_text().splitlines()
    frames = [frame for frame in frames_in(log) if frame[0].extended]

    assert len(frames) > 5
    for frame in frames:
        assert list(decode(ours, *frame).values()) == list(decode(theirs, *frame).values())
