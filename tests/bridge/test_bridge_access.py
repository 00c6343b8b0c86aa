"""Who may change what: the bridge's own door, and bmsd's rules behind it."""

import json
import shutil
import subprocess

import pytest

from bridged import TOKEN, WRITABLE
from harness import BUILD, fault_names, wait_for


def error_of(reply):
    return json.loads(reply.text).get("error", "")


def latch(site):
    """A short circuit that has gone again."""
    site.sim.do("current reads 1200")
    site.wait_fault("critical_current")
    site.sim.do("current reads true")
    site.wait_status(lambda status: abs(status["current_a"]) < 1)


def test_by_default_nothing_can_change(site):
    site.bring_up()
    reply = site.put("cell.max_v", 3.7)
    assert reply.code == 403 and "read-only" in error_of(reply)
    assert site.call("POST", "/api/ack", Authorization="Bearer ").code == 403

    # Nor could a bridge that left out its own check.
    for request in ({"command": "ack"}, {"command": "set", "key": "cell.max_v", "value": "3.7"}):
        assert "change nothing" in site.ask(**request, remote=True)["error"]
    assert site.setting("cell.max_v") == 3.75


def test_a_change_needs_the_token_and_no_other_sites_page(site):
    # As Notepad saves it.
    (site.directory / "token").write_bytes(f"{TOKEN} \r\n\r\n".encode("utf-16"))
    site.bring_up(bridge={"http": {**WRITABLE, "host_name": "boat.example.org"}})

    for token in (None, TOKEN[:-1], TOKEN + "x", TOKEN.upper(), "x" * 300):
        assert site.put("cell.max_v", 3.7, token).code == 401
    for origin in ("http://other.example", "null", f"http://127.0.0.1:{site.port + 1}"):
        assert site.put("cell.max_v", 3.7, Origin=origin).code == 403
    assert site.setting("cell.max_v") == 3.75

    preflight = site.http("OPTIONS", "/api/ack", Origin="http://other.example")
    assert not [name for name in preflight.headers if name.startswith("Access-Control")]
    assert "frame-ancestors 'none'" in site.http("GET", "/").headers["Content-Security-Policy"]

    assert site.put("cell.max_v", 3.7, Origin=f"http://127.0.0.1:{site.port}").code == 200
    assert site.setting("cell.max_v") == 3.7
    assert site.put("CMAX", "3.72", Origin="https://boat.example.org").code == 200
    assert site.call("DELETE", "/api/settings/cell.max_v", None, TOKEN).code == 200
    assert site.setting("cell.max_v") == 3.75
    assert "reset through the bridge" in site.get("/api/events.csv")

    for path in ("/api/status", "/api/settings", "/api/events", "/metrics"):
        assert TOKEN not in site.call("GET", path).text


def test_a_name_that_another_site_could_point_here_is_refused(site):
    site.configure(bridge={"http": {"host_name": "boat.example.org"}})
    site.start_bridge()

    for host in ("localhost:80", "[::1]:80", "10.0.0.7", "pi", "Pi.Local.", "BOAT.example.org:1"):
        assert site.http("GET", "/", Host=host).code == 200, host
    for host in ("other.example", "127.0.0.1.other.example", "pi.local.other.example"):
        reply = site.http("GET", "/metrics", Host=host)
        assert reply.code == 421 and "bridge.http.host_name" in error_of(reply)


def test_bmsd_lets_the_network_tighten_a_limit_and_no_more(site):
    site.connect("temperature 25", bridge={"http": WRITABLE})

    def refusal(command="set", **fields):
        return site.ask(command, remote=True, **fields).get("error", "")

    for key, tighter, looser in [
        ("cell.max_v", "3.74", "3.76"),
        ("cell.min_v", "2.81", "2.79"),
        ("cell.max_temperature_c", "54", "56"),
        ("cell.min_charge_temperature_c", "1", "-1"),
        ("inverter.max_charge_a", "99", "101"),
        ("CMAX", "3.73", "3.76"),
    ]:
        assert "never looser" in refusal(key=key, value=looser)
        assert refusal(key=key, value=tighter) == ""
        assert refusal("reset", key=key) == ""

    for key, value in [
        ("cell.critical_max_v", "3.85"),
        ("battery.critical_current_a", "900"),
        ("battery.chemistry", "nmc"),
        ("battery.capacity_ah", "560"),
        ("battery.current_offset_a", "2"),
        ("IOJA", "0.001"),
        ("recovery.retry_s", "60"),
        ("precharge.time_s", "1"),
        ("prohelion.standalone", "true"),
        ("units.sensors", "0"),
        ("counters.clear_events", "1"),
        ("bridge.clear_latches", "true"),
    ]:
        assert "cannot be changed from the network" in refusal(key=key, value=value)
        assert "cannot be changed from the network" in refusal("reset", key=key)

    assert "cannot bear" in refusal(key="cell.charge_v", value="3.8")
    assert "would open the contactors" in refusal(key="TMAX", value="20")
    assert "nothing can be forced" in refusal(key="TMAX", value="20", force=True)
    for command in ("force-connect", "connect", "charge", "disconnect", "reload"):
        assert "not possible from the network" in refusal(command)


def test_bmsd_knows_the_bridge_by_its_group_whatever_it_says(site):
    if subprocess.run(["unshare", "--mount", "true"], capture_output=True).returncode != 0:
        pytest.skip("giving bmsd groups of its own needs root and a mount namespace")

    (site.directory / "group").write_text("bmsd:x:60001:\nbmsd-bridge:x:60002:\n")
    wrapper = ["unshare", "--mount", "sh", "-ec", 'mount --bind group /etc/group; exec "$@"', "sh"]
    command = site.daemon_command()
    site.daemon_command = lambda: wrapper + command
    site.directory.chmod(0o755)
    site.start(bridge={"http": WRITABLE})

    # The build may lie where nobody else can reach it.
    program = shutil.copy(BUILD / "bmsctl", site.directory)

    def refusal(group, *words):
        identity = {"user": "nobody", "group": group, "extra_groups": []}
        options = {"cwd": site.directory, "capture_output": True, "text": True}
        return subprocess.run([program, "--socket", "socket", *words], **identity, **options).stderr

    assert refusal(60002, "set", "cell.max_v", "3.7") == ""
    assert "never looser" in refusal(60002, "set", "cell.max_v", "3.8")
    assert "not possible from the network" in refusal(60002, "force-connect")
    assert "try sudo" in refusal(60003, "set", "cell.max_v", "3.7")
    assert refusal(60001, "set", "cell.max_v", "3.8") == ""


def test_an_acknowledgement_clears_a_latch_only_where_the_file_allows_it(site):
    site.bring_up(bridge={"http": WRITABLE})
    latch(site)

    result = json.loads(site.call("POST", "/api/ack", None, TOKEN).text)
    assert (result["cleared"], result["only_silenced"]) == ([], True)
    assert "critical_current" in fault_names(site.status())

    site.configure(bridge={"http": WRITABLE, "clear_latches": True})
    assert site.bmsctl("reload").returncode == 0
    wait_for(lambda: site.call("POST", "/api/ack", None, TOKEN).code == 200, "the acknowledgement")
    site.wait_connected()


def test_changes_are_limited_to_thirty_a_minute(site):
    site.bring_up(bridge={"http": WRITABLE})
    codes = []
    wait_for(lambda: codes.append(site.put("CCMX", 50).code) or 429 in codes, "a refusal")
    assert codes.count(200) >= 25 and set(codes) == {200, 429}
