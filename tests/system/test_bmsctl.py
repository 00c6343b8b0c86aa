"""bmsctl, and the socket behind it."""

import json
import os
import socket
import subprocess
import sys
from contextlib import suppress
from itertools import takewhile

import pytest

from harness import BUILD, PATIENCE_S, ask


def connect(site):
    connection = socket.socket(socket.AF_UNIX)
    connection.connect(str(site.socket))
    connection.settimeout(PATIENCE_S)
    return connection


def flood(connection, requests):
    """bmsd may hang up before the last of them has been sent."""
    with suppress(ConnectionError):
        connection.sendall(requests)


def test_a_back_off_is_counted_down_and_an_acknowledgement_ends_it(site):
    site.start()
    for _ in range(3):
        site.wait_connected()
        site.sim.do("cell 1 7 reads 4.0")
        site.wait_status(lambda status: not status["connected"], "the trip")
        site.sim.do("cell 1 7 reads true")

    waits = json.loads(site.bmsctl("status", "--json").stdout)["waits"]
    assert waits[0]["reason"] == "back_off" and 0 < waits[0]["remaining_s"] <= 30
    assert " s more: the battery has tripped several times" in site.bmsctl("status").stdout
    assert "Ended the wait after repeated trips." in site.bmsctl("ack").stdout
    site.wait_connected()


def test_status_json_has_the_promised_fields_and_null_for_the_unknown(site):
    site.start("unit 1 silent")
    status = json.loads(site.bmsctl("status", "--json").stdout)

    assert status["connected"] is False
    assert [status[key] for key in ("soc_percent", "voltage_v", "current_a")] == [None] * 3
    assert status["units"][0]["address"] == 1
    assert status["units"][0]["cells_v"] == [None] * 16
    assert status["units"][0]["temperatures_c"] == []
    assert "voltage unknown" in site.bmsctl().stdout
    assert "no live readings" in site.bmsctl("cells").stdout

    site.sim.do("unit 1 works")
    site.wait_connected()
    status = json.loads(site.bmsctl("--json", "status").stdout)
    assert (status["state"], status["faults"]) == ("connected", [])
    assert status["limits"].items() >= {
        "charge_a": 100,
        "discharge_a": 150,
        "charge_v": 56.8,
        "discharge_v": 47.2,
        "charge_reason": "inverter_rating",
        "discharge_reason": "inverter_rating",
    }.items()


def test_a_fault_is_explained_on_one_screen(site):
    site.connect(cell={"max_difference_v": 1})
    site.sim.find("positive opens", site.sim.do("cell 1 7 reads 3.8", "cell 1 9 reads nan"))
    site.wait_status(lambda status: status["state"] == "fault")

    screen = site.bmsctl("status").stdout
    assert "cell_over_voltage (error 1)" in screen
    assert "cell 7 of unit 1 is at 3.800 V; the limit is 3.750 V" in screen
    assert "when every cell is down to 3.550 V" in screen
    assert len(screen.splitlines()) <= 24

    cells = site.bmsctl("cells").stdout.splitlines()
    assert cells[7].endswith("ABOVE THE LIMIT") and "no reading" in cells[9]
    assert cells[7].count("#") > cells[6].count("#") > 0

    events = json.loads(site.bmsctl("events", "--json").stdout)["events"]
    names = [event["name"] for event in events]
    names = names[names.index("connected"):]
    assert names.index("cell_over_voltage") < names.index("fault")
    assert "cell 7 of unit 1" in site.bmsctl("events").stdout


def test_watch_follows_events_across_a_restart_without_repeating_them(site):
    site.start()
    command = [BUILD / "bmsctl", "--socket", site.socket, "events", "--watch"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as watcher:
        try:
            lines = iter(watcher.stdout.readline, "")
            first = list(takewhile(lambda line: "standby" not in line, lines))
            site.kill_daemon()
            site.start_daemon()
            assert any("has started" in line for line in lines)
        finally:
            watcher.terminate()
    assert len(first) == len(set(first)) > 0


@pytest.mark.parametrize(
    "arguments, code, message",
    [
        (["status"], 1, "no bmsd is listening on"),
        (["stauts"], 64, "did you mean 'status'"),
        (["ack", "--watch"], 64, "does not take '--watch'"),
        (["cells", "7"], 64, "does not take '7'"),
    ],
)
def test_mistakes_are_named(site, arguments, code, message):
    result = site.bmsctl(*arguments)
    assert (result.returncode, result.stdout) == (code, "")
    assert message in result.stderr


@pytest.mark.parametrize(
    "request_bytes, message",
    [
        (b"status\n", "not JSON"),
        (b"\xff\xfe\n", "not JSON"),
        (b"[]\n", "a request looks like"),
        (b'{"command": "' + "é".encode() * 19 + "€€".encode() + b'"}\n', "has no command"),
        (b"x" * 1024, "at most 1024 bytes"),
    ],
)
def test_a_bad_request_gets_an_error(site, request_bytes, message):
    site.start()
    with connect(site) as connection:
        connection.sendall(request_bytes)
        assert message in json.loads(connection.makefile().readline())["error"]


def test_clients_that_idle_or_never_read_shut_nobody_out(site):
    site.start()
    clients = [connect(site) for _ in range(40)]
    flood(clients[-1], b'{"command": "status"}\n' * 2000)

    site.wait_connected()
    site.sim.find("positive opens", site.sim.do("cell 1 1 reads 4"))
    assert clients[0].recv(1) == b""
    for client in clients:
        client.close()


def test_a_flood_is_refused_at_its_limit(site):
    site.start()
    with connect(site) as connection:
        flood(connection, b'{"command": "x"}\n' * 5000)
        replies = iter(connection.makefile().readline, "")
        assert any("more than 100 requests a second" in reply for reply in replies)


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as another user")
def test_another_user_may_read_but_not_acknowledge(site):
    site.directory.chmod(0o755)
    site.start()
    client = (
        "import socket, sys; s = socket.socket(socket.AF_UNIX); s.connect(sys.argv[1]);"
        "s.sendall(sys.stdin.buffer.read()); s.shutdown(socket.SHUT_WR); print(s.makefile().read())"
    )
    replies = subprocess.run(
        [sys.executable, "-c", client, site.socket],
        input='{"command": "status"}\n{"command": "ack"}\n',
        user="nobody",
        cwd="/",
        capture_output=True,
        text=True,
        check=True,
    ).stdout.splitlines()

    assert "state" in json.loads(replies[0])["result"]
    assert "try sudo" in json.loads(replies[1])["error"]
    assert "result" in ask(site.socket, "ack")
