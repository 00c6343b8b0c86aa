"""The HTTP API, its limits, and the bridge's life beside bmsd."""

import csv
import io
import json
import re
import signal
import socket
import sqlite3
import subprocess
import time

import pytest

from bridged import HOSTILE, TOKEN, WRITABLE, free_port, is_closed
from harness import BUILD, PATIENCE_S, ROOT, wait_for

HALF_A_REQUEST = b"GET /api/status HTTP/1.1\r\nHost: 127."


def test_the_status_is_bmsds_with_power_and_the_time_left(site):
    site.bring_up("demand -70", bridge={"name": HOSTILE})
    site.wait_report(lambda report: abs(report["current_a"] + 70) < 0.5)
    report = site.get("/api/status")

    assert report["bridge"]["name"] == HOSTILE
    assert set(site.status()) < set(report)
    assert report["power_w"] == pytest.approx(report["voltage_v"] * report["current_a"], abs=1)
    assert report["time_to_full_s"] is None
    assert report["time_to_empty_s"] > 0


def test_it_starts_without_bmsd_and_follows_it_through_a_hang_and_a_restart(site):
    site.configure()
    site.start_bridge()
    site.wait_said("no bmsd is listening")
    assert "bmsd_up 0" in site.get("/metrics")

    site.start_sim()
    site.start_daemon()
    site.wait_report(lambda report: report["connected"])

    site.daemon.send_signal(signal.SIGSTOP)
    try:
        site.wait_unreachable()
        assert set(json.loads(site.http("GET", "/api/status").text)) == {"error", "bridge"}
        assert site.http("GET", "/api/settings").code == 503
        assert "volts" not in site.get("/metrics")
    finally:
        site.daemon.send_signal(signal.SIGCONT)
    site.get("/api/status")

    site.kill_daemon()
    site.wait_unreachable()
    site.start_daemon()
    site.wait_report(lambda report: report["restarts"] == 1)


def test_a_bmsd_with_another_protocol_or_from_before_the_bridge_is_not_used(site):
    relay = site.add_relay()
    relay.alter = lambda command, reply: reply.update(protocol=2)
    site.start()
    site.start_bridge()
    site.wait_said("bmsd speaks protocol 2 and this program 1")
    assert site.http("GET", "/api/status").code == 503

    relay.alter = lambda command, reply: reply["result"].pop("ratings")
    site.wait_said("older than this bridge")
    assert site.http("GET", "/api/status").code == 503


def test_events_and_trips_as_json_and_csv(site):
    site.bring_up()
    site.ask("set", key="inverter.serial", value='=1+2,"x"')
    site.sim.do("sensor 1 1 reads 70")
    site.wait_report(lambda report: report["state"] == "fault")

    # A start that was held up has a trip of its own.
    trips = {e["trip"]: e["name"] for e in site.get("/api/events")["events"] if e["trip"]}
    trip = len(trips)
    assert trips[trip] == "cell_over_temperature"
    assert set(trips.values()) <= {"cell_over_temperature", "outputs_unavailable"}
    rows = list(csv.DictReader(io.StringIO(site.get("/api/events.csv"))))
    assert any('set to =1+2,"x" through' in row["message"] for row in rows)

    assert site.get(f"/api/trips/{trip}") == site.ask("events", trip=trip)["result"]
    rows = list(csv.DictReader(io.StringIO(site.get(f"/api/trips/{trip}.csv"))))
    assert float(rows[-1]["hottest_c"]) == 70

    for path in (f"/api/trips/{trip + 1}", "/api/trips/1x", "/api/trips/99999999999999999999"):
        assert site.call("GET", path).code == 404


def test_the_history_outlives_the_bridge(site):
    site.bring_up("cell 1 7 reads 3.333", "temperature 18")

    def last_point():
        history = site.get("/api/history?span_s=86400&cell=7")
        return dict(zip(history["columns"], history["rows"][-1])) if history["rows"] else {}

    wait_for(lambda: last_point().get("cell_v") == 3.333, "a point")
    site.stop_bridge()
    site.stop_daemon()
    site.start_bridge()
    wait_for(last_point, "the stored point")
    assert (last_point()["cell_v"], last_point()["highest_cell_v"]) == (3.333, 3.333)

    rows = list(csv.DictReader(io.StringIO(site.get("/api/history.csv"))))
    assert rows[-1]["unit_1_cell_7_v"] == "3.333"
    assert len([name for name in rows[-1] if name.startswith("unit_")]) == 16


def store_hours(site, hours):
    """A file of format 1, with 1 kW more in each hour of the day, and 3.3 V on the second cell."""
    (site.directory / "history").mkdir()
    with sqlite3.connect(site.directory / "history/history.sqlite") as database:
        database.executescript((ROOT / "tests/bridge/history-1.sql").read_text())
        database.executemany(
            "INSERT INTO every_hour (time_s, weight, power_w, highest_power_w, cells_mv)"
            " VALUES (?1 * 3600, 3600, ?1 % 24 * 1000, ?1 % 24 * 1000, x'0000e40c')",
            [(hour,) for hour in hours],
        )
    database.close()


def test_a_stored_year_is_thinned_for_a_chart_and_exported_whole(site):
    now = int(time.time()) // 3600
    hours = list(range(now - 8700, now - 10))

    # A restart in every seventh hour has left two rows for it.
    hours += hours[::7]
    store_hours(site, hours)
    site.configure()
    site.start_bridge()

    chart = wait_for(lambda: (c := site.get("/api/history?span_s=31536000"))["rows"] and c, "rows")
    points = [dict(zip(chart["columns"], row)) for row in chart["rows"][1:-1]]
    assert 360 <= len(points) <= 365 and chart["step_s"] == 24 * 3600
    assert {point["highest_power_w"] for point in points} == {23000}
    assert all(11000 < point["power_w"] < 12000 for point in points)

    rows = list(csv.DictReader(io.StringIO(site.get("/api/history.csv?span_s=31536000"))))
    stamps = [time.strftime("%Y-%m-%dT%H:00:00Z", time.gmtime(3600 * h)) for h in sorted(hours)]
    assert [row["time"] for row in rows] == stamps
    assert {(row["unit_1_cell_2_v"], row["soc_percent"]) for row in rows} == {("3.300", "")}


def test_wrong_requests_are_told_what_is_wrong(site):
    site.configure(bridge={"http": WRITABLE})
    site.start_bridge()

    for method, path, body, code, cause in [
        ("GET", "/api/nothing", None, 404, "no such path"),
        ("GET", "/../token", None, 404, "no such path"),
        ("GET", "/bmsd.conf", None, 404, "no such path"),
        ("GET", "/api/ack", None, 405, "takes POST"),
        ("GET", "/api/history?span_s=day", None, 400, "span_s must be a whole number"),
        ("GET", "/api/history?span=60", None, 400, "is not an argument"),
        ("GET", "/api/history.csv?cell=17", None, 400, "from 1 to 16"),
        ("PUT", "/api/settings/cell.max_v", "3.6", 400, "must look like"),
        ("PUT", "/api/settings/cell.max_v", '{"value": 3.6, "force": true}', 400, "must look like"),
        ("PUT", "/api/settings/cell.max_v", '{"value": ""}', 400, "must look like"),
        ("PUT", "/api/settings/" + "k" * 2000, '{"value": 1}', 422, "at most 64"),
    ]:
        reply = site.http(method, path, body, TOKEN)
        assert (reply.code, cause in json.loads(reply.text)["error"]) == (code, True), path


def test_the_limits_of_size_count_and_idle_time(site):
    site.configure()
    site.start_bridge()

    big = site.stall(site.port, b"POST /api/ack HTTP/1.1\r\nHost:x\r\nContent-Length: 1025\r\n\r\n")
    assert b" 413 " in big.makefile("rb").readline()
    long = site.stall(site.port, b"GET / HTTP/1.1\r\nCookie: " + b"x" * 33000)
    assert b" 431 " in long.makefile("rb").readline()

    # Twice as many as it takes at once. The first half has to make room, and the rest times out.
    stalled = [site.stall(site.port, HALF_A_REQUEST) for _ in range(200)]
    assert "<title>" in site.get("/")
    assert all(is_closed(connection) for connection in stalled)


def test_under_siege_it_answers_and_asks_no_more_of_bmsd(site):
    relay = site.add_relay()
    servers = {"sunspec": {"listen": "127.0.0.1:0"}, "mqtt": {"host": "127.0.0.1"}}
    servers["mqtt"]["port"] = free_port()
    site.start(bridge={"history_save_s": 1, **servers})

    # No file may grow, as on a full disk.
    site.start_bridge("prlimit", "--fsize=0")
    modbus_port = int(site.wait_said(r"SunSpec is at 127\.0\.0\.1:(\d+)")[1])
    site.wait_report(lambda report: report["connected"])

    for _ in range(50):
        site.stall(site.port, HALF_A_REQUEST)
    site.stall(modbus_port, b"\x00\x01\x00")

    relay.commands.clear()
    started_s = time.monotonic()
    for _ in range(40):
        for path in ("/", "/api/status", "/api/events", "/api/settings", "/metrics"):
            site.get(path)
    assert sum(relay.commands.values()) <= 3 * (time.monotonic() - started_s + 3)

    site.sim.do("cell 1 3 reads 3.95")
    site.wait_report(lambda report: report["state"] == "fault")
    report = site.wait_report(lambda report: report["bridge"]["history"]["trouble"])
    assert "history.sqlite" in report["bridge"]["history"]["trouble"]
    assert "refused" in report["bridge"]["mqtt"]["trouble"]
    wait_for(lambda: site.get("/api/history")["rows"], "the history that waits in memory")


@pytest.mark.parametrize(
    "bridge, message",
    [
        ({"http": {"listen": "8080"}}, "not an IP address and a port"),
        ({"http": {"listen": "127.0.0.1:65536"}}, "not an IP address and a port"),
        ({"http": {"listen": "::1:8080"}}, "not an IP address and a port"),
        ({"http": {"listen": "[::]:1502"}, "sunspec": {"listen": "0.0.0.0:1502"}}, "both use port"),
        ({"http": {"token": "secret"}}, "bridge.http.token is not a setting"),
        ({"id": "boat/1"}, "use only letters"),
        ({"mqtt": {"host": "mqtt://broker:1883"}}, "no scheme, port or path"),
        ({"mqtt": {"host": "broker", "prefix": "a/#"}}, "use only letters"),
        ({"mqtt": {"host": "broker", "ca_file": "ca.pem"}}, "works only with tls = true"),
        ({"mqtt": {"writable": True}}, "works only with bridge.mqtt.host"),
    ],
)
def test_bmsd_itself_checks_the_group(site, bridge, message):
    site.configure(bridge=bridge)
    command = [BUILD / "bmsd", "--check", "--config", "bmsd.conf"]
    result = subprocess.run(command, cwd=site.directory, capture_output=True, text=True)

    line = len((site.directory / "bmsd.conf").read_text().splitlines())
    assert result.returncode == 1
    assert result.stderr.startswith(f"bmsd.conf:{line}: ") and message in result.stderr


def fail_to_start(site):
    options = {"capture_output": True, "text": True, "timeout": PATIENCE_S}
    result = subprocess.run(site.bridge_command(), cwd=site.directory, **options)
    return result.returncode, result.stderr


def test_what_keeps_it_from_starting_is_named(site):
    site.configure(bridge={"http": WRITABLE})
    for text, message in [("short\n", "at least 16"), ("", "one line"), ("a\nb\n", "one line")]:
        (site.directory / "token").write_text(text)
        code, errors = fail_to_start(site)
        assert code == 78 and message in errors

    with socket.create_server(("127.0.0.1", 0)) as taken:
        site.configure(bridge={"http": {"listen": f"127.0.0.1:{taken.getsockname()[1]}"}})
        code, errors = fail_to_start(site)
    assert code == 1 and "use another port in bridge.http.listen" in errors


def test_the_demonstration_that_is_kept_has_a_dashboard_with_its_trip(site):
    command = [ROOT / "scripts/demo", "--keep", "--no-build", BUILD]
    demo = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
    site.cleanups += [demo.communicate, demo.terminate]

    line = next(line for line in demo.stdout if "the token for changes" in line)
    port, token = re.search(r"http://127\.0\.0\.1:(\d+)/, .* is (\S+)", line).groups()
    site.port = int(port)
    assert site.get("/api/trips/1")["rows"]
    assert site.put("inverter.max_charge_a", 20, token).code == 200
