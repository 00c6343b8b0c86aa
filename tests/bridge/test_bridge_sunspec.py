"""SunSpec, read with mbpoll and decoded by the SunSpec Alliance's own definitions."""

import json
import re
import struct
import subprocess

import pytest

from bridged import HOSTILE, LARGEST, is_closed
from harness import PATIENCE_S, ROOT, fault_names, wait_for

MODELS = ROOT.parent / "shared/reference/sunspec"
needs_models = pytest.mark.skipif(not MODELS.is_dir(), reason=f"{MODELS} is absent")

BASE = 40000
ALARM_RESET = 40090
SET_OPERATION = 40120
UNREACHABLE = "Target device failed to respond"

# Each type's layout, and its value for "not implemented".
TYPES = {
    "uint16": (">H", 0xFFFF),
    "enum16": (">H", 0xFFFF),
    "int16": (">h", -0x8000),
    "sunssf": (">h", -0x8000),
    "pad": (">h", -0x8000),
    "uint32": (">I", 0xFFFFFFFF),
    "bitfield32": (">I", 0xFFFFFFFF),
}


def bring_up(site, *actions, sunspec=None, bridge=None, **changes):
    keys = {"sunspec": {"listen": "127.0.0.1:0", **(sunspec or {})}, **(bridge or {})}
    site.bring_up(*actions, bridge=keys, **changes)
    return int(site.wait_said(r"SunSpec is at 127\.0\.0\.1:(\d+)")[1])


def mbpoll_once(port, address, *options, values=()):
    command = ["mbpoll", "-1", "-0", "-o", "10", "-p", port, "-r", address, *options]
    command = [str(word) for word in (*command, "127.0.0.1", *values)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S)
    return result.stdout + result.stderr


def mbpoll(*arguments, **options):
    """Patient with a bmsd that a busy machine keeps from answering."""

    def find():
        output = mbpoll_once(*arguments, **options)
        return UNREACHABLE not in output and output

    return wait_for(find, "bmsd to be reachable")


def read(port, address, count):
    def piece(start, size):
        return re.findall(r"\]:\s+0x(\w{4})", mbpoll(port, start, "-t", "4:hex", "-c", size))

    words = []
    for start in range(address, address + count, 125):
        words += wait_for(lambda: piece(start, min(125, address + count - start)), "registers")
    return bytes.fromhex("".join(words))


def walk(port):
    """The ID and the bytes of each model in the chain."""
    assert read(port, BASE, 2) == b"SunS"
    address, models = BASE + 2, []
    while (head := struct.unpack(">HH", read(port, address, 2))) != (0xFFFF, 0):
        models.append((head[0], read(port, address, 2 + head[1])))
        address += 2 + head[1]
    assert "Illegal data address" in mbpoll(port, address + 2)
    return models


def decode_point(point, data):
    if point["type"] == "string":
        return data.rstrip(b"\0").decode() or None

    layout, absent = TYPES[point["type"]]
    (value,) = struct.unpack(layout, data)
    names = {symbol["value"]: symbol["name"] for symbol in point.get("symbols", [])}
    if value == absent:
        return None
    if names and point["type"] == "bitfield32":
        return {names[bit] for bit in range(32) if value >> bit & 1}
    return names[value] if names else value


def decode_group(group, data, outer):
    """Returns its points, scaled, and the bytes that follow it."""
    points = {}
    for point in group["points"]:
        points[point["name"]] = decode_point(point, data[: 2 * point["size"]])
        data = data[2 * point["size"]:]

    for point in group["points"]:
        if "sf" in point and points[point["name"]] is not None:
            points[point["name"]] *= 10 ** {**outer, **points}[point["sf"]]

    mandatory = [point for point in group["points"] if point.get("mandatory") == "M"]
    names = [point["name"] for point in mandatory if point["type"] != "pad"]
    points["missing"] = {name for name in names if points[name] is None}
    return points, data


def decode(model_id, data):
    group = json.loads((MODELS / f"model_{model_id}.json").read_text())["group"]
    points, data = decode_group(group, data, {})
    points["each"] = []
    while data:
        member, data = decode_group(group["groups"][0], data, points)
        points["each"].append(member)
    return points


def decode_all(port):
    return [decode(*model) for model in walk(port)]


def assert_has(points, **expected):
    assert {name: points[name] for name in expected} == pytest.approx(expected)


def test_mbpoll_walks_the_chain_of_the_largest_battery(site):
    port = bring_up(site, **LARGEST)
    lengths = [(model_id, len(data) // 2 - 2) for model_id, data in walk(port)]
    assert lengths == [(1, 66), (802, 62), (803, 26 + 32)] + 12 * [(805, 42 + 4 * 16)]


@needs_models
def test_a_series_battery_decodes_to_the_simulated_values(site):
    actions = ["cell 2 3 reads 3.311", "cell 1 5 reads 3.202", "sensor 2 1 reads 41.5"]
    identity = {"name": HOSTILE[:30] + "Möwe", "id": "boat"}
    port = bring_up(site, *actions, bridge=identity, units={"count": 2, "cells": [8, 6]})
    site.sim.do("current reads -61.5")
    site.wait_report(lambda report: report["limits"]["charge_a"] == 100)
    report = site.wait_report(lambda report: report["current_a"] == -61.5)
    common, battery, bank, first, second = decode_all(port)

    # The 32nd byte would be half an ö.
    assert_has(common, Mn="bmsd", Md=HOSTILE[:30] + "M", SN="boat", missing=set())
    assert_has(battery, AHRtg=280, A=-61.5, AChaMax=100, ADisChaMax=150, VMin=14 * 2.95)
    assert_has(battery, CellVMax=3.311, CellVMaxMod=2, CellVMin=3.202, CellVMinMod=1)
    assert_has(battery, State="CONNECTED", ChaSt="DISCHARGING", Typ="LITHIUM_ION", Evt1=set())
    assert battery["missing"] == {"SetInvState"}
    assert battery["WHRtg"] == pytest.approx(14 * 3.2 * 280, rel=0.02)
    assert battery["V"] == pytest.approx(14 * 3.29, rel=0.01)
    assert battery["W"] == pytest.approx(battery["V"] * -61.5, abs=15)
    assert battery["SoC"] == pytest.approx(report["soc_percent"], abs=2)

    assert_has(bank, NStr=1, NStrCon=1, ModTmpMax=41.5, ModTmpMaxMod=2, missing=set())
    (string,) = bank["each"]
    assert_has(string, StrNMod=2, StrA=-61.5, StrCellVMin=3.202, StrModTmpMax=41.5, missing=set())
    assert string["StrSt"] == {"STRING_ENABLED", "CONTACTOR_STATUS"}

    assert_has(first, StrIdx=1, ModIdx=1, NCell=8, CellVMinCell=5, missing=set())
    assert_has(second, StrIdx=1, ModIdx=2, NCell=6, CellVMaxCell=3, CellTmpMax=41.5)
    assert [len(first["each"]), len(second["each"])] == [8, 6]
    assert_has(second["each"][2], CellV=3.311, CellTmp=None, CellSt=set())


@needs_models
def test_parallel_strings_a_fault_silence_and_a_stopped_bmsd(site):
    strings = {"battery": {"topology": "parallel"}, "units": {"count": 2, "cells": 4}}
    port = bring_up(site, sunspec={"discharge_positive": True}, **strings)
    site.sim.do("string 1 reads -10", "string 2 reads -14")
    site.wait_report(lambda report: report["current_a"] == -24)

    _, battery, bank, _, second = decode_all(port)
    assert_has(battery, AHRtg=560, A=24)
    assert_has(bank, NStr=2, StrAMax=14, StrAMaxStr=2, StrAMin=10, StrAAvg=12)
    assert_has(second, StrIdx=2, ModIdx=1)

    site.sim.do("string 1 reads true", "string 2 reads true", "sensor 2 1 reads 70")
    site.wait_report(lambda report: report["state"] == "fault")
    _, battery, bank, _, _ = decode_all(port)
    assert_has(battery, State="FAULT", Evt1={"OVER_TEMP_ALARM"}, EvtVnd1=1 << 3, AChaMax=0)
    assert [string["StrEvt1"] for string in bank["each"]] == [set(), {"OVER_TEMP_ALARM"}]

    site.sim.do("unit 1 silent")
    site.wait_report(lambda report: report["voltage_v"] is None and report["current_a"] is None)
    _, battery, _, first, _ = decode_all(port)
    assert_has(battery, V=None, A=None, SoC=None, CellVMax=None)
    assert "COMMUNICATION_ERROR" in battery["Evt1"]
    assert {cell["CellV"] for cell in first["each"]} == {None}

    site.stop_daemon()
    site.wait_unreachable()
    assert UNREACHABLE in mbpoll_once(port, BASE)


def test_it_is_read_only_by_default_and_no_client_holds_up_another(site):
    port = bring_up(site, bridge={"http": {"token_file": "token"}})
    assert "Illegal function" in mbpoll(port, ALARM_RESET, values=[1])

    # More than it takes at once, each with a third of a request.
    slow = [site.stall(port, bytes.fromhex("0001 0000")) for _ in range(20)]
    assert read(port, BASE, 2) == b"SunS"
    assert all(is_closed(client) for client in slow)

    # A function that libmodbus does not know, a count of 0, and then a good request.
    requests = "0001 0000 0005 01 2B 0E 01 00  0002 0000 0006 01 03 9C40 0000"
    client = site.stall(port, bytes.fromhex(requests + "0003 0000 0006 01 03 9C40 0002"))
    replies = client.makefile("rb")
    assert replies.read(18) == bytes.fromhex("0001 0000 0003 01 AB 01  0002 0000 0003 01 83 03")
    assert replies.read(9)[:2] == b"\0\3"

    assert is_closed(site.stall(port, b"GET / HTTP/1.1\r\n\r\n"))


def test_where_writable_it_takes_the_alarm_reset_and_nothing_else(site):
    port = bring_up(site, sunspec={"writable": True}, bridge={"clear_latches": True})
    site.sim.do("current reads -1200")
    site.wait_fault("critical_current")
    site.sim.do("current reads true")
    site.wait_status(lambda status: abs(status["current_a"]) < 1)

    assert "Illegal data address" in mbpoll(port, SET_OPERATION, values=[1])
    assert "Illegal data address" in mbpoll(port, ALARM_RESET, values=[1, 1])
    assert "Illegal data value" in mbpoll(port, ALARM_RESET, values=[2])
    assert "critical_current" in fault_names(site.status())

    wait_for(lambda: "Written 1" in mbpoll(port, ALARM_RESET, values=[1]), "the reset")
    site.wait_connected()
    assert read(port, ALARM_RESET, 1) == b"\0\0"


def test_the_faults_that_are_given_a_bit_of_their_own_exist():
    source = (ROOT / "src/bridge/sunspec/sunspec_state.c").read_text()
    named = set(re.findall(r'\{"(\w+)", [A-Z_]+\}', source))
    existing = set(re.findall(r"(?m)^\| `(\w+)` ", (ROOT / "docs/faults.md").read_text()))
    assert len(named) > 20 and named <= existing
