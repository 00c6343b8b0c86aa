"""What the benchmarks of the real daemon share. They watch it from outside."""

import contextlib
import math
import os
import subprocess
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "system"))

from harness import BUILD, Installation, Simulator  # noqa: E402

HELPERS = BUILD / "tests/bench/timing"
ALL_OFF = "wire 20A 0000"
EVENTS_KEPT = 200


def rec_units(count):
    return {
        "units": {"count": count, "timeout_s": None},
        "inverter": {"protocol": "rec"},
        "outputs": {"heartbeat_timeout_s": None},
        "opening": {"wait_s": 0.5},
        "soc": {"method": None},
    }


@contextlib.contextmanager
def running(directory, changes, latency_s=0, program=BUILD / "bmsd"):
    """An installation that is connected, with 20 A flowing and a full event log."""
    site = Installation(Path(directory))
    site.program = program
    site.configure(**changes)
    site.sim = Simulator(site.directory, options=["--wire"])

    # The simulator is the stopwatch, so it must not wait for the processor. bmsd asks for itself.
    with contextlib.suppress(PermissionError):
        os.sched_setscheduler(site.sim.process.pid, os.SCHED_FIFO, os.sched_param(1))

    preload = {**os.environ, "LD_PRELOAD": str(HELPERS / "probe.so")}
    site.daemon = subprocess.Popen(
        site.daemon_command(), cwd=directory, env=preload, stderr=subprocess.DEVNULL
    )
    try:
        units = range(1, changes["units"]["count"] + 1)
        site.sim.do(*(f"unit {unit} latency {latency_s}" for unit in units), "demand -20")
        site.wait_connected()

        # Saving a full event log is what takes most memory.
        for _ in range(EVENTS_KEPT):
            site.ask("ack")
        yield site
    finally:
        site.stop_daemon()
        site.sim.stop()


def scheduler_counts(site):
    """Over all threads: the seconds on a processor, and how often one was given a processor."""
    threads = Path(f"/proc/{site.daemon.pid}/task").glob("*/schedstat")
    rows = [[int(word) for word in path.read_text().split()] for path in threads]
    return sum(row[0] for row in rows) / 1e9, sum(row[2] for row in rows)


def resident_kb(site):
    status = Path(f"/proc/{site.daemon.pid}/status").read_text()
    return 1.024 * int(status.split("VmRSS:")[1].split()[0])


def trip(site, units, dice):
    """The seconds to the command to open, from the critical voltage and the deciding reply."""
    cell = f"cell {dice.randint(1, units)} {dice.randint(1, 16)} reads"
    site.sim.do("until connected", "say connected")
    time.sleep(dice.uniform(0, 0.25))

    critical = site.sim.do(f"{cell} 4.2")
    off = site.sim.find(ALL_OFF, critical)
    reply = site.sim.marks("wire reply", critical, off)[-1]
    site.sim.do(f"{cell} true", "until open", "say open")

    # Or each trip would lengthen the wait before the next closing.
    site.ask("ack")
    return [site.sim.seconds(off) - site.sim.seconds(mark) for mark in (critical, reply)]


def p99(values):
    return sorted(values)[math.ceil(0.99 * len(values)) - 1]
