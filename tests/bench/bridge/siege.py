"""bmsd's timing on the wire, without a bridge and beside one that has everything going wrong."""

import contextlib
import io
import os
import statistics
import struct
import tempfile
import time
from pathlib import Path

from bridged import BridgedInstallation, free_port

ROUNDS = 4
ROUND_S = 12
READ_REGISTERS = struct.pack(">HHHBBHH", 1, 0, 6, 1, 3, 40000, 125)


def full_disk(directory):
    """A command to start the bridge under. Only root can have a real one."""
    if os.geteuid() != 0:
        return ["prlimit", "--fsize=0"]

    script = "mount -t tmpfs -o size=4k full history; head -c 4096 /dev/zero >history/x; exec $@"
    (directory / "history").mkdir(exist_ok=True)
    return ["unshare", "--mount", "sh", "-ec", script, "sh"]


def slot_errors_ms(site, since):
    """How far each gap between two of the inverter's frames is from the usual one."""
    times = [site.sim.seconds(mark) for mark in site.sim.marks("can 3", since)]
    gaps_ms = [1000 * (later - earlier) for earlier, later in zip(times, times[1:])]
    return [abs(gap_ms - statistics.median(gaps_ms)) for gap_ms in gaps_ms]


def alone(site):
    since = site.sim.mark()
    site.sim.let_pass(ROUND_S)
    return slot_errors_ms(site, since)


def besieged(site, answers_ms):
    site.start_bridge(*full_disk(site.directory))
    modbus = site.stall(int(site.wait_said(r"SunSpec is at [\d.]+:(\d+)")[1]), b"")
    for _ in range(50):
        site.stall(site.port, b"GET / HTTP/1.1\r\n")
    site.wait_report(lambda report: report["bridge"]["history"]["trouble"])

    since = site.sim.mark()
    for byte in READ_REGISTERS:
        modbus.sendall(bytes([byte]))
        for path in 2 * ["/", "/api/status", "/api/events", "/api/settings", "/api/history"]:
            started_s = time.monotonic()
            site.get(path)
            answers_ms.append(1000 * (time.monotonic() - started_s))
            time.sleep(ROUND_S / len(READ_REGISTERS) / 10)

    errors_ms = slot_errors_ms(site, since)
    site.stop_bridge()
    return errors_ms


def describe(values_ms):
    cuts = statistics.quantiles(values_ms, n=100, method="inclusive")
    figures = ", ".join(f"p{share} {cuts[share - 1]:.1f} ms" for share in (50, 95, 99))
    return f"{figures}, of {len(values_ms)}"


def main():
    quiet_ms, loud_ms, answers_ms = [], [], []
    broker = {"host": "127.0.0.1", "port": free_port()}

    with tempfile.TemporaryDirectory(prefix="bmsd-") as directory:
        site = BridgedInstallation(Path(directory))
        try:
            bridge = {"sunspec": {"listen": "127.0.0.1:0"}, "mqtt": broker, "history_save_s": 1}
            site.connect("demand -20", bridge=bridge)

            # The simulator holds the stopwatch, so it needs the priority that bmsd asks for.
            with contextlib.suppress(PermissionError):
                os.sched_setscheduler(site.sim.process.pid, os.SCHED_FIFO, os.sched_param(1))
            is_real_time = site.status()["real_time"]

            # In turns, so that other load on the machine falls on both alike.
            for _ in range(ROUNDS):
                quiet_ms += alone(site)
                loud_ms += besieged(site, answers_ms)
            trouble = [line for line in site.bridge_lines if line.startswith("history")]
        finally:
            with contextlib.redirect_stdout(io.StringIO()):
                site.close()

    print("Under siege, with", trouble[0].strip())
    print("  HTTP answers:                   ", describe(answers_ms))
    print("  error of a CAN slot:            ", describe(loud_ms))
    print("  the same, with no bridge at all:", describe(quiet_ms))
    print("  bmsd had real-time priority:    ", is_real_time)


main()
