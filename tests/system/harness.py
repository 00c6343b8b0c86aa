"""
Runs the built bmsd against bmsd-sim on ptys, and watches both from the outside.

Any process may be held up for a second or two. The trace then lags behind bmsd, and what has queued
up is read port by port, before any contactor moves. So the order of two lines counts only if they
came over one bus, or if the first caused the second.
"""

import json
import os
import socket
import subprocess
import threading
import time
from itertools import dropwhile, groupby
from pathlib import Path
from signal import SIGABRT, SIGSEGV

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("BMSD_BUILD", ROOT / "build")).resolve()

# Generous, since only a failing test waits this long.
PATIENCE_S = 60

# The pauses are short so that the tests are, and the time-outs are slack for a busy machine.
USUAL = {
    "battery": {"chemistry": "lfp", "capacity_ah": 280},
    "units": {"device": "rs485", "count": 1, "cells": 16, "timeout_s": 5},
    "inverter": {"protocol": "victron", "interface": "slcan:can"},
    "outputs": {
        "driver": "canopen",
        "interface": "slcan:can",
        "node": 10,
        "negative": 0,
        "precharge": 1,
        "positive": 2,
        "heartbeat_timeout_s": 3,
    },
    "precharge": {"time_s": 1, "cool_s": 1},
    "opening": {"reconnect_s": 1},
    "soc": {"method": "rec"},  # so that it starts at 50 % and only the current moves it
}


def config_text(usual, changes):
    """A change to None removes the key."""
    lines = []
    for group in {**usual, **changes}:
        if isinstance(changes.get(group), str):
            lines.append(f"{group} = {json.dumps(changes[group])};")
            continue
        keys = {**usual.get(group, {}), **changes.get(group, {})}
        lines.append(f"{group} = {{")
        lines += [f"    {k} = {json.dumps(v)};" for k, v in keys.items() if v is not None]
        lines.append("};")
    return "\n".join(lines) + "\n"


def wait_for(find, what, patience_s=PATIENCE_S, pause_s=0.05):
    """Returns the first true result of find()."""
    deadline = time.monotonic() + patience_s
    while not (found := find()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause_s)
    return found


def ask(socket_path, command, **arguments):
    """The reply to one request, or None while bmsd is not there."""
    try:
        with socket.socket(socket.AF_UNIX) as connection:
            connection.connect(str(socket_path))
            connection.settimeout(PATIENCE_S)
            connection.sendall(json.dumps({"command": command, **arguments}).encode() + b"\n")
            line = connection.makefile().readline()
    except (FileNotFoundError, ConnectionError):
        return None
    return json.loads(line) if line else None


def fault_names(status):
    return [fault["name"] for fault in status["faults"]]


class Simulator:
    """bmsd-sim, and its trace as a list of (seconds, text). A mark is an index into that."""

    def __init__(self, directory, config="bmsd.conf", options=(), program=BUILD / "bmsd-sim"):
        self.trace = []
        self.process = subprocess.Popen(
            [program, "serve", "--config", config, "--scenario", "-", "--frames", *options],
            cwd=directory,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        threading.Thread(target=self._read, daemon=True).start()
        self.find("ready")

    def _read(self):
        for line in self.process.stdout:
            seconds, text = line.split(maxsplit=1)
            self.trace.append((float(seconds), text.rstrip()))

    def mark(self):
        return len(self.trace)

    def marks(self, start, since=0, until=None):
        end = self.mark() if until is None else until
        return [mark for mark in range(since, end) if self.trace[mark][1].startswith(start)]

    def find(self, start, since=0):
        """Waits for a line that starts so, and returns its mark."""
        return wait_for(lambda: self.marks(start, since), f'"{start}"')[0]

    def seconds(self, mark):
        return self.trace[mark][0]

    def do(self, *actions):
        """Returns the mark of the last action, once it has been carried out."""
        since = self.mark()
        self.process.stdin.write("".join(action + "\n" for action in actions))
        self.process.stdin.flush()
        echo = "> " + actions[-1]
        return wait_for(lambda: self.marks(echo, since), f'"{echo}"', pause_s=0.01)[0]

    def catch_up(self):
        """A mark that comes after every frame that bmsd has sent so far."""
        return self.do("say caught up")

    def let_pass(self, seconds):
        self.do(f"wait {seconds}", "say time has passed")

    def frames(self, can_id, since=0, until=None):
        """(mark, data) for each frame with this ID from bmsd."""
        marks = self.marks(f"can {can_id:03X}#", since, until)
        return [(mark, bytes.fromhex(self.trace[mark][1].split("#")[1])) for mark in marks]

    def commands(self, since=0):
        """What the relay module's first eight channels were set to, from the first closing on."""
        changes = (channels for channels, _ in groupby(d[0] for _, d in self.frames(0x20A, since)))
        return list(dropwhile(lambda channels: channels == 0, changes))

    def assert_precharges(self, since=0):
        """By the command: a simulator that is held up can miss the whole of a short precharge."""
        assert self.find("can 20A#03", since) < self.find("positive closes", since)

    def print_story(self):
        quiet = ("can ", "rs485 ")
        print(*(line for line in self.trace if not line[1].startswith(quiet)), sep="\n")

    def stop(self):
        self.process.terminate()
        return self.process.wait(PATIENCE_S)


class Installation:
    """One directory with a configuration, the simulator and the daemon."""

    def __init__(self, directory):
        self.directory = directory
        self.socket = directory / "socket"
        self.log = directory / "log"
        self.program = BUILD / "bmsd"
        self.sim = None
        self.daemon = None

    def configure(self, **changes):
        (self.directory / "bmsd.conf").write_text(config_text(USUAL, changes))

    def start_sim(self, *actions, config="bmsd.conf"):
        self.sim = Simulator(self.directory, config)
        if actions:
            self.sim.do(*actions)

    def daemon_command(self, state="state", socket_path="socket"):
        options = ["--config", "bmsd.conf", "--state-dir", state, "--socket", socket_path]
        return [self.program, *options]

    def start_daemon(self, stderr=None):
        with open(self.log, "a") as log:
            self.daemon = subprocess.Popen(
                self.daemon_command(), cwd=self.directory, stderr=stderr or log
            )
        return self.wait_status(lambda status: True)

    def start(self, *actions, **changes):
        self.configure(**changes)
        self.start_sim(*actions)
        self.start_daemon()

    def connect(self, *actions, **changes):
        self.start(*actions, **changes)
        return self.wait_connected()

    def status(self):
        return (ask(self.socket, "status") or {}).get("result")

    def ask(self, command, **arguments):
        """Keeps to the socket's limit of requests a second."""

        def find():
            reply = ask(self.socket, command, **arguments)
            return reply if "a second" not in reply.get("error", "") else None

        return wait_for(find, command)

    def wait_status(self, holds, what="a status"):
        def find():
            assert self.daemon.poll() is None, "bmsd has ended"
            status = self.status()
            return status if status and holds(status) else None

        return wait_for(find, what)

    def wait_connected(self):
        """Also lets the simulated contactors follow."""
        status = self.wait_status(lambda status: status["connected"], "the connection")
        if self.sim:
            self.sim.let_pass(0.04)
        return status

    def wait_fault(self, name):
        status = self.wait_status(lambda status: name in fault_names(status), name)
        return status["faults"][fault_names(status).index(name)]

    def wait_event(self, name):
        """Also for a fault that passes too quickly for polling, and for the number of its trip."""

        def find():
            events = self.ask("events")["result"]["events"]
            return next((event for event in events if event["name"] == name), None)

        return wait_for(find, name)

    def descriptors(self):
        return len(os.listdir(f"/proc/{self.daemon.pid}/fd"))

    def wait_descriptors(self, most):
        """A save or the last client may hold some for a moment."""
        wait_for(lambda: self.descriptors() <= most, "no leak")

    def wait_stored(self, text):
        """Waits until both copies of the stored state hold the text."""
        copies = [self.directory / "state" / name for name in ("state.a", "state.b")]
        wait_for(lambda: all(c.is_file() and text in c.read_text() for c in copies), text)

    def bmsctl(self, *arguments):
        command = [BUILD / "bmsctl", "--socket", self.socket, *arguments]
        return subprocess.run(
            command, cwd=self.directory, capture_output=True, text=True, timeout=PATIENCE_S
        )

    def stop_daemon(self):
        """A sanitizer's finding, too, shows in the exit status."""
        self.daemon.terminate()
        assert self.daemon.wait(PATIENCE_S) == 0

    def kill_daemon(self):
        self.daemon.kill()
        self.daemon.wait(PATIENCE_S)

    def close(self):
        try:
            if self.daemon and self.daemon.poll() is None:
                self.stop_daemon()
            assert not self.daemon or self.daemon.returncode not in (-SIGSEGV, -SIGABRT)
        finally:
            if self.daemon:
                self.kill_daemon()
                print(self.log.read_text())
            if self.sim:
                self.sim.print_story()
                assert self.sim.stop() == 0
