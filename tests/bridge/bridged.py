"""An installation with bmsd-bridge beside the daemon. Every server here listens on loopback."""

import atexit
import http.client
import json
import re
import socket
import socketserver
import subprocess
import threading
from collections import Counter, namedtuple

from harness import BUILD, PATIENCE_S, Installation, ask, wait_for

TOKEN = "correct-horse-battery-staple"
WRITABLE = {"token_file": "token"}
HOSTILE = '<img src=x onerror=alert(1)> "Möwe" \\n #+/'

# 192 cells in series, which no low-voltage inverter could be told of.
LARGEST = {
    "battery": {"capacity_ah": 100},
    "units": {"count": 12, "cells": 16},
    "inverter": {"protocol": "none", "interface": None},
}

Reply = namedtuple("Reply", "code headers text")


def group_text(keys):
    def value_text(value):
        if isinstance(value, dict):
            return group_text(value)
        return json.dumps(value, ensure_ascii=False)

    return "{ " + "".join(f"{key} = {value_text(value)}; " for key, value in keys.items()) + "}"


def free_port():
    """It stays bound, so the kernel gives it to nobody else. A server that names it can listen."""
    holder = socket.socket()
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind(("127.0.0.1", 0))
    atexit.register(holder.close)
    return holder.getsockname()[1]


def is_closed(connection):
    """Waits until the other end has sent something or hung up, and says which."""
    connection.settimeout(PATIENCE_S)
    try:
        return connection.recv(1) == b""
    except ConnectionResetError:
        return True


class Relay(socketserver.ThreadingUnixStreamServer):
    """Stands between the bridge and bmsd, to count the requests and to alter the replies."""

    daemon_threads = True

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            request = json.loads(self.rfile.readline())
            self.server.commands[request["command"]] += 1
            reply = ask(self.server.target, **request)
            if reply:
                self.server.alter(request["command"], reply)
                self.wfile.write(json.dumps(reply).encode() + b"\n")

    def __init__(self, path, target):
        super().__init__(str(path), self.Handler)
        self.target = target
        self.commands = Counter()
        self.alter = lambda command, reply: None
        threading.Thread(target=self.serve_forever, daemon=True).start()


class BridgedInstallation(Installation):
    def __init__(self, directory):
        super().__init__(directory)
        self.bridge = None
        self.bridge_lines = []
        self.relay = None
        self.port = None
        self.cleanups = []
        (directory / "token").write_text(TOKEN + "\n")
        (directory / "token").chmod(0o600)

    def configure(self, bridge=None, **changes):
        super().configure(**changes)
        keys = {"name": "Boat", **(bridge or {})}
        keys["http"] = {"listen": "127.0.0.1:0", **keys.get("http", {})}
        with open(self.directory / "bmsd.conf", "a", encoding="utf-8") as file:
            file.write(f"bridge = {group_text(keys)};\n")

    def add_relay(self):
        self.relay = Relay(self.directory / "relay", self.socket)
        self.cleanups += [self.relay.server_close, self.relay.shutdown]
        return self.relay

    def bridge_command(self):
        options = ["--config", "bmsd.conf", "--state-dir", "history"]
        return [BUILD / "bmsd-bridge", *options, "--socket", "relay" if self.relay else "socket"]

    def start_bridge(self, *wrapper):
        self.bridge_lines = lines = []
        self.bridge = process = subprocess.Popen(
            [*wrapper, *self.bridge_command()],
            cwd=self.directory,
            stderr=subprocess.PIPE,
            encoding="utf-8",
        )

        def read():
            for line in process.stderr:
                lines.append(line)

        threading.Thread(target=read, daemon=True).start()
        self.port = int(self.wait_said(r"dashboard is at http://127\.0\.0\.1:(\d+)/")[1])

    def bring_up(self, *actions, **changes):
        self.start(*actions, **changes)
        self.start_bridge()
        return self.wait_report(lambda report: report["connected"])

    def wait_said(self, pattern):
        def find():
            assert self.bridge.poll() is None, "the bridge has ended"
            return re.search(pattern, "".join(self.bridge_lines))

        return wait_for(find, pattern)

    def http(self, method, path, body=None, token=None, **headers):
        if token:
            headers["Authorization"] = f"Bearer {token}"
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_S)
        try:
            connection.request(method, path, body, headers)
            response = connection.getresponse()
            return Reply(response.status, response.headers, response.read().decode())
        finally:
            connection.close()

    def call(self, *arguments, **headers):
        """Like http(), but patient with a bmsd that a busy machine keeps from answering."""

        def find():
            reply = self.http(*arguments, **headers)
            return reply if reply.code != 503 else None

        return wait_for(find, "bmsd to be reachable")

    def get(self, path):
        reply = self.call("GET", path)
        assert reply.code == 200, reply.text
        return json.loads(reply.text) if "json" in reply.headers["Content-Type"] else reply.text

    def put(self, key, value, token=TOKEN, **headers):
        body = json.dumps({"value": value})
        return self.call("PUT", f"/api/settings/{key}", body, token, **headers)

    def wait_report(self, holds):
        return wait_for(lambda: holds(report := self.get("/api/status")) and report, "a report")

    def wait_unreachable(self):
        wait_for(lambda: self.http("GET", "/api/status").code == 503, "a 503")

    def setting(self, key):
        return self.ask("get", key=key)["result"]["settings"][0]["value"]

    def stall(self, port, start):
        """A client that sends the start of a request, and then nothing."""
        connection = socket.create_connection(("127.0.0.1", port), PATIENCE_S)
        connection.sendall(start)
        self.cleanups.append(connection.close)
        return connection

    def stop_bridge(self):
        """A sanitizer's finding, too, shows in the exit status."""
        self.bridge.terminate()
        assert self.bridge.wait(PATIENCE_S) == 0

    def close(self):
        try:
            if self.bridge and self.bridge.returncode is None:
                self.stop_bridge()
        finally:
            if self.bridge:
                self.bridge.kill()
                print(*self.bridge_lines, sep="")
            for cleanup in reversed(self.cleanups):
                cleanup()
            super().close()
