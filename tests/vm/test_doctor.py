"""bmsctl doctor, on real kernel devices."""

import json
from pathlib import Path

from gateway import ADAPTER, USUAL, forget_writes, run, writes
from harness import config_text

# What a Raspberry Pi's kernel shows by default, in a mount namespace of its own.
AS_ON_A_PI = (
    "unshare --mount sh -c 'mount -t tmpfs none /sys/module && cd /sys/module && "
    "mkdir -p pinctrl_rp1/parameters && echo Y >pinctrl_rp1/parameters/persist_gpio_outputs && "
    "bmsctl doctor --json'"
)


def doctor(command="bmsctl doctor --json"):
    """The findings and remedies as one text for each result."""
    result = run(command, check=False)
    report = json.loads(result.stdout)
    print(*report["checks"], sep="\n")
    assert result.returncode == (0 if report["healthy"] else 1)

    def text(kind):
        checks = [check for check in report["checks"] if check["result"] == kind]
        return "\n".join(f"{check['finding']} -> {check['remedy']}" for check in checks)

    return {kind: text(kind) for kind in ("ok", "warning", "failed")}


def test_a_sound_installation_passes_while_stopped_and_no_line_is_touched(gateway):
    gateway.configure()
    gateway.start_sim()
    forget_writes()
    report = doctor(AS_ON_A_PI)

    assert report["failed"] == ""
    assert "unit 1 answers at 115200 baud, with 16 cells and 3 sensors" in report["ok"]
    assert "can0: another device acknowledges" in report["ok"]
    assert "can0 is up at 500000 bit/s, and error-active" in report["ok"]
    assert "the FTDI adapter's timer is 1 ms" in report["ok"]
    assert "dtparam=strict_gpiod" in report["warning"]
    assert writes(range(32)) == []


def test_each_defect_is_named_with_its_remedy(gateway):
    Path("/run/far.conf").write_text(config_text(USUAL, {"units": {"count": 2, "cells": 14}}))
    gateway.start_sim(config="/run/far.conf")
    gateway.configure(outputs={"positive": 40})
    run("chmod 600 /dev/gpiochip0; tc qdisc add dev can0 root netem delay 200s")
    try:
        report = doctor()
    finally:
        run("chmod 660 /dev/gpiochip0; tc qdisc del dev can0 root")

    assert "14 cells and 3 sensors -> make units.cells and its CELLS switch" in report["failed"]
    assert "unit 2 answers" in report["failed"] and "raise units.count" in report["failed"]
    assert "the user bmsd cannot open /dev/gpiochip0 -> add a udev rule" in report["failed"]
    assert "has no line 40" in report["failed"]
    assert "can0: nothing acknowledges" in report["warning"]


def test_a_running_service_is_asked_rather_than_disturbed(gateway):
    gateway.connect()
    port = Path(ADAPTER.format("MASTER")).resolve().name

    # The kernel shows 1 ms for as long as bmsd has the port, whatever is written there.
    timer = f"/sys/class/tty/{port}/device/latency_timer"
    Path("/run/timer").write_text("16\n")
    script = f"mount --bind /run/timer {timer}; bmsctl doctor --json"
    report = doctor(f"unshare --mount sh -c '{script}'")

    assert report["failed"] == "" and "bmsd holds its lines" in report["ok"]
    assert "delays each reply by 16 ms -> echo 1" in report["warning"]
    assert not gateway.sim.marks("positive opens")
