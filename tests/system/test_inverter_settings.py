"""bmsd --check on the groups `inverter` and `charger`, and on the owner's frames."""

import re
import subprocess

import pytest

from harness import BUILD, ROOT

BATTERY = """\
battery = { chemistry = "lfp"; capacity_ah = 280; };
units = { device = "/dev/ttyUSB0"; count = 1; cells = 16; };
outputs = { driver = "gpio"; chip = "gpiochip0"; negative = 17; precharge = 27; positive = 22; };
"""
CUSTOM = """\
inverter = { protocol = "custom"; interface = "can0"; frames = (
    { id = 0x351; period_ms = 200; length = 6; order = "little"; fields = (
        { quantity = "charge_v"; byte = 0; bits = 16; scale = 0.1; },
        { quantity = "current_a"; byte = 2; bits = 16; scale = 0.1; signed = true; },
        { quantity = "charge_allowed"; byte = 4; bit = 7; },
        { constant = 0xAA; byte = 5; }
    ); }
); };
"""
ONE = "{ id = %d; period_ms = %d; fields = ({ constant = 1; byte = 0; }); },"


@pytest.fixture
def check(tmp_path):
    def run(groups, battery=BATTERY):
        (tmp_path / "bmsd.conf").write_text(battery + groups)
        command = [BUILD / "bmsd", "--check", "--config", "bmsd.conf"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)

    return run


def inverter(protocol, more=""):
    return f'inverter = {{ protocol = "{protocol}"; interface = "can0"; {more} }};\n'


def charger(protocol, more=""):
    return f'charger = {{ protocol = "{protocol}"; {more} }};\n'


def assert_refused(result, line, message):
    assert result.returncode == 1
    assert re.match(f"bmsd.conf:{line}: .*{re.escape(message)}", result.stderr), result.stderr


FRAME_MISTAKES = [
    ('"charge_v"', '"charge_volts"', 6, 'did you mean "charge_v"?'),
    ('"charge_v"', "3", 6, "a name in quotes"),
    ('quantity = "charge_v";', "", 6, "neither a quantity nor a constant"),
    ("scale = 0.1; }", "factor = 0.1; }", 6, "has no factor; use quantity, byte"),
    ("scale = 0.1; }", "scale = 0; }", 6, "scale is 0"),
    ("scale = 0.1; }", 'scale = "0.1"; }', 6, "without quotes"),
    ("scale = 0.1; }", "scale = 0,1; }", 6, "use a point"),
    ("bit = 7;", "bit = 7; scale = 2;", 8, "a field of charge_allowed has no scale"),
    ("bit = 7;", "bit = 8;", 8, "from 0 to 7"),
    ("bit = 7;", "bit = 7; when_true = 2;", 8, "from 0 to 1"),
    ("bit = 7;", "bit = 7; when_true = 0;", 8, "both when true and when false"),
    ('"charge_allowed"', '"warning"; of = "hot"', 8, '"high_temperature"'),
    ('"charge_allowed"', '"cell_v"', 8, "cell is missing"),
    ("byte = 2;", "byte = 1;", 7, "overlaps"),
    ("byte = 2;", "", 7, "byte is missing"),
    ("byte = 5;", "byte = 6;", 9, "beyond the frame's 6 bytes"),
    ("byte = 5;", "byte = 7; bits = 32;", 9, "beyond the frame's 6 bytes"),
    ("0xAA", "0x1AA", 9, "from 0 to 255"),
    ("signed = true", "signed = 1", 7, "true or false"),
    (' order = "little";', "", 6, 'add order = "big" or "little"'),
    ('"little"', '"lsb"', 5, 'use "big" or "little"'),
    ("period_ms = 200;", "", 5, "period_ms is missing"),
    ("200", "0.2", 5, "from 20 to 60000"),
    ("200", "2000", 6, "at least once a second"),
    ("0x351;", "0x851; extended = false;", 5, "needs 29 bits"),
    ("0x351", "0x20000000", 5, "from 0 to 536870911"),
    ("length", "dlc", 5, "a frame has no dlc"),
    ("frames = (", "frames = [", 5, "round brackets"),
    ("frames = (", "frames = (1,", 4, "a list of groups"),
    ("frames = (", "frames = (" + ONE % (0x351, 100), 4, "two frames"),
    ("frames = (", "frames = (" + ONE % (1, 20) + ONE % (2, 20), 4, "105 frames a second"),
    ("frames = (", "frames = (" + ONE % (1, 999) * 12, 5, "more than 12 frames"),
    # The battery does not fit.
    (" signed = true;", "", 4, "current reaches -150.0 A"),
    ("bits = 16; scale = 0.1; }", "scale = 0.1; }", 4, "at most 25.5 V"),
    ("scale = 0.1; }", "scale = 100; }", 4, "could go out as 0 V"),
    ('"current_a";', '"charge_a"; offset = 3300;', 4, "charge limit reaches 0.0 A"),
]


@pytest.mark.parametrize("old, new, line, message", FRAME_MISTAKES, ids=lambda x: str(x)[:20])
def test_a_mistake_in_a_frame_is_refused_with_its_line_and_cause(check, old, new, line, message):
    assert old in CUSTOM
    assert_refused(check(CUSTOM.replace(old, new, 1)), line, message)


def test_too_many_fields_are_refused(check):
    fields = ",".join(f"{{ constant = 0; byte = {n // 8}; bit = {n % 8}; }}" for n in range(61))
    frame = f"{{ id = 1; period_ms = 99; fields = ({fields}); }},"
    assert_refused(check(CUSTOM.replace("frames = (", "frames = (" + frame)), 9, "than 64 fields")


def test_a_list_may_end_in_a_comma(check):
    result = check(CUSTOM.replace("5; }", "5; }, # last").replace("    ); }", "    ); },"))
    assert (result.returncode, result.stderr) == (0, "")


PILOT = 'pilot_chip = "gpiochip0";'
CONSTANT = "frames = (" + ONE % (0x181, 100) + ");"
SWITCHED = CONSTANT.replace("constant = 1", 'quantity = "charge_allowed"')
MISTAKES = [
    (inverter("custom"), 4, "inverter.frames is missing"),
    (inverter("zivan"), 4, 'add charger = { protocol = "zivan"; };'),
    (inverter("growatt", 'name = "REC";'), 4, "at most 2 characters"),
    (inverter("solis-hv", "modules = 9; module_bitmap = true;"), 4, "at most 8"),
    (inverter("none") + charger("zivan"), 5, "0x6C1 and 0x6A1 is not public"),
    (inverter("none") + charger("piktronik"), 5, "0x181 is not public"),
    (inverter("none") + charger("piktronik", CONSTANT), 5, "can stop the charger"),
    (inverter("none") + charger("brusa-nlg5", "count = 2;"), 5, "the one at the factory IDs"),
    ('inverter = { protocol = "none"; };\n' + charger("tc"), 5, "charger.interface is missing"),
    (inverter("victron") + charger("elcon"), 5, "charger.max_a is missing"),
    (inverter("rec") + charger("elcon", "bitrate = 500000;"), 5, "make them equal"),
    (inverter("rec") + charger("elcon", PILOT), 5, "charger.pilot_line is missing"),
    (inverter("rec") + charger("elcon", PILOT + "pilot_line = 22;"), 5, "outputs.positive both"),
    (CUSTOM.replace("0x351", "0x611") + charger("brusa", "max_a = 9;"), 12, "CAN ID 0x611"),
]


@pytest.mark.parametrize("groups, line, message", MISTAKES, ids=lambda x: str(x)[-20:])
def test_a_mistake_is_refused_with_its_line_and_cause(check, groups, line, message):
    assert_refused(check(groups), line, message)


LOW_VOLTAGE = "victron sma pylontech deye sofar solis solax studer tbb growatt".split()


def test_720_volts_are_refused_only_where_they_do_not_fit(check):
    battery = BATTERY.replace("count = 1", "count = 12")
    for protocol in LOW_VOLTAGE:
        message = "41 to 63 V" if protocol == "sma" else "at most 327.67 V"
        assert_refused(check(inverter(protocol), battery), 4, message)

    for groups in [inverter("pylontech-hv"), inverter("solis-hv"), inverter("rec") + charger("tc")]:
        result = check(groups, battery)
        assert (result.returncode, result.stderr) == (0, "")


@pytest.mark.parametrize(
    "groups, message",
    [
        (inverter("growatt"), "at most 655.34 Ah"),
        (inverter("victron", "address = 1;"), 'inverter.address has no effect with "victron"'),
        (inverter("victron", CONSTANT), 'inverter.frames is not sent with "victron"'),
        (inverter("rec") + charger("elcon", "count = 3; max_a = 50;"), "all charging to 100 A"),
        (inverter("sma") + charger("elcon", "max_a = 9;"), "a bus of its own"),
        (inverter("rec") + "charger = { mains_a = 6; };", "charger.protocol is not"),
        (inverter("none") + charger("custom", SWITCHED), "cannot lower its current"),
    ],
    ids=lambda x: x[-20:],
)
def test_what_works_but_is_suspect_is_a_warning(check, groups, message):
    result = check(groups, BATTERY.replace("280", "840"))
    assert result.returncode == 0
    assert "warning: " in result.stderr and message in result.stderr


def test_the_manuals_example_is_valid_and_each_quantity_that_it_lists_exists(check):
    page = (ROOT / "docs/custom-frames.md").read_text()
    example = re.search(r"^    inverter = \{.*?^    \};$", page, re.DOTALL | re.MULTILINE)[0]
    result = check(example)
    assert (result.returncode, result.stderr) == (0, "")

    table = page.split("## Quantities")[1].split("\n## ")[0]
    names = re.findall(r"`(\w+)`", " ".join(re.findall(r"^\|(.*?)\|", table, re.MULTILINE)))
    assert len(names) > 50
    for name in names:
        assert "no quantity" not in check(CUSTOM.replace("charge_v", name)).stderr
