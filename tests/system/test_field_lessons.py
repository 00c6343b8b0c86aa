"""What goes wrong for owners, where it takes the daemon itself. docs/testing.md has the list."""

import json
import os
import re
import subprocess
import time
from pathlib import Path

from pytest import approx

from harness import ROOT, fault_names

YEAR_S = 365 * 86400


def processor_s(process):
    user, system = Path(f"/proc/{process.pid}/stat").read_text().rsplit(")")[-1].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def test_a_port_that_vanishes_in_mid_frame_100_times_leaks_nothing_and_does_not_spin(site):
    # At this rate the cells take 40 ms to cross the wire.
    site.connect(units={"baud": 19200})
    sim = site.sim
    descriptors = site.descriptors()

    for count in range(100):
        sim.do(f"wait {count % 25 / 100}", "adapter unplugged")
        sim.find("rs485 1 CELL?", sim.do("wait 0.1", "adapter plugged"))
    site.wait_connected()
    site.wait_descriptors(descriptors + 2)

    before_s, began_s = processor_s(site.daemon), time.monotonic()
    sim.find("positive opens", sim.do("adapter unplugged"))
    sim.let_pass(3)
    assert processor_s(site.daemon) - before_s < 0.2 * (time.monotonic() - began_s)
    assert fault_names(site.status()) == ["unit_silent"]


def start_with_a_movable_clock(site, monkeypatch):
    library = site.directory / "wall_clock.so"
    source = ROOT / "tests/system/wall_clock.c"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source], check=True)

    with monkeypatch.context() as patch:
        patch.setenv("LD_PRELOAD", str(library))
        patch.setenv("ASAN_OPTIONS", "verify_asan_link_order=0")
        site.start_daemon()


def move_clock(site, offset_s):
    (site.directory / "next").symlink_to(str(round(offset_s)))
    (site.directory / "next").replace(site.directory / "offset")
    site.sim.let_pass(1)


def test_the_wall_clock_steps_in_a_precharge_and_an_absorption_and_passes_2038(site, monkeypatch):
    site.configure(precharge={"time_s": 8})
    site.start_sim("soc 99.5", "cell 1 7 soc 99.9", "demand 20")
    sim = site.sim
    start_with_a_movable_clock(site, monkeypatch)

    began = sim.find("precharge closes")
    for offset_s in (YEAR_S, -YEAR_S):
        move_clock(site, offset_s)
    assert sim.seconds(sim.find("positive closes")) - sim.seconds(began) > 7

    before = site.wait_status(lambda status: status["limits"]["charge_reason"] == "end_of_charge")
    offsets_s = (YEAR_S, -YEAR_S, 2**31 - time.time() + 60)
    for capacity_ah, offset_s in enumerate(offsets_s, 281):
        move_clock(site, offset_s)
        assert "result" in site.ask("set", key="CAPA", value=str(capacity_ah))

    after = site.status()
    assert after["limits"]["charge_reason"] == "end_of_charge"
    assert after["soc_percent"] == approx(before["soc_percent"], abs=0.5)
    assert 0 <= after["charged_wh"] - before["charged_wh"] < 50
    assert not sim.marks("positive opens")

    site.stop_daemon()
    site.start_daemon()
    events = json.loads(site.bmsctl("events", "--json").stdout)["events"]
    changes = [event for event in events if event["kind"] == "setting"]
    assert [event["message"].split()[4] for event in changes] == ["281", "282", "283"]
    assert changes[-1]["time"].startswith("2038-01-19")


def test_the_screen_says_why_each_taper_holds_and_how_long_ago_the_battery_was_full(site):
    site.connect("cell 1 7 reads 3.56", "cell 1 9 reads 2.96", cell={"max_difference_v": 1})
    site.wait_status(
        lambda status: status["limits"]["charge_reason"] == "end_of_charge"
        and status["limits"]["discharge_reason"] == "nearly_empty"
        and status["limits"]["charge_v"] < 56.8
    )

    screen = site.bmsctl("status").stdout
    assert re.search(r"cell 7 of unit 1 is at 3.560 V; the target is 3.550 V\)\n +until ", screen)
    assert re.search(r"cell 9 of unit 1 is at 2.960 V; the limit is 2.950 V.*\n +until ", screen)
    assert "until every cell rests above 3.000 V" in screen
    assert re.search(r"\d+ (s|min) without a full charge", screen)
    assert screen.count("the target is") == 1
