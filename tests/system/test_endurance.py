"""A slice of the endurance campaign, and the proof that its judge can fail."""

import re
import shlex
import subprocess

import pytest

from harness import BUILD, ROOT

ENDURANCE = BUILD / "tests/bench/endurance/endurance"
JUDGE = ROOT / "tests/bench/endurance/judge"

# Short runs that between them have every machine, kind of unit, output driver and precharge.
SLICE = [1, 2, 3, 5, 7, 13, 17, 22, 23, 27, 30, 31, 40, 42, 45, 46, 48, 55, 56, 57]


def run(*command):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True)


@pytest.mark.parametrize("number", SLICE)
def test_the_run_keeps_every_rule(number):
    result = run(ENDURANCE, "--short", number)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "Of 1 runs, 1 kept every rule" in result.stdout


@pytest.mark.parametrize(
    "flaw, trouble, number, rule",
    [
        ("ignore-frost", "frost", 6, "harm"),
        ("never-reconnect", "silent-unit", 6, "dead end"),
        ("chatter", "none", 6, "cycling"),
        ("imagine-heat", "none", 6, "needless darkness"),
        ("blame-a-weld", "silent-unit", 6, "silence"),
    ],
)
def test_the_judge_finds_a_flaw_in_a_run_that_passes_without_it(flaw, trouble, number, rule):
    sound = run(ENDURANCE, "--short", "--trouble", trouble, number)
    assert sound.returncode == 0, sound.stdout + sound.stderr

    flawed = run(ENDURANCE, "--short", "--trouble", trouble, "--flaw", flaw, number)
    assert flawed.returncode == 1
    assert f"run {number}: {rule}: " in flawed.stdout
    assert re.search(f"^{rule} .* {trouble} +1 +{number}$", flawed.stdout, re.MULTILINE)


def test_a_failure_gives_the_command_that_replays_it_with_a_trace():
    result = run(ENDURANCE, "--short", "--trouble", "silent-unit", "--flaw", "blame-a-weld", 6)
    verdict = result.stdout.splitlines()[0]

    replay = run(*shlex.split(verdict.split("To replay it: ")[1]))
    assert "bmsd: state" in replay.stdout
    assert "JUDGE: silence" in replay.stdout
    assert verdict in replay.stdout.splitlines()


@pytest.mark.parametrize("arguments", ["", "0", "5 4", "--trouble rain 1", "--jobs 0 1"])
def test_a_wrong_command_line_is_refused(arguments):
    result = run(ENDURANCE, *arguments.split())
    assert result.returncode == 64
    assert "short-circuit" in result.stderr


def test_the_judge_includes_nothing_that_decides_in_bmsd():
    result = run("cc", "-MM", "-I", ROOT / "include", *sorted(JUDGE.glob("*.c")))
    folders = set(re.findall(r"include/bmsd/(\w+(?:/\w+)?)[/.]", result.stdout))
    assert folders == {"core/base", "core/settings", "sim/plant"}, result.stderr
