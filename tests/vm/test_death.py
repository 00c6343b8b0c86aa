"""bmsd is killed, or hangs."""

import os
import signal

import pytest

from gateway import COILS, CONFIG, HEARTBEAT, NEGATIVE, POSITIVE
from gateway import forget_writes, level, now, run, unit_property, writes
from harness import fault_names, wait_for


# gpio-sim lets a dead process's lines fall by itself, and a Raspberry Pi does not. So what counts
# here is the moment when another process drives them off.
@pytest.mark.parametrize("blow, within_s", [(signal.SIGKILL, 1), (signal.SIGSTOP, 3)])
@pytest.mark.essential
def test_the_lines_are_driven_off_and_the_service_comes_back(gateway, blow, within_s):
    gateway.connect_under_load(outputs={"heartbeat": HEARTBEAT})
    pid = int(unit_property("MainPID"))
    forget_writes()

    struck_s = now()
    os.kill(pid, blow)
    gateway.sim.let_pass(within_s)
    rescue = wait_for(lambda: [w for w in writes() if w.pid != pid][:3], "a rescue")

    print(f"{blow.name}: driven off after {rescue[-1].seconds - struck_s:.2f} s")
    assert {(write.line, write.level) for write in rescue} == {(line, 0) for line in COILS}
    assert rescue[-1].seconds - struck_s < within_s
    assert not [w for w in writes([HEARTBEAT]) if w.pid == pid and w.seconds > struck_s + 0.5]

    gateway.wait_connected()
    assert int(unit_property("MainPID")) != pid


def test_they_are_driven_off_although_the_file_has_been_broken_since(gateway):
    gateway.connect()
    pid = int(unit_property("MainPID"))
    CONFIG.write_text("outputs = { positive = ")
    forget_writes()
    os.kill(pid, signal.SIGKILL)

    wait_for(lambda: unit_property("ActiveState") == "failed", "the service to give up")
    assert {(write.line, write.level) for write in writes() if write.pid != pid} == {
        (line, 0) for line in COILS
    }


def test_a_latch_is_still_latched_after_a_crash(gateway):
    gateway.connect()
    gateway.sim.find("positive opens", gateway.sim.do("short on"))
    gateway.sim.do("short off")
    saved = "grep -l 'latch critical_current' /var/lib/bmsd/state.[ab]"
    wait_for(lambda: run(saved, check=False).stdout, "the save")

    pid = unit_property("MainPID")
    os.kill(int(pid), signal.SIGKILL)
    wait_for(lambda: unit_property("MainPID") not in ("0", pid), "the restart")
    gateway.sim.let_pass(9)
    assert fault_names(gateway.status()) == ["critical_current"]
    assert level(NEGATIVE) == level(POSITIVE) == 0

    run("bmsctl ack")
    gateway.wait_connected()
