"""Table 15 of REC's manual, over a pty. Every figure is typed from its tables 3 and 15."""

import random
import re
import struct

import pytest

from harness import wait_for
from rec_client import RecClient, floats, frame

PORT = {"device": "service", "writable": True}

# Instruction: the default, a new value, and the range.
SETTINGS = {
    "CMAX": (3.75, 3.7, 2.0, 4.3),
    "BVOL": (3.55, 3.54, 2.5, 4.3),
    "BMIN": (3.45, 3.42, 2.5, 4.3),
    "MAXH": (0.2, 0.15, 0.005, 2),
    "CMIN": (2.8, 2.75, 1.8, 4),
    "MINH": (0.1, 0.12, 0.005, 2),
    "CHAR": (3.55, 3.54, 2, 4.3),
    "CHIS": (0.25, 0.2, 0.005, 2),
    "UBDI": (0.01, 0.02, 0.001, 0.03),
    "CFVC": (0.5, 0.4, 0, 1),
    "RAZL": (0.25, 0.3, 0.005, 1),
    "TMAX": (55, 50, -20, 65),
    "TMIN": (0, -2.5, -30, 65),
    "TBAL": (55, 60, -20, 65),
    "BMTH": (5, 3, 1, 30),
    "IOFF": (0, -0.25, -2, 2),
    "IOJA": (0.01953125, 0.0078125, 0.0005, 0.5),
    "CCMX": (None, 80, 0, 700),
    "DCMX": (None, 90, 0, 1000),
    "CYCL": (0, 123, 0, 8000),
    "CAPA": (280, 304, 1, 5000),
    "CHEM": (3, 4, 1, 7),
    "SOCH": (0.05, 0.1, 0.005, 0.99),
    "SOCS": (0.5, 0.75, 0.01, 1),
    "CHAC": (0.6, 0.5, 0.01, 3),
    "DCHC": (1.5, 1, 0.01, 3),
    "SISN": (1, 2, 1, 6),
    "MAXC": (100, 70, 5, 345),
    "MAXD": (150, 110, 5, 345),
    "CLOW": (2.95, 3, 1.8, 4.2),
    "CANS": (3, 130, 0, 132),
    "CHCU": (1, 0.5, 0, 1),
    "RSBR": (None, 1, 1, 2),
    "CHRG": (1, 7, 0, 14),
    "SYST": (0, 1, 0, 1),
    "PRCT": (1, 2, 1, 16),
    "FUSE": (0, 0, 0, 255),
    "WHIN": (None, 120000, 0, None),
    "WHOU": (None, 110000, 0, None),
    "OP1L": (None, 30, None, None),
    "OP1H": (None, 2, 0, None),
    "RE1L": (None, 3.5, None, None),
    "RE1H": (None, 0.05, 0, None),
}

# The hottest sensor, above its threshold, off on errors 4 and 8; and the highest cell, below.
TASKS = {"OP1T": 0x62F80088, "RE1T": 0x26F80001}
TASK_IS_ON = 1 << 28


@pytest.fixture
def client(site):
    opened = RecClient(site.directory / "service")
    yield opened
    opened.close()


def start(site, client, *actions, **changes):
    site.connect(*actions, **{"service_port": PORT, **changes})
    client.wait_ready()


def restart(site, client):
    site.stop_daemon()
    site.start_daemon()
    client.wait_ready()


def check_arrays(site, client, units):
    site.sim.do(f"cell {units} 3 reads 3.25", "cell 1 2 reads 3.35", f"sensor {units} 2 reads 31")
    site.sim.do(f"board {units} reads 41")
    wait_for(lambda: floats(client.array("BTEM", 1)) == [41], "the board")
    wait_for(lambda: floats(client.array("LCD1", 28))[3] == 31, "the sensor")
    wait_for(lambda: floats(client.array("LCD1", 28))[:2] == pytest.approx([3.25, 3.35]), "cells")

    _, _, current, _, voltage, soc, health = floats(client.array("LCD1", 28))
    assert current == pytest.approx(0, abs=1e-6)
    assert (voltage, soc, health) == pytest.approx((3.3 * 4 * units, 0.5, 1), rel=0.01)
    assert client.array("LCD3", 8) == bytes([units, 3, 1, 2, units, 2, 0, 140])
    assert client.array("ERRO", 4) == bytes(4)

    cells, sensors = client.per_unit("CELL"), client.per_unit("PTEM")
    assert [len(floats(unit)) for unit in cells] == [4] * units
    assert (floats(cells[-1])[2], floats(sensors[-1])[1], len(sensors)) == (3.25, 31, units)
    assert client.per_unit("WCIB") == [bytes(2)] * units

    def resistance_after_a_step():
        """bmsd passes over a step that it has not seen closely enough."""
        site.sim.do("demand 0", "wait 2", "demand -100", "wait 2.2", "say it has settled")
        return floats(client.per_unit("RINT")[-1])[0]

    # The simulated cells drop 70 mV at 1 C, give or take 15 %.
    assert wait_for(resistance_after_a_step, "a resistance") == pytest.approx(0.07 / 280, rel=0.3)
    site.sim.do("demand 0")
    site.wait_status(lambda status: status["current_a"] == 0)


def check_new_values(client):
    for name, (_, new, _, _) in SETTINGS.items():
        assert client.number(name) == pytest.approx(new, rel=1e-3), name
    for name, word in TASKS.items():
        assert int(client.ask(name + "?")) & ~TASK_IS_ON == word
    assert client.ask("DATE?") == "29.02.2028"
    assert re.fullmatch(r"12:3\d:\d\d", client.ask("TIME?"))


@pytest.mark.parametrize("units", [1, 12])
def test_every_instruction_is_read_written_read_back_and_survives_a_restart(site, client, units):
    start(site, client, units={"count": units, "cells": 4}, outputs={"interface": "slcan:relay"})
    texts = [client.ask(name + "?") for name in ("*IDN", "SWVR", "HWVR", "NOSU", "RSTN")]
    assert texts == ["REC-BMS", "2.7", "4.2", str(units), "0"]
    check_arrays(site, client, units)

    for name, (default, new, lowest, highest) in SETTINGS.items():
        assert default is None or client.number(name) == pytest.approx(default, abs=2e-3), name
        for bound, beyond in ((lowest, -1), (highest, 1)):
            assert bound is None or client.ask(f"{name} {bound + beyond}") == "ERROR1", name
        assert client.ask(f"{name} {new}") == "SET", name

    writes = [f"{name} {word}" for name, word in TASKS.items()]
    for text in [*writes, "TIME 12:30:00", "DATE 29.02.2028", f"NOSU {units}"]:
        assert client.ask(text) == "SET", text
    check_new_values(client)
    assert (client.number("OP1V"), client.number("RE1V")) == pytest.approx((31, 3.35))
    assert all(int(client.ask(name + "?")) & TASK_IS_ON for name in TASKS)
    assert site.status()["connected"]

    restart(site, client)
    check_new_values(client)
    assert (client.ask("RSTN?"), client.ask("NOSU?")) == ("1", str(units))
    assert client.ask("WHRE 1") == "WH counter reset"
    assert (client.number("WHIN"), client.number("WHOU")) == pytest.approx((0, 0), abs=1)


def test_the_number_of_units_changes_with_the_next_start(site, client):
    start(site, client, units={"cells": 4})
    assert [client.ask(f"NOSU {count}") for count in (13, 2)] == ["ERROR1", "SET"]
    assert client.ask("NOSU?") == "2" and site.status()["connected"]

    restart(site, client)
    site.wait_fault("unit_count")
    assert client.array("ERRO", 4)[::2] == bytes([1, 21])


def test_the_manuals_other_spellings_and_a_real_units_way_with_numbers(site, client):
    start(site, client)
    spellings = {"CMAx 3.7": "CMAX", "MIN 0.11": "MINH", "BALV 3.53": "BVOL", "DCHC1.25": "DCHC"}
    spellings.update({"RE1V 12.5": "RE1L", "OP1V 13.5": "OP1L"})
    for text, name in spellings.items():
        assert client.ask(text) == "SET"
        assert client.number(name) == float(re.search(r"[\d]+\.\d+$", text)[0])
    assert client.ask("CAPA?") == "2.80000e2"


def test_errors_are_shown_and_logged_and_fuse_clears_the_log(site, client):
    start(site, client)
    site.sim.do("cell 1 7 reads 3.8")
    site.wait_fault("cell_over_voltage")
    assert client.array("ERRO", 4) == bytes([1, 1, 1, 7])

    site.sim.do("cell 1 7 reads true")
    restart(site, client)
    log = [client.ask("ERRL?") for _ in range(6)]
    assert re.fullmatch(r"1,1,7;\d\d:\d\d;\d\d\.\d\d\.20\d\d", log[0])

    assert client.ask("FUSE 1") == "SET" and client.ask("FUSE?") == "1"
    restart(site, client)
    assert client.ask("ERRL?").startswith("0,0,0;") and client.ask("FUSE?") == "0"


def test_settings_are_passed_on_to_the_units_and_wcib_shows_the_balancing(site, client):
    start(site, client, "cell 2 3 reads 3.56", units={"count": 2, "cells": 4, "control": True})
    wait_for(lambda: client.per_unit("WCIB") == [bytes(2), struct.pack("<H", 0b100)], "balancing")
    site.sim.find("rs485 2 BALV 4")

    for text in ("IOJA 0.015625", "PRCT 3", "FUSE 1", "DATE 01.02.2030", "TIME 07:08:09"):
        assert client.ask(text) == "SET"
        for unit in (1, 2):
            site.sim.find(f"rs485 {unit} {text}")


def test_a_write_that_is_unsafe_or_would_trip_the_pack_is_refused(site, client):
    start(site, client)
    for text in ("CMAX 4.2", "TMAX 20", "CMIN 3.6", "CHEM 6", "CAPA nan", "CAPA 1,5", "RSTN 4"):
        assert client.ask(text) == "ERROR1", text
    assert "that would open the contactors" in site.bmsctl("events").stdout
    assert site.status()["connected"]


def test_writing_can_be_disabled(site, client):
    start(site, client, service_port={**PORT, "writable": False})
    for text in ("CAPA 100", "WHRE 1", "SOCS 0.9", "TIME 01:02:03"):
        assert client.ask(text) == "ERROR1"
    assert client.number("CAPA") == 280


def test_neither_garbage_nor_a_client_that_never_reads_wedges_it(site, client):
    start(site, client)
    for text in ("XXXX?", "", "?", "CELL 1", "CAPA??", "CAPA", "\x00\xff", "CAPA " + "9" * 200):
        assert client.ask(text) == "ERROR1"

    for name in [*SETTINGS, *TASKS, "DATE", "TIME", "NOSU", "RSTN", "ERRL"]:
        for value in ("", "x", "-1e300", "1e300", "inf", "nan", "0x", "99.99.9999", "%s%n"):
            assert client.ask(f"{name} {value}") == "ERROR1", (name, value)

    noise = random.Random(1)
    for junk in (noise.randbytes(5000), frame("CELL?")[:6], b"\x55\x10\x00\xff", frame("CELL?", 3)):
        client.send(junk)
        assert client.ask("*IDN?") == "REC-BMS"

    client.send(frame("CELL?") * 3000)
    client.wait_ready()
    assert site.status()["connected"] and not site.sim.marks("positive opens")
