"""The demonstration, the simulator's command line, and the docs."""

import re
import subprocess

import pytest

from harness import BUILD, PATIENCE_S, ROOT

DEMO = ROOT / "conf/demo"


def run(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S, **options)


def assert_in_order(text, *parts):
    assert re.search(".*".join(map(re.escape, parts)), text, re.DOTALL), text


def test_the_demonstration_tells_its_story_and_ends():
    result = subprocess.run(
        [ROOT / "scripts/demo", "--no-build", BUILD], capture_output=True, text=True, timeout=180
    )
    assert result.returncode == 0, result.stdout + result.stderr

    # The simulator's lines come through a pipe of their own, and may fall behind the others.
    assert_in_order(
        result.stdout,
        "precharge closes",
        "positive closes",
        "> cell 1 7 reads 3.80",
        "positive opens",
        "positive closes",
    )
    assert_in_order(
        result.stdout, "charging at 50.0 A", "FAULT cell_over_voltage", "bmsd has stopped"
    )


def test_the_same_story_runs_in_virtual_time():
    options = ["--config", DEMO / "bmsd.conf", "--scenario", DEMO / "story.scenario"]
    result = run(BUILD / "bmsd-sim", "simulate", *options)
    assert_in_order(result.stdout, "fault cell_over_voltage", "positive opens", "end: connected")


def test_a_wrong_line_of_a_scenario_is_named(tmp_path):
    (tmp_path / "story").write_bytes("# Zelle 17\r\n\r\ncell 1 17 reads 3\r\n".encode("utf-16"))
    options = ["--config", DEMO / "bmsd.conf", "--scenario", "story"]
    result = run(BUILD / "bmsd-sim", "simulate", *options, cwd=tmp_path)
    assert result.returncode == 1
    assert 'story:3: "cell 1 17 reads 3" does not fit "cell UNIT CELL' in result.stderr


def test_the_simulator_replaces_no_file_with_a_port(tmp_path):
    (tmp_path / "rs485").write_text("precious")
    result = run(BUILD / "bmsd-sim", "serve", "--config", DEMO / "bmsd.conf", cwd=tmp_path)
    assert result.returncode == 1
    assert (tmp_path / "rs485").read_text() == "precious"


def test_the_completion_has_the_options_of_each_command_and_no_action_of_a_scenario():
    def complete(start):
        call = f'_bmsd_programs "{BUILD}/bmsd-sim" "{start}" ""; echo "${{COMPREPLY[@]}}"'
        return run("bash", "-c", f'. "{ROOT}/conf/completion/bmsctl"; {call}').stdout.split()

    assert {"--scenario", "--initial-soc"} <= set(complete("--"))
    assert complete("") == ["estimate", "serve", "simulate"]


@pytest.mark.parametrize("page", run(BUILD / "bmsd-reference", check=True).stdout.split())
def test_the_reference_pages_match_the_tables(page):
    expected = run(BUILD / "bmsd-reference", page).stdout
    assert (ROOT / page).read_text() == expected, "run scripts/update-docs"


def test_every_link_in_the_docs_leads_somewhere():
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    target = re.compile(r"\]\(([^):#]+)[#)]")
    links = [(page, link) for page in pages for link in target.findall(page.read_text())]
    assert len(links) > 10
    assert [link for page, link in links if not (page.parent / link).exists()] == []


def test_the_core_and_the_codecs_do_no_io_and_keep_no_state():
    libraries = [BUILD / "src/core/libcore.a", BUILD / "src/proto/libproto.a"]
    needed = run("nm", "--undefined-only", *libraries, check=True).stdout.split()
    assert "vsnprintf" in " ".join(needed)
    assert not {"malloc", "calloc", "open", "read", "write", "fopen", "clock_gettime"} & set(needed)

    for path in [*ROOT.glob("src/core/**/*.c"), *ROOT.glob("include/bmsd/core/*.h")]:
        assert not re.search(r'#include "bmsd/(?!core/)', path.read_text()), path
