"""The model's SOC and the early warning, in the running daemon."""

from pytest import approx

# The simulator's NMC cell rests at 3.60 V at 30 %, and 3.84 V at 60 %.
CELLS = {"battery": {"chemistry": "nmc", "capacity_ah": 100}}
MODEL = {"method": "model", "curve": "0:2.85 10:3.36 30:3.60 60:3.84 90:4.09 100:4.19"}


def learned(status):
    return status["soc_model"]["strings"][0]


def test_a_first_start_finds_the_soc_and_says_how_sure_it_is(site):
    status = site.connect("soc 30", soc=MODEL, cell={"charge_v": 4.19}, **CELLS)

    assert status["soc_percent"] == approx(30, abs=2)
    assert 0.5 < status["soc_sigma_percent"] < 4
    assert (status["soc_method"], status["soc_model"]["curve"]) == ("model", "owner")
    assert status["soh_measured"] is False


def test_counting_claims_no_sigma(site):
    status = site.connect(soc={"method": "rec"})
    assert (status["soc_sigma_percent"], status["soc_model"]) == (None, None)


def test_what_is_learned_survives_a_reload_and_a_restart(site):
    site.connect(soc=MODEL, **CELLS)
    site.sim.do("cell 1 7 resistance 3")

    for _ in range(3):
        site.sim.do("demand -40", "wait 2.5", "demand 0", "wait 2.5", "say stepped")
    assert site.wait_fault("cell_resistance")["cell"] == 7

    # The simulator's cells drop 70 mV at 1 C at once, and 35 mV more within a minute.
    before = site.wait_status(lambda status: learned(status)["cell_resistance_ohm"] > 0.7e-3)

    for interruption in (reload, restart):
        after = interruption(site)
        assert learned(after) == approx(learned(before), rel=0.1, abs=None)
        assert after["soc_percent"] == approx(before["soc_percent"], abs=1)
        assert after["units"][0]["resistance_ratios"][6] == approx(3, abs=0.7)
