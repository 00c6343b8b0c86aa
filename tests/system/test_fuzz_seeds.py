"""Every seed of the fuzzers, and every input that once broke a parser, in the ordinary build."""

import runpy
import subprocess

import pytest

from harness import BUILD, PATIENCE_S, ROOT

seeds = runpy.run_path(str(ROOT / "tests/fuzz/seeds.py"))


@pytest.mark.parametrize("target", seeds["TARGETS"])
def test_the_seeds_break_no_rule(target, tmp_path):
    files = seeds["write_seeds"](target, tmp_path)
    command = [BUILD / "tests/fuzz/fuzz-replay", target, *files]
    result = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S)
    assert files and result.returncode == 0, result.stderr
