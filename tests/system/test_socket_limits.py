"""Clients that flood, never read or send without end, at the limits in docs/control.md."""

import json
import select
import socket
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

from harness import PATIENCE_S

STATUS = b'{"command": "status"}\n'
GIGABYTE = 10**9


def connect(site):
    connection = socket.socket(socket.AF_UNIX)
    connection.connect(str(site.socket))
    connection.settimeout(PATIENCE_S)
    return connection


def replies(connection):
    """Until bmsd hangs up, which is a reset where it has left something unread."""
    found = []
    with suppress(ConnectionResetError), connection.makefile() as lines:
        found.extend(json.loads(line) for line in lines)
    return found


def peak_memory_kib(site):
    status = Path(f"/proc/{site.daemon.pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0])


def assert_protects(site):
    site.sim.find("positive opens", site.sim.do("cell 1 1 reads 4"))
    site.wait_fault("cell_over_voltage")


def test_a_request_may_have_1024_bytes_and_no_more(site):
    site.start()
    with connect(site) as connection:
        connection.sendall(STATUS.rjust(1024) + STATUS.rjust(1025) + STATUS)
        first, second = replies(connection)
    assert "result" in first and "at most 1024 bytes" in second["error"]


@pytest.mark.parametrize(
    "unit, message",
    [(b"x", "at most 1024 bytes"), (b"\n", "more than 100 requests a second")],
    ids=["one line", "many lines"],
)
def test_a_gigabyte_is_cut_off_at_its_start(site, unit, message):
    site.connect()
    before_kib = peak_memory_kib(site)
    chunk, sent, answers = unit * 65536, 0, b""

    with connect(site) as connection, suppress(ConnectionError):
        connection.setblocking(False)
        while sent < GIGABYTE:
            readable, writable, _ = select.select([connection], [connection], [], PATIENCE_S)
            assert readable or writable
            if readable:
                answers += (received := connection.recv(65536))
                if not received:
                    break
            else:
                with suppress(BlockingIOError, ConnectionError):
                    sent += connection.send(chunk)

    # Only the kernel's buffer has taken any of it.
    assert sent < GIGABYTE / 100
    assert message in json.loads(answers.splitlines()[-1])["error"]
    assert peak_memory_kib(site) - before_kib < 10_000
    assert_protects(site)


def test_a_flood_gets_100_answers_a_second_however_often_it_connects(site):
    site.connect()
    started, answered, refused = time.monotonic(), 0, 0

    while refused < 20:
        with connect(site) as connection:
            with suppress(ConnectionError):
                connection.sendall(b'{"command": "x"}\n' * 2000)
            errors = [reply["error"] for reply in replies(connection)]
        assert "more than 100 requests a second" in errors[-1]
        answered += len(errors) - 1
        refused += 1

    # The flood can begin and end within a second that is counted.
    assert answered <= 100 * (int(time.monotonic() - started) + 2)
    assert_protects(site)


def test_a_client_that_never_reads_is_dropped_after_60_s_and_delays_nothing(site):
    site.connect()
    with connect(site) as connection:
        # Each reply holds all the settings, so a few fill the kernel's buffer.
        started = time.monotonic()
        connection.sendall(b'{"command": "get"}\n' * 50)
        assert_protects(site)

        hang_up = select.poll()
        hang_up.register(connection, select.POLLRDHUP)
        assert hang_up.poll((60 + PATIENCE_S) * 1000)
        assert time.monotonic() - started > 59


def test_the_17th_client_takes_the_place_of_the_one_idle_for_longest(site):
    site.start()
    with ExitStack() as stack:
        clients = []
        for _ in range(17):
            clients.append(stack.enter_context(connect(site)))
            clients[-1].sendall(STATUS)
            assert clients[-1].makefile().readline()
            time.sleep(0.002)  # bmsd tells their ages apart by the millisecond

        assert clients[0].recv(1) == b""
        for client in clients[1:]:
            client.sendall(STATUS)
            assert "result" in json.loads(client.makefile().readline())
