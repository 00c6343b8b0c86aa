"""Decodes bmsd's CAN frames with canmatrix."""

from pathlib import Path

import canmatrix
import canmatrix.formats

from harness import wait_for

DATABASE = canmatrix.formats.loadp_flat(str(Path(__file__).with_name("low_voltage.dbc")))


def decode(can_id, data, database=DATABASE):
    layout = database.frame_by_id(canmatrix.ArbitrationId(can_id))
    signals = layout.decode(data.ljust(layout.size, b"\0"))
    return {name: float(signal.phys_value) for name, signal in signals.items()}


def wait_frame(sim, can_id, since, holds=lambda signals: True):
    """The mark and the signals of the first frame after `since` for which `holds` is true."""

    def find():
        decoded = ((mark, decode(can_id, data)) for mark, data in sim.frames(can_id, since))
        return next(((mark, signals) for mark, signals in decoded if holds(signals)), None)

    return wait_for(find, f"a fitting frame {can_id:03X}")


def currents(signals):
    return signals["ChargeCurrent"], signals["DischargeCurrent"]


def wait_limits(sim, since, charge_a, discharge_a):
    return wait_frame(sim, 0x351, since, lambda s: currents(s) == (charge_a, discharge_a))[0]


def raised(signals):
    """1 is "raised" both in a pair of 0x35A and in a flag of 0x359."""
    return {name for name, value in signals.items() if value == 1 and name != "Modules"}
