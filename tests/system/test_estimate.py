"""`bmsd-sim estimate`: its files, its messages, and its accuracy on measured cells."""

import subprocess

import pytest

import cell_traces
from cell_traces import FULL, MIDDLE, TRACES
from harness import BUILD, PATIENCE_S

HEADER = "time_s,current_a,voltage_v,temperature_c\n"
PLAIN = HEADER + "0,0,3.75,25\n0.5,-1.25,3.7,25\n1800,-1.25,3.5,25.5\n"
NMC = ("--chemistry", "nmc", "--capacity-ah", "2.5")

needs_cells = pytest.mark.skipif(not cell_traces.CELLS.is_dir(), reason="no ../shared/cells")


@pytest.fixture
def estimate(tmp_path):
    def run(content, *options):
        raw = content if isinstance(content, bytes) else content.encode()
        (tmp_path / "log.csv").write_bytes(raw)
        command = [BUILD / "bmsd-sim", "estimate", *(options or NMC), "log.csv"]
        return subprocess.run(
            command, cwd=tmp_path, capture_output=True, text=True, timeout=PATIENCE_S
        )

    return run


def rows_of(result):
    assert result.stdout.startswith("time_s,soc,soc_sigma\n"), result.stderr
    return cell_traces.read_numbers(result.stdout.splitlines())


def test_each_row_gets_an_soc_and_a_sigma(estimate):
    result = estimate(PLAIN)
    times, socs, sigmas = zip(*rows_of(result))

    assert (times, result.stderr, result.returncode) == ((0, 0.5, 1800), "", 0)
    assert socs == pytest.approx((0.5, 0.5, 0.25), abs=0.05)
    assert all(0 < sigma < 0.1 for sigma in sigmas)


GERMAN = PLAIN.replace(",", ";").replace(".", ",")
EXPORTS = {
    "semicolons and decimal commas": GERMAN,
    "a separator line and a title": "sep=;\nCell 3, second run\n\n" + GERMAN,
    "quoted decimal commas": "".join(
        '"' + line.replace(";", '","') + '"\n' for line in GERMAN.splitlines()
    ),
    "tabs in UTF-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "bars and blanks": PLAIN.replace(",", " | "),
    "a byte-order mark and CRLF": PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
    "blank rows": PLAIN.replace("\n", "\n,,,\n \n"),
    "no last line feed": PLAIN.rstrip(),
    "a typeset minus": PLAIN.replace("-", "\u2212"),
    "other columns, in Windows-1252": (
        "note,Temperature_C,voltage_v,current_a,time_s,\n"
        '"25 °C, ""rested""\novernight",25,3.75,0,0,\n,25,3.7,-1.25,.5,\n,25.5,3.5,-1.25,1.8E3,\n'
    ).encode("cp1252"),
}


@pytest.mark.parametrize("form", EXPORTS)
def test_a_spreadsheets_export_means_the_same(estimate, form):
    assert rows_of(estimate(EXPORTS[form])) == rows_of(estimate(PLAIN))


@pytest.mark.parametrize(
    "content, message",
    [
        ("", ":1: the header row lacks time_s, current_a"),
        ("Title\ntime_s;current_a;volts;temperature_c\n", ":2: the header row lacks voltage_v;"),
        ("voltage_v," + PLAIN, ":1: two columns are named voltage_v"),
        (HEADER, ":1: no rows follow"),
        (PLAIN + "\n1900,0,3,5,25\n", ":6: this row has 5 fields, and the header 4"),
        (PLAIN + "1900,0,3.5\n", ":5: temperature_c is empty"),
        (PLAIN + "1900,0,3.5 V,25\n", ':5: voltage_v is "3.5 V"'),
        (PLAIN + "1900,nan,3.5,25\n", ':5: current_a is "nan"'),
        (PLAIN + "1900,0." + "0" * 80 + "1e81,3.5,25\n", ':5: current_a is "0.000'),
        (PLAIN + '1900,0,"3.5,25\n', ":5: a quotation mark is never closed"),
        (GERMAN + "1.900;0;3,5;25\n", ':5: time_s is "1.900", but line 2 has ","'),
        (PLAIN + "1700,0,3.5,25\n", ":5: time_s goes back from 1800 to 1700"),
        (PLAIN + "1900,0,3500,25\n", ":5: voltage_v is 3500; give the volts of one cell"),
        (PLAIN + "1900,-1250,3.5,25\n", ":5: current_a is -1250"),
        (PLAIN + "1900,0,3.5,298\n", ":5: temperature_c is 298"),
        (b"PK\x03\x04\x14\x00\x06\x00", ": is not plain text"),
    ],
)
def test_anything_else_is_refused_by_its_line(estimate, content, message):
    result = estimate(content)
    assert (result.returncode, result.stdout) == (1, "")
    assert "log.csv" + message in result.stderr


@pytest.mark.parametrize(
    "options, message",
    [
        (("--chemistry", "lfp"), "needs --chemistry, --capacity-ah"),
        ((*NMC, "--chemistry", "lead"), "lead"),
        ((*NMC, "--capacity-ah", "0"), "above 0"),
        ((*NMC, "--initial-soc", "80"), "from 0 to 1"),
        ((*NMC, "--curve", "0:3 50:3.7"), "--curve must run from 0 to 100 %"),
        ((*NMC, "--seed"), "no option --seed"),
    ],
)
def test_a_wrong_option_is_named(estimate, options, message):
    result = estimate(PLAIN, *options)
    assert result.returncode == 64
    assert message in result.stderr


def test_lto_is_counted_and_says_so_unless_it_has_a_curve(estimate):
    log = HEADER + "0,-10,2.4,25\n1800,-10,2.3,25\n"
    lto = ("--chemistry", "lto", "--capacity-ah", "20")
    counted = estimate(log, *lto, "--initial-soc", "0.9")

    assert "no measured curve for lto" in counted.stderr
    assert rows_of(counted)[1][1] == pytest.approx(0.65, abs=0.001)

    modelled = estimate(HEADER + "0,0,2.4,25\n", *lto, "--curve", "0:2.0 100:2.5")
    assert modelled.stderr == ""
    assert rows_of(modelled)[0][1] == pytest.approx(0.8, abs=0.02)


def test_a_reversed_current_is_pointed_out(estimate):
    assert "a positive current must charge" in estimate(PLAIN.replace("-", "")).stderr


def test_a_pause_in_the_log_is_not_counted_through(estimate):
    log = HEADER + "0,-0.1,3.75,25\n86400,-0.1,3.75,25\n"
    first, second = rows_of(estimate(log))
    assert second[1] == pytest.approx(first[1], abs=0.01)


# Where the target is missed, as docs/soc.md says, it must at least get no worse.
MISSES = {
    ("lfp-a123-dyn-5c", FULL): 2.6,
    ("nmc-hg2-us06-0c", MIDDLE): 4.0,
    ("lipo-turnigy-la92-25c", MIDDLE): 2.8,
}


@needs_cells
@pytest.mark.parametrize("start", [FULL, MIDDLE])
@pytest.mark.parametrize("trace", TRACES, ids=lambda trace: trace.name)
def test_measured_cells_from_an_unknown_start(trace, start):
    score = cell_traces.score_unknown_start(trace, start)

    assert score.rmse <= MISSES.get((trace.name, start), trace.target(start))
    assert score.within_2_sigma >= 90
    assert score.sigma <= 2.5 * trace.target(start)


@needs_cells
@pytest.mark.parametrize("trace", TRACES, ids=lambda trace: trace.name)
def test_measured_cells_from_a_known_start_are_no_worse_than_counted(trace):
    assert cell_traces.loss_to_counting(trace, MIDDLE) <= 1
