"""The package bmsd-bridge, added to a gateway that is carrying a load."""

import http.client
import json
import re
from pathlib import Path

import pytest

from gateway import CONFIG, NEGATIVE, POSITIVE, edges, forget_writes, run
from harness import wait_for

TOKEN = "correct-horse-battery-staple"
TOKEN_FILE = Path("/etc/bmsd-bridge.token")
HISTORY = Path("/var/lib/bmsd-bridge/history.sqlite")
AS_BRIDGE = "setpriv --reuid bmsd-bridge --regid bmsd-bridge --clear-groups"


@pytest.fixture
def loaded_gateway(gateway):
    """As the first release left it: bmsd runs, and has never heard of the bridge's group."""
    run("userdel bmsd-bridge; groupdel bmsd-bridge", check=False)
    gateway.connect_under_load()
    forget_writes()
    yield gateway

    print(run("journalctl -u bmsd-bridge -o cat", check=False).stdout)
    run("dpkg --purge bmsd-bridge; systemctl stop bmsd; dpkg -i /mnt/bmsd.deb")
    TOKEN_FILE.unlink(missing_ok=True)


def request(method, path, body=None):
    """The code and the JSON, or None and {} while nothing listens."""
    connection = http.client.HTTPConnection("127.0.0.1", 8080, timeout=60)
    try:
        connection.request(method, path, body, {"Authorization": f"Bearer {TOKEN}"})
        response = connection.getresponse()
        return response.status, json.load(response)
    except ConnectionError:
        return None, {}
    finally:
        connection.close()


def wait_code(code):
    wait_for(lambda: request("GET", "/api/status")[0] == code, f"the code {code}")


def lower_the_charge_current():
    return request("PUT", "/api/settings/inverter.max_charge_a", '{"value": 42}')[0]


def check_it_is_read_only_on_loopback_and_unprivileged():
    assert lower_the_charge_current() == 403
    assert "change nothing" in run(f"{AS_BRIDGE} bmsctl ack", check=False).stderr

    listeners = run("ss --no-header --listening --tcp --numeric --processes").stdout.splitlines()
    assert [line.split()[3] for line in listeners if "bmsd" in line] == ["127.0.0.1:8080"]

    pid = run("systemctl show --value -p MainPID bmsd-bridge").stdout.strip()
    lines = Path("/proc", pid, "status").read_text().splitlines()
    facts = dict(line.split(":\t") for line in lines)
    assert facts["Uid"].split()[0] == run("id -u bmsd-bridge").stdout.strip()
    assert int(facts["CapBnd"], 16) == 0

    analysis = run("systemd-analyze security bmsd-bridge").stdout
    exposure = float(re.search(r"bmsd-bridge.service: ([\d.]+)", analysis)[1])
    print("exposure", exposure, "resident", facts["VmRSS"])
    assert exposure <= 2.5


def allow_changes():
    """As bridge.md says."""
    run(f"install -m 640 -g bmsd-bridge /dev/null {TOKEN_FILE}")
    TOKEN_FILE.write_text(TOKEN + "\n")
    with CONFIG.open("a") as file:
        file.write(f'bridge = {{ http = {{ token_file = "{TOKEN_FILE}"; }}; }};\n')
    run("systemctl reload bmsd && systemctl restart bmsd-bridge")
    wait_code(200)


def check_bmsd_holds_its_user_to_the_networks_rights():
    for command, refusal in [
        ("force-connect", "not possible from the network"),
        ("reload", "not possible from the network"),
        ("set cell.max_v 3.8", "never looser"),
        ("set recovery.retry_s 60", "cannot be changed from the network"),
        ("set TMAX 20 --force", "nothing can be forced"),
    ]:
        assert refusal in run(f"{AS_BRIDGE} bmsctl {command}", check=False).stderr


@pytest.mark.essential
def test_the_bridge_comes_with_an_upgrade_and_goes_without_disturbing_bmsd(loaded_gateway):
    run("dpkg -i /mnt/bmsd-next.deb")
    run("dpkg -i /mnt/bmsd-bridge.deb")
    wait_code(200)
    check_it_is_read_only_on_loopback_and_unprivileged()

    allow_changes()
    wait_for(lambda: lower_the_charge_current() == 200, "the change")
    loaded_gateway.wait_status(lambda status: status["limits"]["charge_a"] == 42)
    check_bmsd_holds_its_user_to_the_networks_rights()

    run("systemctl kill --signal KILL bmsd-bridge")
    wait_for(lambda: "=1" in run("systemctl show -p NRestarts bmsd-bridge").stdout, "a restart")
    wait_code(200)
    assert request("GET", "/api/status")[1]["bridge"]["history"] == {"trouble": None}

    run("dpkg --remove bmsd-bridge")
    assert request("GET", "/api/status")[0] is None and HISTORY.stat().st_size > 0
    run("dpkg --purge bmsd-bridge")
    assert not HISTORY.parent.exists()
    assert edges(initial=[NEGATIVE, POSITIVE]) == []
