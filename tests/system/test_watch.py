"""bmsctl --watch, on a log whose entries move."""

import json
import subprocess

from harness import BUILD


def test_an_event_that_repeats_does_not_bring_the_whole_log_again(site):
    site.connect()
    assert "result" in site.ask("set", key="CCMX", value="50")

    command = [BUILD / "bmsctl", "--socket", site.socket, "events", "--watch", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as watcher:
        try:
            updates = (json.loads(line)["events"] for line in watcher.stdout)
            printed = next(updates)
            assert "result" in site.ask("set", key="CCMX", value="50")
            while not any(e["kind"] == "setting" and e["count"] == 2 for e in printed):
                printed += next(updates)
        finally:
            watcher.terminate()

    sequences = [event["sequence"] for event in printed]
    assert sequences == sorted(set(sequences))
