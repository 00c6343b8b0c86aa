"""Each of REC's errors, from the wire to the contactors, the frames and the status."""

import time
from collections import namedtuple

import pytest
from pytest import approx

from decoding import raised, wait_frame, wait_limits
from harness import fault_names

Error = namedtuple("Error", "number cause delay_s opens limits alarm cure")

# From table 27 of REC's manual. Error 9 counts from the last reply, known to within a step.
# Half a second after error 2 the cell also counts as empty, and is offered 30 % of the charge.
ERRORS = [
    Error(1, "cell 1 7 reads 3.76", 2.5, True, (0, 150), "HighVoltage", "cell 1 7 reads true"),
    Error(2, "cell 1 7 reads 2.79", 2, True, (30, 0), "LowVoltage", "cell 1 7 reads true"),
    Error(3, "cell 1 7 reads 3.17", 2.5, False, (100, 150), "Imbalance", "cell 1 7 reads true"),
    Error(4, "sensor 1 2 reads 56", 2.5, True, (0, 0), "HighTemperature", "sensor 1 2 reads 53"),
    Error(5, "board 1 reads 56", 2.5, False, (100, 150), "HighTemperature", "board 1 reads 50"),
    Error(6, "unit 1 cells 15", 2.5, True, (0, 0), "Internal", "unit 1 cells 16"),
    Error(7, "temperature -1", 2.5, False, (0, 150), "TooColdToCharge", "temperature 2"),
    Error(8, "sensor 1 2 reads -127", 2.5, True, (0, 0), "Internal", "sensor 1 2 reads true"),
    Error(9, "unit 1 silent", 2.9, True, (0, 0), "Internal", "unit 1 works"),
    Error(10, "cell 1 7 reads nan", 15, True, (0, 0), "Internal", "cell 1 7 reads true"),
    Error(12, "current reads nan", 2.5, True, (0, 0), "Internal", "current reads true"),
]


def error_numbers(status):
    return [fault["rec_error"] for fault in status["faults"]]


@pytest.mark.parametrize("error", ERRORS, ids=lambda error: str(error.number))
def test_error_trips_and_recovers(site, error):
    units = {"timeout_s": None} if error.number == 9 else {}
    site.connect(cell={"derate_margin_c": 0, "max_difference_v": 0.1}, units=units)
    sim = site.sim

    # Being held up can only lengthen what is measured so. A line's own time can be too early.
    began_s = time.monotonic()
    if error.number == 9:
        began_s -= site.status()["units"][0]["age_s"]
    caused = sim.do(error.cause)

    wait_frame(sim, 0x35A, caused, lambda s: "Warning" + error.alarm in raised(s))
    assert time.monotonic() - began_s >= error.delay_s
    assert error.number in error_numbers(site.status())

    if error.opens:
        opened = sim.find("positive opens", caused)
        sim.find("negative opens", caused)
        assert wait_limits(sim, caused, 0, 0) < opened
        wait_frame(sim, 0x35A, caused, lambda s: "Alarm" + error.alarm in raised(s))
        wait_limits(sim, opened, *error.limits)
    else:
        sim.let_pass(3)
        wait_limits(sim, sim.catch_up(), *error.limits)
        assert not sim.marks("positive opens")

    cured = sim.do(error.cure)
    site.wait_status(lambda status: status["connected"] and not status["faults"])
    wait_frame(sim, 0x35A, cured, lambda signals: not raised(signals))
    wait_limits(sim, sim.catch_up(), 100, 150)


# The scan asks a far address once. No one hold-up of the simulator hides both 4 and 12.
@pytest.mark.parametrize(
    "count, odd_ones, cause, cure",
    [(2, [2], "silent", "works"), (1, [4, 12], "works", "silent")],
    ids=["missing", "extra"],
)
def test_error_21_a_missing_or_an_extra_unit(site, count, odd_ones, cause, cure):
    site.start(*(f"unit {unit} {cause}" for unit in odd_ones), units={"count": count, "cells": 8})
    fault = site.wait_fault("unit_count")
    assert fault["rec_error"] == 21 and fault["unit"] in odd_ones

    if count == 1:
        wait_frame(site.sim, 0x35A, 0, lambda signals: "AlarmInternal" in raised(signals))
    else:
        assert not site.sim.frames(0x351)
    assert not site.sim.marks("precharge closes")

    site.sim.do(*(f"unit {unit} {cure}" for unit in odd_ones))
    site.wait_connected()


def test_a_dead_unit_is_stale_everywhere_and_the_other_is_still_read(site):
    site.connect("demand 20", units={"count": 2, "cells": 8})
    site.wait_status(lambda status: status["current_a"] > 19)
    sim = site.sim
    opened = sim.find("positive opens", sim.do("unit 2 silent"))

    status = site.status()
    assert fault_names(status) == ["unit_silent"]
    assert status["voltage_v"] is None
    assert status["units"][1]["cells_v"] == [None] * 8
    assert status["units"][0]["cells_v"] == approx([3.3] * 8, abs=0.05)

    assert wait_frame(sim, 0x356, opened)[1]["Voltage"] == approx(52.7, abs=0.3)
    assert wait_frame(sim, 0x355, opened)[1]["Soc"] == 50
    assert wait_frame(sim, 0x351, opened)[1]["ChargeVoltage"] == approx(56.8)
    assert wait_frame(sim, 0x372, opened)[1]["Offline"] == 1


def test_a_critical_cell_is_read_twice_and_opens_without_waiting(site):
    site.connect("demand 80", "inverter lag 100", "inverter ignores", opening={"wait_s": 20})
    sim = site.sim
    site.wait_status(lambda status: status["current_a"] > 79)

    sim.do("cell 1 3 glitches 4.2")
    sim.let_pass(2)
    assert site.status()["connected"]

    timeouts = site.status()["unit_bus"]["timeouts"]
    caused = sim.do("cell 1 3 reads 3.95")
    commanded = sim.find("can 20A#00", caused)
    assert site.wait_fault("cell_over_voltage")["critical"]
    in_vain = site.status()["unit_bus"]["timeouts"] - timeouts
    assert len(sim.marks("rs485 1 CELL?", caused, commanded)) <= 2 + in_vain
    sim.find("positive opens at 80.0 A", caused)


def test_error_12_a_short_circuit_stays_latched_through_kill_9_until_acknowledged(site):
    site.connect()
    sim = site.sim
    opened = sim.find("positive opens", sim.do("short on"))
    sim.do("short off")
    wait_frame(sim, 0x35A, 0, lambda signals: "AlarmShortCircuit" in raised(signals))
    site.wait_stored("latch critical_current")

    site.kill_daemon()
    site.start_daemon()
    fault = site.wait_fault("critical_current")
    assert fault["rec_error"] == 12 and fault["latched"] and fault["value"] < -1000
    sim.let_pass(8)
    assert not sim.marks("precharge closes", opened)

    assert "Cleared critical_current" in site.bmsctl("ack").stdout
    site.wait_connected()


def test_a_weld_is_shown_as_measured_and_cannot_be_acknowledged_away(site):
    site.start("contactor positive welded", outputs={"positive_feedback": 12})
    assert site.wait_fault("contactor_welded")["contactor"] == "positive"
    assert site.status()["contactors"]["positive"] == {"commanded": False, "measured": True}
    assert site.bmsctl("ack").returncode == 1

    site.sim.do("contactor positive works")
    site.wait_status(lambda status: status["contactors"]["positive"]["measured"] is False)
    assert not site.sim.marks("negative closes")
    assert site.bmsctl("ack").returncode == 0
    site.wait_connected()


def test_frost_is_only_a_warning_to_sma(site):
    site.connect(inverter={"protocol": "sma"})
    caused = site.sim.do("temperature -5")
    signals = wait_frame(site.sim, 0x35A, caused, raised)[1]
    assert raised(signals) == {"WarningTooColdToCharge"}
    assert set(signals.values()) == {1, 2}


def test_pylontech_says_stop_twice(site):
    site.connect(inverter={"protocol": "pylontech"}, cell={"max_difference_v": 1})
    sim = site.sim
    opened = sim.find("positive opens", sim.do("cell 1 1 reads 2.7"))

    flags = wait_frame(sim, 0x359, opened)[1]
    assert raised(flags) == {"AlarmLowVoltage", "WarningLowVoltage"}
    requests = wait_frame(sim, 0x35C, wait_limits(sim, opened, 30, 0))[1]
    assert raised(requests) == {"ChargeEnabled", "ForceCharge"}
