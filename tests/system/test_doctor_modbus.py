"""The doctor passes a Modbus module only if bmsd could read it."""

from modbus_replay import Replay, sealed
from test_modbus import doctor_until, lone

# 16 cells of 3.3 V, and zeros for all else.
JK = {"01 03 1200 0062": "01 03 C4" + "0CE4" * 16 + "0000" * 82}


class PartlyDeaf(Replay):
    def _answer(self, request):
        if request != sealed(bytes.fromhex("01 03 12D0 0017")):
            super()._answer(request)


def test_a_jk_that_ignores_the_read_of_its_further_sensors_fails(site):
    site.configure(**lone("jk-pb"))
    with PartlyDeaf(site.directory / "rs485", JK) as module:
        doctor_until(site, "unit 1, at address 1, does not answer")
    assert sealed(bytes.fromhex("01 03 1020 000E")) in module.requests
