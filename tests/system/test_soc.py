"""The model's SOC and the early warning, in the running daemon."""

from pytest import approx

from harness import fault_names, wait_for

# The simulator's NMC cell rests at 3.60 V at 30 %, and 3.84 V at 60 %.
CELLS = {"battery": {"chemistry": "nmc", "capacity_ah": 100}}
MODEL = {"method": "model", "curve": "0:2.85 10:3.36 30:3.60 60:3.84 90:4.09 100:4.19"}


def test_a_first_start_finds_the_soc_and_says_how_sure_it_is(site):
    status = site.connect("soc 30", soc=MODEL, cell={"charge_v": 4.19}, **CELLS)

    assert status["soc_percent"] == approx(30, abs=2)
    assert 0.5 < status["soc_sigma_percent"] < 8
    assert (status["soc_method"], status["soc_model"]["curve"]) == ("model", "owner")
    assert status["soh_measured"] is False
    assert status["soc_model"]["strings"][0]["capacity_ah"] == approx(100, abs=1)


def test_counting_claims_no_sigma(site):
    status = site.connect(soc={"method": "rec"})
    assert (status["soc_sigma_percent"], status["soc_model"]) == (None, None)


def test_a_loose_cell_is_named_and_not_forgotten_by_a_reload_or_a_restart(site):
    site.connect("cell 1 7 resistance 3", soc=MODEL, **CELLS)

    def is_named_after_a_load():
        site.sim.do("demand -40", "wait 2.5", "demand 0", "wait 2.5", "say the load has gone")
        return "cell_resistance" in fault_names(site.status())

    wait_for(is_named_after_a_load, "the warning", patience_s=180)
    before = site.status()
    assert [fault["cell"] for fault in before["faults"]] == [7]

    def assert_remembered():
        after = site.wait_status(lambda status: status["soc_percent"])
        assert after["soc_percent"] == approx(before["soc_percent"], abs=2)
        assert after["units"][0]["resistance_ratios"][6] > 1.5

    assert site.bmsctl("reload").returncode == 0
    assert_remembered()

    site.stop_daemon()
    site.start_daemon()
    assert_remembered()

    site.wait_fault("cell_resistance")
    assert site.bmsctl("set", "counters.accept_cells", "1").returncode == 0
    site.wait_status(lambda status: not status["faults"], "the warning to clear")


def test_a_reload_keeps_the_models_doubt(site):
    """From the count alone it would start again with a sigma of 3."""
    site.connect(soc={"method": "model"})
    assert site.status()["soc_sigma_percent"] > 10
    assert site.bmsctl("reload").returncode == 0
    assert site.status()["soc_sigma_percent"] > 10

    assert site.bmsctl("set", "counters.soc_percent", "55").returncode == 0
    assert site.status()["soc_percent"] == approx(55, abs=1)
