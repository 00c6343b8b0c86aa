"""The last release, running with the contactors closed, is replaced by this one."""

import shutil
from pathlib import Path

import pytest
from pytest import approx

from harness import BUILD, fault_names
from released import is_in_history, released_bmsd
from test_modbus import rack
from test_prohelion import GEN1, GEN2, IVT, M48, SLOW

pytestmark = pytest.mark.skipif(not is_in_history(), reason="this checkout lacks the git history")

STRINGS = {
    "battery": {"topology": "parallel", "capacity_ah": 100},
    "units": {"count": 3, "control": True},
    "strings": {"contactors": True},
}

# The configuration, and the frame that a controller repeats in each state to get on.
INSTALLATIONS = {
    "rec": ({"outputs": {"positive_feedback": 0}}, {}),
    "strings": (STRINGS, {}),
    "rack": (rack("seplos-v3"), {}),
    "48v": ({**M48, "prohelion": {**M48["prohelion"], "standalone": True}}, {}),
    "gen1": (
        {**GEN1, "sensor": IVT, "precharge": SLOW},
        {"error": "505 0000000000000000", "idle": "505 7000000000000000"},
    ),
    "gen2": (
        GEN2,
        {
            "safe": "6FA 0100000001000000",
            "idle": "6FA 0200000001000000",
            "connect": "6FA 0400000001000000",
        },
    ),
}


def run_release(site, name):
    """Connects, with 50 A flowing, a setting changed at run time, and an SOC of 62 %."""
    changes, frames = INSTALLATIONS[name]
    site.program = Path(shutil.copy(released_bmsd(), site.directory))
    site.start("soc 62", **changes)

    def drive(status):
        if status["state"] in frames:
            site.sim.do("repeat " + frames[status["state"]])
        return status["limits"]["discharge_a"]

    site.wait_status(drive, "a discharge limit")
    site.sim.do("demand -50")
    for key, value in ("inverter.max_charge_a", "42"), ("counters.soc_percent", "62"):
        assert site.bmsctl("set", key, value).returncode == 0
    site.wait_stored("inverter.max_charge_a")
    return site.wait_status(lambda status: status["current_a"] < -49)


@pytest.mark.parametrize("name", INSTALLATIONS)
def test_an_upgrade_opens_nothing_and_keeps_all(site, name):
    before = run_release(site, name)
    since = site.sim.catch_up()

    site.program.unlink()
    shutil.copy(BUILD / "bmsd", site.program)
    result = site.bmsctl("reload")
    assert (result.returncode, result.stderr) == (0, "")
    assert Path(f"/proc/{site.daemon.pid}/exe").samefile(site.program)

    # Longer than the units' and the relay module's time-outs.
    site.sim.let_pass(6)
    after = site.status()
    assert after["state"] == before["state"] and after["state_age_s"] > before["state_age_s"]
    assert fault_names(after) == []
    assert after["limits"]["charge_a"] == 42
    assert after["current_a"] == approx(-50, abs=1)
    assert after["soc_percent"] == approx(62, abs=1)
    assert [text for _, text in site.sim.trace[since:] if " opens" in text] == []
