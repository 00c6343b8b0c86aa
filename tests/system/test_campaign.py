"""A slice of the fault campaign, and the proof that its judge can fail."""

import shlex
import subprocess

import pytest

from harness import BUILD

CAMPAIGN = BUILD / "tests/bench/campaign/campaign"


def run(*command):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True)


def test_the_first_runs_keep_every_rule():
    result = run(CAMPAIGN, 1, 60)
    assert result.returncode == 0, result.stdout + result.stderr
    assert " 60 kept every rule" in result.stdout


# The search starts at a run that is known to show the flaw, only to save time.
@pytest.mark.parametrize(
    "sabotage, first, finding",
    [
        ("wait-longer", 4, "opened late"),
        ("hold-the-coils", 427, "harmed a cell"),
        ("trip-early", 56, "opened without cause"),
        ("never-reconnect", 26, "did not connect"),
        ("forget-at-restart", 329, "lost a latch"),
        ("skip-precharge", 1, "closed without a precharge"),
    ],
)
def test_the_judge_finds_a_sabotaged_controller(sabotage, first, finding):
    result = run(CAMPAIGN, first, 10000, sabotage)
    verdict = result.stdout.splitlines()[0]
    assert result.returncode == 1
    assert finding in verdict

    replay = run(*shlex.split(verdict.split("To replay it: ")[1]))
    assert "bmsd: state" in replay.stdout
    assert replay.stdout.splitlines()[-1] == verdict
