"""bmsctl get, set, reset and force-connect."""

import json

import pytest

from harness import fault_names, wait_for


def get(site, key):
    return json.loads(site.bmsctl("get", key, "--json").stdout)["settings"][0]


def assert_refused(site, arguments, message):
    result = site.bmsctl(*arguments)
    assert result.returncode != 0 and message in result.stderr, result.stderr


def test_a_change_takes_effect_at_once_and_lasts_until_it_is_reset(site):
    site.connect()
    since = site.sim.catch_up()
    assert site.bmsctl("set", "MAXC", "42").returncode == 0
    site.sim.find("inverter may charge at 42.0 A", since)

    site.wait_stored("inverter.max_charge_a")
    site.kill_daemon()
    site.start_daemon()
    setting = get(site, "inverter.max_charge_a")
    assert (setting["value"], setting["origin"], setting["file_value"]) == (42, "run time", 100)

    assert site.bmsctl("reset", "maxc").returncode == 0
    assert (get(site, "MAXC")["value"], get(site, "MAXC")["origin"]) == (100, "default")


def test_it_outlives_a_reload_but_not_an_edit_of_the_same_key(site):
    site.connect()
    site.bmsctl("set", "inverter.max_charge_a", "42")
    site.bmsctl("set", "cell.min_charge_temperature_c", "-2")
    site.configure(inverter={"max_charge_a": 55})
    assert site.bmsctl("reload").returncode == 0

    assert (get(site, "MAXC")["value"], get(site, "TMIN")["value"]) == (55, -2)
    assert "it has been edited there" in site.bmsctl("events").stdout


@pytest.mark.parametrize("key, value", [("max_v", 3650), ("max_v", 4.2), ("empty_v", 3.6)])
def test_a_bad_value_gets_the_message_that_it_would_get_in_the_file(site, key, value):
    site.start()
    refusal = site.bmsctl("set", f"cell.{key}", str(value))
    assert refusal.returncode != 0 and get(site, f"cell.{key}")["origin"] == "default"

    site.configure(cell={key: value})
    assert refusal.stderr.split(": ", 1)[1].strip() in site.bmsctl("reload").stderr


def test_other_mistakes_are_named(site):
    site.start()
    assert_refused(site, ["get", "cell.maxv"], "cell.max_v")
    assert_refused(site, ["set", "outputs.positive", "4"], "outputs.positive")
    assert_refused(site, ["set", "CAPA", "1,5"], "a point for decimals")
    assert_refused(site, ["set", "RSTN", "1"], "counters.restarts")
    assert_refused(site, ["reset", "SOCS"], "is a counter")
    assert_refused(site, ["set", "CAPA"], "needs KEY VALUE")
    assert_refused(site, ["force-connect"], "neither error 1 nor error 2")


def test_every_key_takes_or_refuses_any_text_and_is_as_before_after_a_reset(site):
    site.start()
    before = site.ask("get")["result"]["settings"]
    settings = [setting for setting in before if setting["origin"] != "counted"]

    for setting in settings:
        for value in ("1", "-1e300", "true", "[1, 2]", "[", "é\t\n"):
            assert site.ask("set", key=setting["key"], value=value, force=True)
        assert "result" in site.ask("reset", key=setting["key"], force=True)
    assert site.ask("get")["result"]["settings"][: len(settings)] == settings


def test_defaults_that_must_fit_follow_a_change_and_the_critical_limit_does_not(site):
    site.start()
    for name, value in (("CHAR", "3.47"), ("CMAX", "3.52"), ("CHRG", "2"), ("CANS", "2")):
        assert site.bmsctl("set", name, value).returncode == 0

    # A full LFP cell rests at 3.4 V, and a Sunny Island takes 10 s to follow.
    assert get(site, "MAXH")["value"] == pytest.approx(3.52 - 3.4)
    assert get(site, "opening.wait_s")["after_restart"] == 10
    assert get(site, "cell.critical_max_v")["value"] == 3.9

    site.bmsctl("set", "MAXH", "0.2")
    assert get(site, "MAXH")["value"] == 0.2


def test_a_reset_is_passed_on_to_the_units_too(site):
    site.start(units={"control": True})
    site.bmsctl("set", "IOJA", "0.0005")
    since = site.sim.find("rs485 1 IOJA 0.0005")
    site.bmsctl("reset", "IOJA")
    site.sim.find("rs485 1 IOJA 0.01953125", since)


def test_a_change_that_would_trip_the_pack_needs_force(site):
    site.connect()
    assert_refused(site, ["set", "TMAX", "20"], "sensor")
    assert get(site, "TMAX")["value"] == 55

    assert site.bmsctl("set", "TMAX", "20", "--force").returncode == 0
    site.wait_fault("cell_over_temperature")


def test_a_stored_change_that_no_longer_fits_the_file_is_dropped_with_error_14(site):
    site.start()
    site.bmsctl("set", "cell.max_v", "3.6")
    site.stop_daemon()
    site.configure(cell={"charge_v": 3.65})
    site.start_daemon()

    assert site.wait_fault("state_damaged")["rec_error"] == 14
    assert get(site, "CMAX")["value"] == 3.75
    site.wait_connected()


def test_a_task_in_words_is_the_task_word(site):
    words = {"follows": "soc", "on_when": "below", "threshold": 20, "off_on_errors": [1, 4]}
    site.start(opto1=words)
    assert json.loads(site.bmsctl("get", "OP1T", "--json").stdout)["rec_value"] == 0x24F80009

    site.bmsctl("set", "OP1T", str(0x63F80002))
    settings = json.loads(site.bmsctl("get", "opto1", "--json").stdout)["settings"]
    assert [setting["value"] for setting in settings] == ["current", "above", 20, 0, [2]]


def test_force_connect_closes_for_charge_only_and_opens_again(site):
    site.start("cell 1 1 reads 2.75")
    site.wait_fault("cell_under_voltage")
    site.wait_status(lambda status: not status["outputs"]["trouble"])
    site.wait_status(lambda status: "outputs_unavailable" not in fault_names(status))
    assert site.bmsctl("force-connect").returncode == 0

    closed = site.sim.find("positive closes")
    wait_for(lambda: any(data[2] for _, data in site.sim.frames(0x351, closed)), "a charge limit")
    opened = site.sim.find("positive opens", closed)
    assert all(data[4:6] == bytes(2) for _, data in site.sim.frames(0x351, until=opened))
    assert_refused(site, ["force-connect"], "less than a minute ago")


def test_a_reload_keeps_the_panel_and_a_dropped_string_as_they_are(site):
    site.connect(
        battery={"topology": "parallel"},
        units={"count": 2, "control": True},
        strings={"drop_faulty": True},
        outputs={"unit_enable": 3, "warning": 4, "relay1": 5},
    )
    site.sim.find("string 2 opens", site.sim.do("sensor 2 1 reads 60"))
    since = site.sim.catch_up()
    assert site.bmsctl("reload").returncode == 0
    site.sim.let_pass(6)

    for start in ("string", "unit_enable", "warning", "relay1", "positive"):
        assert not site.sim.marks(start, since)
    assert "string_dropped" in fault_names(site.status())
    assert "dropped" in site.bmsctl("status").stdout


def test_deep_sleep_outlives_a_restart(site):
    site.start("cell 1 1 reads 2.6", outputs={"unit_enable": 3})
    asleep = site.sim.find("unit_enable goes off")
    site.sim.do("cell 1 1 reads true")
    site.stop_daemon()
    site.start_daemon()
    site.sim.let_pass(2)
    assert not site.sim.marks("unit_enable goes on", asleep)

    wait_for(lambda: site.bmsctl("ack").returncode == 0, "the acknowledgement")
    site.wait_connected()
