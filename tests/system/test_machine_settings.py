"""bmsd --check on what depends on the machine, and on CAN IDs that would clash."""

import subprocess

import pytest

from harness import BUILD, USUAL, config_text

SHARED = {"interface": "slcan:can"}
APART = {"interface": "can1"}
IVT = {"type": "ivt-s", **SHARED}
GEN1 = {"machine": "prohelion-gen1"}
GEN2 = {"machine": "prohelion-gen2"}
M48 = {"machine": "prohelion-48v"}


def check(tmp_path, changes):
    (tmp_path / "bmsd.conf").write_text(config_text(USUAL, changes))
    command = [BUILD / "bmsd", "--check", "--config", "bmsd.conf"]
    return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)


REFUSED = [
    # The relay module is node 10, and the inverter a Victron, both on the shared bus.
    ({**GEN1, "prohelion": SHARED, "units": {"count": 2}}, "the relay module and Prohelion's"),
    ({**GEN2, "prohelion": SHARED, "outputs": {"node": 31}}, "CAN ID 0x61F"),
    ({**GEN1, "prohelion": {**SHARED, "base_id": 0x350}}, "the inverter and Prohelion's frames"),
    ({**GEN1, "prohelion": {**SHARED, "base_id": 0x240}, "outputs": {"node": 5}}, "CAN ID 0x505"),
    ({"sensor": IVT, "outputs": {"node": 0x11}}, "the IVT-S would both use CAN ID 0x411"),
    ({"sensor": IVT, "outputs": {"node": 0x23}}, "CAN ID 0x523"),
    ({**GEN2, "prohelion": {**APART, "base_id": 0x500}, "sensor": {**IVT, **APART}}, "ID 0x511"),
    ({**GEN2, "prohelion": APART, "charger": {"protocol": "brusa-nlg5", **APART}}, "CAN ID 0x61"),
    ({**GEN1, "prohelion": {**APART, "base_id": 0x500}}, "0x505 is among the battery's own"),
    ({**GEN1, "prohelion": {**APART, "base_id": 0x700}}, "bootloader"),
    ({"sensor": {**IVT, "bitrate": 250000}}, "make them equal"),
    # Wiring
    (
        {
            **GEN2,
            "outputs": {"charge_positive": 3},
            "sensor": {**IVT, "charger_input": 2},
            "charger": {"protocol": "elcon", **APART},
        },
        "would never match the battery",
    ),
    ({**M48, "outputs": {"positive": None, "charge": 2}}, "needs outputs.discharge"),
    ({**M48, "outputs": {"charge": 3, "discharge": 4}}, "outputs.positive works only with"),
    ({"outputs": {"fan": 3}}, 'works only with machine = "prohelion-gen1"'),
    ({**GEN2, "prohelion": {"charge_method": "external"}}, "needs outputs.charge_positive"),
    ({**GEN2, "outputs": {"charge_positive_feedback": 3}}, "has no contactor"),
    ({"sensor": {**IVT, "battery_input": 1}}, "is the load's input"),
    ({"sensor": {"type": "iio", "load_path": "adc"}}, "sensor.scale_v is missing"),
    ({"sensor": IVT, "precharge": {"max_difference_v": 20}}, "use at most 14.2 V"),
]


@pytest.mark.parametrize("changes, message", REFUSED)
def test_these_are_refused(tmp_path, changes, message):
    result = check(tmp_path, changes)
    assert result.returncode == 1 and message in result.stderr, result.stderr


ACCEPTED = [
    {**GEN1, "prohelion": APART},
    {**GEN1, "prohelion": {**SHARED, "base_id": 0x400}, "sensor": IVT},
    {**M48, "prohelion": SHARED},
    {"prohelion": {**APART, "base_id": 0x600}},
    # Its RPDO2 would be 0x351, which a relay module has no use for.
    {"outputs": {"node": 0x51}},
]


@pytest.mark.parametrize("changes", ACCEPTED)
def test_these_are_accepted(tmp_path, changes):
    result = check(tmp_path, changes)
    assert (result.returncode, result.stderr) == (0, "")
