"""MQTT against a real mosquitto, heard through its own command-line client."""

import getpass
import json
import shutil
import socket
import subprocess
import threading

import jinja2
import pytest

from bridged import HOSTILE, free_port
from harness import PATIENCE_S, wait_for

AVAILABILITY = "bmsd/boat/availability"


class Broker:
    """Keeps nothing across a restart. `heard` has the last payload of each topic."""

    def __init__(self, site, *more_settings):
        self.port = free_port()
        self.config = site.directory / "mosquitto.conf"
        lines = [f"user {getpass.getuser()}", "per_listener_settings true", "log_type error"]
        lines += [f"listener {self.port} 127.0.0.1", "allow_anonymous true", *more_settings]
        self.config.write_text("\n".join(lines) + "\n")
        self.address = ["-h", "127.0.0.1", "-p", str(self.port)]
        self.processes = []
        site.cleanups.append(self.stop)
        self.start()

    def is_listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def start(self):
        program = shutil.which("mosquitto") or "/usr/sbin/mosquitto"
        self.processes = [subprocess.Popen([program, "-c", self.config])]
        wait_for(self.is_listening, "the broker")
        self.subscribe()

    def subscribe(self):
        """A newcomer, who at first hears only what is retained."""
        self.heard = heard = {}
        self.events = events = []
        command = ["mosquitto_sub", *self.address, "-t", "#", "-F", "%t %p"]
        client = subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8")
        self.processes.append(client)

        def read():
            for line in client.stdout:
                topic, _, payload = line.rstrip("\n").partition(" ")
                heard[topic] = json.loads(payload) if payload.startswith("{") else payload
                if topic.endswith("/event"):
                    events.append(heard[topic])

        threading.Thread(target=read, daemon=True).start()
        wait_for(lambda: self.publish("hello", "there") or "hello" in heard, "the subscription")

    def publish(self, topic, payload, *options):
        command = ["mosquitto_pub", *self.address, "-t", topic, "-m", payload, *options]
        subprocess.run(command, check=True, timeout=PATIENCE_S)

    def wait(self, topic, holds=bool):
        def find():
            payload = self.heard.get(topic)
            return payload is not None and holds(payload) and [payload]

        return wait_for(find, topic)[0]

    def command(self, leaf, payload):
        """Again, if a busy machine has kept bmsd from answering."""

        def find():
            self.heard.pop("bmsd/boat/result", None)
            self.publish(f"bmsd/boat/{leaf}", payload)
            result = self.wait("bmsd/boat/result")
            return "not answer" not in result.get("error", "") and result

        return wait_for(find, leaf)

    def entities(self):
        """By the last name in their topics."""
        pairs = [(t, p) for t, p in dict(self.heard).items() if t.endswith("/config") and p]
        return {topic.split("/")[-2]: payload for topic, payload in pairs}

    def value_of(self, entity):
        """What Home Assistant would make of the last message."""
        template = jinja2.Template(entity["value_template"], undefined=jinja2.StrictUndefined)
        return template.render(value_json=self.wait(entity["state_topic"]))

    def stop(self):
        for process in reversed(self.processes):
            process.kill()
            process.wait()


def settings(port, **mqtt):
    keys = {"host": "127.0.0.1", "port": port, "interval_s": 1, **mqtt}
    return {"id": "boat", "name": HOSTILE, "mqtt": keys}


def is_online(payload):
    return payload == "online"


def is_offline(payload):
    return payload == "offline"


def test_discovery_and_state_also_after_the_broker_restarts(site):
    broker = Broker(site)
    site.bring_up("cell 1 7 reads 3.25", "demand -40", bridge=settings(broker.port))
    broker.wait(AVAILABILITY, is_online)
    broker.wait("bmsd/boat/state", lambda state: round(state["current_a"] or 0) == -40)

    entities = broker.entities()
    values = {name: broker.value_of(entity) for name, entity in entities.items()}
    assert (values["connected"], values["problem"], values["faults"]) == ("ON", "OFF", "no fault")
    assert (values["unit_1_cell_7"], values["time_to_full"]) == ("3.25", "None")
    assert float(values["power"]) == pytest.approx(-40 * 52.4, rel=0.03)
    assert len({entity["unique_id"] for entity in entities.values()}) == len(entities)
    assert {entity["device"]["name"] for entity in entities.values()} == {HOSTILE}

    # What the energy dashboard asks of a battery.
    for name in ("charged", "discharged"):
        keys = ("device_class", "state_class", "unit_of_measurement")
        assert [entities[name][key] for key in keys] == ["energy", "total_increasing", "Wh"]

    broker.stop()
    site.wait_report(lambda report: report["bridge"]["mqtt"]["trouble"])
    broker.start()
    broker.wait(AVAILABILITY, is_online)
    wait_for(lambda: broker.entities() == entities, "the same discovery")

    site.sim.do("unit 1 silent")
    broker.wait("bmsd/boat/state", lambda state: state["faults"] and state["current_a"] is None)
    assert [broker.value_of(entities[name]) for name in ("soc", "voltage")] == ["None", "None"]
    assert broker.value_of(entities["stale"]) == "ON"
    wait_for(lambda: "unit_silent" in [event["name"] for event in broker.events], "the event")


def test_it_is_offline_without_bmsd_and_by_its_last_will(site):
    broker = Broker(site)
    site.bring_up(bridge=settings(broker.port))
    broker.wait(AVAILABILITY, is_online)

    site.stop_daemon()
    broker.wait(AVAILABILITY, is_offline)
    broker.subscribe()
    assert is_offline(broker.heard[AVAILABILITY]) and "bmsd/boat/state" not in broker.heard

    site.start_daemon()
    broker.wait(AVAILABILITY, is_online)
    site.bridge.kill()
    site.bridge.wait()
    broker.wait(AVAILABILITY, is_offline)


def test_commands_are_obeyed_only_where_the_file_says_so_and_never_when_retained(site):
    broker = Broker(site)
    broker.publish("bmsd/boat/set/battery.max_charge_a", "1", "--retain")
    site.bring_up(bridge=settings(broker.port, writable=True))
    broker.wait(AVAILABILITY, is_online)
    assert "retained" in broker.wait("bmsd/boat/result")["error"]
    assert site.setting("battery.max_charge_a") == 700

    number = broker.entities()["max_charge"]
    assert "result" in broker.command(number["command_topic"].removeprefix("bmsd/boat/"), "25.0")
    wait_for(lambda: broker.value_of(number) == "25", "the new value")
    assert site.setting("battery.max_charge_a") == 25
    assert "result" in broker.command("set/battery.max_charge_a", "reset")
    assert "never looser" in broker.command("set/cell.max_v", "3.8")["error"]
    assert broker.command("ack", "PRESS")["result"]["only_silenced"]

    # bmsd would still obey, since it has not been reloaded.
    site.stop_bridge()
    broker.wait(AVAILABILITY, is_offline)
    broker.publish("bmsd/boat/set/battery.max_charge_a", "", "--retain")
    site.configure(bridge=settings(broker.port))
    site.start_bridge()
    wait_for(lambda: not {"max_charge", "ack"} & set(broker.entities()), "the controls to go")
    assert "read-only" in broker.command("set/battery.max_charge_a", "25")["error"]
    assert site.setting("battery.max_charge_a") == 700


def make_certificate(directory, name):
    command = ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"]
    command += ["-nodes", "-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1"]
    command += ["-keyout", f"{name}.key", "-out", f"{name}.pem"]
    subprocess.run(command, cwd=directory, check=True, capture_output=True)


def test_tls_and_a_password_are_both_checked(site):
    here, port = site.directory, free_port()
    make_certificate(here, "broker")
    make_certificate(here, "other")
    subprocess.run(["mosquitto_passwd", "-b", "-c", here / "users", "boat", "sea gull"], check=True)
    guarded = [f"listener {port} 127.0.0.1", f"password_file {here}/users"]
    broker = Broker(site, *guarded, f"certfile {here}/broker.pem", f"keyfile {here}/broker.key")
    site.start()

    def start(password, **keys):
        (here / "password").write_text(password + "\n")
        login = {"tls": True, "user": "boat", "password_file": "password"}
        site.configure(bridge=settings(port, **login, **keys))
        site.start_bridge()

    for password, keys, cause in [
        ("sea gull", {"ca_file": "other.pem"}, "certificate verify failed"),
        ("sea gull", {}, "certificate verify failed"),
        ("sea gull", {"ca_file": "broker.pem", "host": "localhost"}, "host name verification"),
        ("seagull", {"ca_file": "broker.pem"}, "not authorised"),
    ]:
        start(password, **keys)
        site.wait_said(cause)
        site.stop_bridge()
        assert AVAILABILITY not in broker.heard

    start("sea gull", ca_file="broker.pem")
    broker.wait(AVAILABILITY, is_online)
    assert "sea gull" not in json.dumps([site.get("/api/status"), site.get("/api/settings")])


def test_two_gateways_that_were_given_no_id_keep_apart(site):
    broker = Broker(site)
    site.start(bridge={"mqtt": {"host": "127.0.0.1", "port": broker.port}})
    site.start_bridge()
    first = site.get("/api/status")["bridge"]["id"]

    (site.directory / "other").symlink_to("socket")
    command = [*site.bridge_command(), "--socket", "other", "--state-dir", "other-history"]
    second = subprocess.Popen(command, cwd=site.directory)
    site.cleanups += [second.wait, second.kill]

    def online():
        return {topic for topic, payload in dict(broker.heard).items() if is_online(payload)}

    wait_for(lambda: len(online()) == 2, "both")
    assert f"bmsd/{first}/availability" in online()
    assert len([topic for topic in dict(broker.heard) if topic.endswith("/soc/config")]) == 2
