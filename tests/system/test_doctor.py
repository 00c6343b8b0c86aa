"""bmsctl doctor on ptys. The virtual machine covers the kernel's own devices."""

import pwd

import pytest

from harness import PATIENCE_S, USUAL, config_text, wait_for


def doctor(site):
    result = site.bmsctl("doctor", "--config", "bmsd.conf")
    print(result.stdout)
    return result


def doctor_until(site, *findings):
    """The doctor asks once, and on a busy machine the far end can miss its moment."""

    def examine():
        result = doctor(site)
        return result if all(finding in result.stdout for finding in findings) else None

    return wait_for(examine, findings, 5 * PATIENCE_S)


def failures(result):
    """Where the package is installed, its user is rightly found unable to open the test's ptys."""
    is_installed = any(user.pw_name == "bmsd" for user in pwd.getpwall())
    lines = [line for line in result.stdout.splitlines() if line.startswith("failed")]
    return [line for line in lines if not (is_installed and "permissions" in line)]


@pytest.mark.parametrize("is_running", [False, True])
def test_a_sound_installation_passes_and_no_relay_is_switched(site, is_running):
    site.configure()
    site.start_sim()
    if is_running:
        site.start_daemon()
        site.wait_connected()
        findings = ["unit 1 answers at 115200 baud", "the relay module is set up"]
    else:
        unit = "unit 1 answers at 115200 baud, with 16 cells and 3 sensors"
        findings = [unit, "the relay module answers"]
    result = doctor_until(site, *findings)

    assert failures(result) == []
    if not is_running:
        sent = {site.sim.trace[mark][1] for mark in site.sim.marks("can ")}
        assert sent == {"can 35E#5245432D424D5300", "can 60A#4000100000000000"}


def test_units_at_another_rate_and_address_are_found(site):
    (site.directory / "far.conf").write_text(config_text(USUAL, {"units": {"baud": 56000}}))
    site.start_sim("unit 1 silent", "unit 3 works", "module unplugged", config="far.conf")
    site.configure()
    result = doctor_until(site, "unit 3 answers at 56000 baud, with 16 cells")

    assert result.returncode == 1
    assert "set units.baud = 56000" in result.stdout
    assert "unit 1 does not answer" in result.stdout
    assert "no relay module answers as node 10" in result.stdout


def test_a_bad_file_and_absent_devices_are_named(site):
    site.configure(units={"cels": 16})
    assert "did you mean units.cells" in failures(doctor(site))[0]
    site.configure()
    assert "rs485: No such file" in doctor(site).stdout
