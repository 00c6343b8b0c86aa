"""The configuration as people type it: under --check, at a start, and at a reload."""

import re
import subprocess

import pytest

from harness import BUILD, ROOT, USUAL, config_text

GOOD = """\
machine = "rec";
battery = { chemistry = "lfp"; capacity_ah = 280; topology = "series"; };
units = { protocol = "rec"; device = "/dev/ttyUSB0"; baud = 115200; count = 1; cells = 16; };
inverter = { protocol = "victron"; interface = "can0"; count = 1; max_charge_a = 100; };
outputs = { driver = "gpio"; chip = "gpiochip0"; negative = 17; precharge = 27; positive = 22; };
cell = { max_v = 3.65; charge_v = 3.5; };  # 25 °C
"""
MEANING = "16 cells of 280 Ah, charged to 56.0 V at up to 100 A and discharged to 47.2 V"
INVERTER = "};\ninverter = { protocol ="
GPIO = 'driver = "gpio"; chip = "gpiochip0";'
MODULE = 'driver = "canopen"; interface = "can0"; node = 10;'


def run_check(path):
    command = [BUILD / "bmsd", "--check", "--config", path]
    return subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=60)


@pytest.fixture
def check(tmp_path):
    def run(content):
        path = tmp_path / "bmsd.conf"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return run_check(path)

    return run


@pytest.mark.parametrize("path", sorted(ROOT.glob("conf/*/*.conf")), ids=lambda path: path.name)
def test_the_examples_are_valid(path):
    result = run_check(path)
    assert (result.returncode, result.stderr) == (0, "")


def test_the_installed_file_drives_nothing_until_its_settings_are_uncommented(check):
    text = (ROOT / "conf/bmsd.conf").read_text()
    assert "nothing is set yet" in check(text).stderr
    assert check(re.sub(r"^#(?=\S|  )", "", text, flags=re.MULTILINE)).returncode == 0


SAME = {
    "as it is": GOOD,
    "float for integer": GOOD.replace("280", "280.0").replace("= 16", "= 16.0"),
    "byte-order mark": GOOD.encode("utf-8-sig"),
    "UTF-16": GOOD.encode("utf-16"),
    "UTF-16 big-endian, unmarked": GOOD.encode("utf-16-be"),
    "Windows-1252": GOOD.encode("cp1252"),
    "CRLF": GOOD.replace("\n", "\r\n"),
    "CR": GOOD.replace("\n", "\r"),
    "no final newline after a comment": GOOD.rstrip(),
    "no-break spaces": GOOD.replace(" = ", "\u00a0=\u00a0"),
    "capitals": GOOD.replace("lfp", "LFP").replace("victron", "Victron"),
    "formula": GOOD.replace("lfp", "LiFePO4"),
    "list": GOOD.replace("count = 1; cells = 16", "count = 2; cells = [10,6]"),
    "colons, commas and comments": "/* a\n * b */ // c\n" + GOOD.replace("= 280;", ": 280,"),
    "text in two parts": GOOD.replace('"/dev/ttyUSB0"', '"/dev/"\n"ttyUSB0"'),
    "no semicolons": GOOD.replace(";", ""),
}


@pytest.mark.parametrize("name", SAME)
def test_these_all_mean_the_same(check, name):
    result = check(SAME[name])
    assert (result.returncode, result.stderr) == (0, "")
    assert MEANING in result.stdout


MISTAKES = [
    # Names
    ("capacity_ah", "capacity", 2, "did you mean battery.capacity_ah?"),
    ("max_v", "max_voltage", 6, "did you mean cell.max_v?"),
    ("max_v = 3.65", "time_s = 3", 6, "did you mean precharge.time_s?"),
    ("cell =", "cells =", 6, "cells is not a group; did you mean cell?"),
    ("cell = {", "cell.max_v = {", 6, "write cell = { max_v = ...; };"),
    ('machine = "rec"', "precharge = 4", 1, "precharge is a group"),
    ("charge_v = 3.5", "max_v = 3.6", 6, "given twice"),
    ("capacity_ah = 280; ", "", 2, "battery.capacity_ah is missing"),
    ('interface = "can0"; ', "", 4, "inverter.interface is missing"),
    # Types
    ("280", '"280"', 2, "without quotes"),
    ("= 16", "= 15.5", 3, "use a whole number"),
    ("= 16", "= true", 3, "must be one number"),
    ("count = 1; cells", "kernel_rs485 = 1; cells", 3, "write true or false"),
    ('"lfp"', "3", 2, 'use "lfp", "a123"'),
    ('"lfp"', '"lead"', 2, 'use "lfp", "a123"'),
    ('"victron"', '"victrom"', 4, 'use "victron", '),
    ('"/dev/ttyUSB0"', '""', 3, "units.device is empty"),
    ("3.65", "{ x = 1; }", 6, "give it a plain value"),
    # Ranges, chemistry and order
    ("3.65", "3650", 6, "volts, not millivolts: 3.65"),
    ("max_charge_a = 100", "bitrate = 500", 4, "not kbit/s: 500000"),
    ("count = 1; cells", "count = 13; cells", 3, "use 1 to 12"),
    ("3.65", "4.2", 6, "LiFePO4 cells cannot bear; use at most 3.9 V"),
    ("charge_v = 3.5", "min_v = 1.9", 6, "cannot bear; use at least 2 V"),
    ("charge_v = 3.5", "min_charge_temperature_c = -20", 6, "cannot bear"),
    ("charge_v = 3.5", "min_v = 3.7", 6, "cell.min_v (3.7 V) must be below cell.max_v"),
    ("3.5;", "3.65;", 6, "cell.charge_v (3.65 V) must be below cell.max_v"),
    ("charge_v = 3.5", "critical_max_v = 3.6", 6, "must be below cell.critical_max_v"),
    ("charge_v = 3.5", "max_hysteresis_v = 1", 6, "overlap"),
    ("charge_v = 3.5", "max_temperature_c = -5", 6, "must be below cell.max_temperature_c"),
    ('topology = "series"', "shunt_a = 50", 2, "100 A is critical"),
    ('"lfp"', '"ideal"', 6, "cell.min_v is missing"),
    ("= 16", "= [16, 16]", 3, "lists 2 numbers but units.count is 1"),
    ("count = 1; cells", "sensors = 0; cells", 3, "without a temperature"),
    ("115200; count = 1;", "2400; count = 4; timeout_s = 3;", 3, "too short for 4 units"),
    # Outputs and buses
    ("27", "17", 5, "outputs.negative and outputs.precharge both use 17"),
    ("22;", "22; positive_feedback = 27;", 5, "both use 27"),
    ("negative = 17", "negative_feedback = 5", 5, "has no contactor"),
    (GPIO, MODULE + " active_low = true;", 5, 'works only with driver = "gpio"'),
    (GPIO, MODULE + " master_node = 10;", 5, "both have node ID 10"),
    (GPIO, MODULE + " bitrate = 250000;", 5, "make them equal"),
    ('"can0"', '"/dev/ttyACM0"', 4, '"slcan:/dev/ttyACM0"'),
    ('"can0"', '"slcan:/dev/ttyUSB0"', 4, "a serial port of its own"),
    ('"can0"', '"slcan:/dev/x"; bitrate = 83333', 4, "cannot run at 83333"),
    # Inverters
    ("count = 1; cells", "count = 12; cells", 4, "can report at most 327.67 V"),
    ("max_charge_a = 100", 'name = "PYLON"', 4, "overrides the limits"),
    ("max_charge_a = 100", 'name = "Batterie1"', 4, "at most 8 characters"),
    ("max_charge_a = 100", 'name = "Öko"', 4, "ASCII"),
    (f'16; {INVERTER} "victron"', f'8; {INVERTER} "sma"', 4, "41 to 63 V"),
    # Slips of the keyboard
    ("3.65", "3,65", 6, "use a point for decimals"),
    ("3.65", "3.65 V", 6, "with no unit"),
    ("3.65", "3.65V", 6, "with no unit"),
    ("3.65", ".", 6, "is not a number"),
    ("3.65", "", 6, "a value is missing"),
    ("280", "4294967576", 2, "too large"),
    ("280", "18446744073709551896", 2, "too large"),
    ("280", "0x100000118", 2, "too large"),
    ("17", "017", 5, "octal"),
    ('"lfp"', "“lfp”", 2, "curly or single quotes"),
    ('"lfp"', "'lfp'", 2, "curly or single quotes"),
    ('"lfp"', "lfp", 2, 'write "lfp"'),
    ('"/dev/ttyUSB0"', "/dev/ttyUSB0", 3, "needs double quotes"),
    ('"series"', '"series', 2, "never closed"),
    ("cell =", "/* cell =", 6, "comment is never closed"),
    ('machine = "rec";', '/* a\nmachine = "rec";\n/* b */', 1, "comment is never closed"),
    ("3.5; };", "3.5;", 6, "this { is never closed"),
    ("cell =", "cell", 6, "not followed by ="),
    ("cell =", "\x1b[1mcell =", 6, "invisible control character 0x1B"),
    ('"gpiochip0"', '7"gpiochip0"', 5, "this text is out of place"),
    ("capacity_ah", '"capacity_ah"', 2, "no quotes around the name"),
    ("machine", "```conf\nmachine", 1, "is Markdown"),
    ('"lfp"', "磷酸铁锂" * 5, 2, "磷酸铁 starts with a character that is not ASCII"),
    ('machine = "rec";', '@include "/"', 1, "has no @include"),
]


@pytest.mark.parametrize("old, new, line, message", MISTAKES, ids=lambda part: str(part)[:24])
def test_a_mistake_is_refused_with_its_line_and_cause(check, old, new, line, message):
    assert old in GOOD
    result = check(GOOD.replace(old, new, 1))
    first = result.stderr.splitlines()[0]

    assert (result.returncode, result.stdout) == (1, "")
    assert f"bmsd.conf:{line}: " in first and message in first


def test_all_wrong_values_are_reported_together(check):
    assert len(check(GOOD.replace("280", "0").replace("= 16", "= 3")).stderr.splitlines()) == 2


def test_traffic_on_an_sma_bus_is_a_warning(check):
    result = check(GOOD.replace("victron", "sma").replace(GPIO, MODULE))
    assert result.returncode == 0
    assert "bmsd.conf:5: warning: " in result.stderr and "a bus of its own" in result.stderr


@pytest.mark.parametrize(
    "content, message",
    [(b"", "nothing is set yet"), (b"\x7fELF\0\0", "not plain text"), (b"#" * 2**19, "256 KiB")],
    ids=["empty", "binary", "huge"],
)
def test_a_file_that_is_no_configuration(check, content, message):
    result = check(content)
    assert result.returncode == 1 and message in result.stderr


def test_a_file_that_cannot_be_read(tmp_path):
    assert "Is a directory" in run_check(tmp_path).stderr
    assert "No such file" in run_check(tmp_path / "absent").stderr


# A file that runs against the simulator. Its first three lines are the ones that get changed.
RUNNING = """\
battery = { chemistry = "lfp"; capacity_ah = 280; };
cell = { max_v = 3.65; charge_v = 3.5; };
inverter = { protocol = "victron"; interface = "slcan:can"; max_discharge_a = 100; };
""" + config_text({k: v for k, v in USUAL.items() if k not in ("battery", "inverter")}, {})
RUNNING += "# 25 °C\n"

SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "no final newline after a comment": lambda text: text.rstrip().encode(),
    "capitals": lambda text: text.replace("lfp", "LFP").encode(),
    "formula": lambda text: text.replace("lfp", "LiFePO4").encode(),
    "float for integer": lambda text: text.replace("280", "280.0").encode(),
}

SLIPS = [
    ("3.65", "3,65", 2, "use a point for decimals"),
    ("3.65", "3.65 V", 2, "with no unit"),
    ("3.65", "3650", 2, "volts, not millivolts: 3.65"),
    ('"lfp"', "“lfp”", 1, "curly or single quotes"),
    ("charge_v = 3.5", "max_v = 3.6", 2, "given twice"),
    ("cell =", "/* cell =", 2, "comment is never closed"),
    ("280", "4294967576", 1, "too large"),
    ("cell =", '@include "."\ncell =', 2, "has no @include"),
    ("charge_v = 3.5", "min_charge_temp = 5", 2, "did you mean cell.min_charge_temperature_c?"),
    ("charge_v = 3.5", "min_v = 3.7", 2, "must be below cell.max_v"),
    ("3.65", "", 2, "a value is missing"),
]


def write_running(site, content):
    (site.directory / "bmsd.conf").write_bytes(content)


def all_settings(site):
    rows = site.ask("get")["result"]["settings"]
    return {row["key"]: row["value"] for row in rows if not row["key"].startswith("counters.")}


def start_running(site):
    write_running(site, RUNNING.encode())
    site.start_sim()
    site.start_daemon()
    return all_settings(site)


def test_however_it_is_saved_a_start_gives_the_same_settings(site):
    clean = start_running(site)
    assert (clean["battery.chemistry"], clean["cell.max_v"]) == ("lfp", 3.65)

    for name, save in SAVED.items():
        site.stop_daemon()
        write_running(site, save(RUNNING))
        site.start_daemon()
        assert all_settings(site) == clean, name


def test_however_it_is_saved_a_reload_applies_it_and_opens_nothing(site):
    clean = start_running(site)
    site.wait_connected()

    for limit_a, (name, save) in enumerate(SAVED.items(), 50):
        write_running(site, save(RUNNING.replace("= 100", f"= {limit_a}")))
        assert site.bmsctl("reload").returncode == 0, name
        assert all_settings(site) == {**clean, "inverter.max_discharge_a": limit_a}, name
    assert not site.sim.marks("positive opens")


@pytest.mark.parametrize("old, new, line, message", SLIPS, ids=lambda part: str(part)[:24])
def test_a_slip_stops_the_start_with_its_line_and_cause(site, old, new, line, message):
    write_running(site, RUNNING.replace(old, new, 1).encode())
    result = subprocess.run(
        site.daemon_command(), cwd=site.directory, capture_output=True, text=True, timeout=60
    )
    assert result.returncode == 78 and not site.socket.exists()
    assert f"bmsd.conf:{line}: " in result.stderr and message in result.stderr


def test_a_slip_fails_the_reload_with_its_line_and_cause_and_changes_nothing(site):
    clean = start_running(site)
    site.wait_connected()

    for old, new, line, message in SLIPS:
        write_running(site, RUNNING.replace(old, new, 1).replace("= 100", "= 50").encode())
        result = site.bmsctl("reload")
        assert result.returncode == 1
        assert f"bmsd.conf:{line}: " in result.stderr and message in result.stderr
        assert all_settings(site) == clean

    assert site.daemon.poll() is None and not site.sim.marks("positive opens")
