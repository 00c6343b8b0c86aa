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


def test_every_file_that_the_architecture_names_is_there():
    text = (ROOT / "docs/architecture.md").read_text()
    paths = re.findall(r"`((?:src|include|tests|scripts)/[\w./-]*)`", text)
    assert len(paths) > 40
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_hosts_leave_the_core_and_the_pollers_to_the_controller():
    deciding = re.compile(r"\b(core_step|core_record|poller_request|controller_step)\(")
    hosts = [path for host in ("daemon", "sim", "host") for path in ROOT.glob(f"src/{host}/**/*.c")]
    assert deciding.search((ROOT / "src/controller/step.c").read_text())
    assert [path for path in hosts if deciding.search(path.read_text())] == []


def test_a_scenario_can_crash_bmsd_and_run_bmsctl(tmp_path):
    manual = (ROOT / "docs/simulator.md").read_text()
    example = re.search(r"    until connected\n    short on\n(    .*\n)+", manual)[0]
    (tmp_path / "story").write_text(example + "wait 1\n")
    options = ["--config", DEMO / "bmsd.conf", "--scenario", "story"]
    result = run(BUILD / "bmsd-sim", "simulate", *options, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert_in_order(
        result.stdout,
        "> bmsd crashes",
        "has started",
        "FAULT critical_current",
        "Cleared critical_current",
        "the end: connected",
    )


def test_the_controller_and_all_below_it_do_no_io_and_keep_no_state():
    names = "core/libcore.a", "proto/libproto.a", "libcontroller.a"
    libraries = [BUILD / "src" / name for name in names]
    needed = run("nm", "--undefined-only", *libraries, check=True).stdout.split()
    assert "vsnprintf" in " ".join(needed)
    assert not {"malloc", "calloc", "open", "read", "write", "fopen", "clock_gettime"} & set(needed)
