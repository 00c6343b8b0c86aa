"""The installed package in the virtual machine, and the simulator on the far end of its wires."""

import json
import os
import re
import subprocess
import time
from collections import namedtuple
from pathlib import Path

from harness import Simulator, ask, config_text, wait_for

CONFIG = Path("/etc/bmsd.conf")
SOCKET = "/run/bmsd/bmsd.sock"
TRACING = Path("/sys/kernel/tracing")
ADAPTER = "/dev/serial/by-id/usb-QEMU_QEMU_USB_SERIAL_{}-if00-port0"

NEGATIVE, PRECHARGE, POSITIVE, HEARTBEAT = 17, 27, 22, 23
COILS = (NEGATIVE, PRECHARGE, POSITIVE)

USUAL = {
    "battery": {"chemistry": "lfp", "capacity_ah": 280},
    "units": {"device": ADAPTER.format("MASTER"), "cells": 16},
    "inverter": {"protocol": "victron", "interface": "can0"},
    "outputs": {
        "driver": "gpio",
        "chip": "header",
        "negative": NEGATIVE,
        "precharge": PRECHARGE,
        "positive": POSITIVE,
    },
    "precharge": {"time_s": 2, "cool_s": 1},
    "opening": {"reconnect_s": 1},
}
MODULE = {"driver": "canopen", "chip": None, "interface": "can0", "node": 10}
MODULE.update(negative=0, precharge=1, positive=2)

# The kernel's own record of a process setting an output.
Write = namedtuple("Write", "seconds pid line level")


def run(command, check=True):
    result = subprocess.run(command, shell=True, capture_output=True, text=True, timeout=120)
    assert not check or result.returncode == 0, result.stdout + result.stderr
    return result


def now():
    return time.clock_gettime(time.CLOCK_BOOTTIME)


def unit_property(name):
    return run(f"systemctl show --value -p {name} bmsd").stdout.strip()


def level(line):
    return int(Path(f"/run/gpio-sim/sim_gpio{line}/value").read_text())


def pull(line, direction):
    Path(f"/run/gpio-sim/sim_gpio{line}/pull").write_text(f"pull-{direction}")


def forget_writes():
    (TRACING / "trace_clock").write_text("boot")
    (TRACING / "events/gpio/gpio_value/filter").write_text("get == 0")
    (TRACING / "events/gpio/gpio_value/enable").write_text("1")
    (TRACING / "trace").write_text("")


def writes(lines=COILS):
    base = int(re.search(r"GPIOs (\d+)-", Path("/sys/kernel/debug/gpio").read_text())[1])
    pattern = r"-(\d+) +\[\d+\] \S+ +([\d.]+): gpio_value: (\d+) set (\d)"
    found = re.findall(pattern, (TRACING / "trace").read_text())
    every = [Write(float(at), int(pid), int(gpio) - base, int(to)) for pid, at, gpio, to in found]
    return [write for write in every if write.line in lines]


def edges(initial, lines=COILS):
    """The writes that changed a line, starting from the set of lines that were high."""
    high, changes = set(initial), []
    for write in writes(lines):
        if write.level != (write.line in high):
            high ^= {write.line}
            changes.append(write)
    return changes


def journal(since):
    lines = run(f"journalctl -u bmsd -o json --after-cursor '{since}'").stdout.splitlines()
    return [json.loads(line) for line in lines]


class Gateway:
    def __init__(self):
        self.sim = None
        self.changes = {}
        self.cursor = json.loads(run("journalctl -n 1 -o json").stdout)["__CURSOR"]

    def configure(self, **changes):
        self.changes = changes
        CONFIG.write_text(config_text(USUAL, changes))

    def start_sim(self, *actions, config=CONFIG):
        far_ends = ["--serial", ADAPTER.format("UNITS"), "--can", "can1"]
        far_ends += ["--gpio-sim", "/run/gpio-sim"]
        self.sim = Simulator("/", config, far_ends, "/usr/bin/bmsd-sim")

        # Real cells do not wait for dpkg.
        os.sched_setscheduler(self.sim.process.pid, os.SCHED_FIFO, os.sched_param(30))
        if actions:
            self.sim.do(*actions)

    def connect(self, *actions, **changes):
        self.configure(**changes)
        self.start_sim(*actions)
        forget_writes()
        run("systemctl start bmsd")
        return self.wait_connected()

    def connect_under_load(self, **changes):
        self.connect("demand -100", **changes)
        self.wait_status(lambda status: status["current_a"] < -99)

    def status(self):
        return (ask(SOCKET, "status") or {}).get("result")

    def wait_status(self, holds):
        return wait_for(lambda: (status := self.status()) and holds(status) and status, "a status")

    def wait_connected(self):
        return self.wait_status(lambda status: status["connected"])

    def messages(self):
        return [entry["MESSAGE"] for entry in journal(self.cursor)]

    def close(self):
        run("systemctl stop bmsd; systemctl reset-failed bmsd; rm -f /var/lib/bmsd/*", check=False)
        print(*self.messages(), sep="\n")
        if self.sim:
            self.sim.print_story()
            self.sim.stop()
        for line in range(32):
            pull(line, "down")
