"""Runs the exhaustive check in tests/safety/, and shows that it fails without each rule."""

import re
import subprocess

import pytest

from harness import BUILD, ROOT

CHECK = BUILD / "tests/safety/safety-check"
LIBRARY = BUILD / "tests/safety/libsafety.a"
SUBJECTS = subprocess.run([CHECK, "?"], capture_output=True, text=True).stdout.split()

INTERLOCK = "src/core/contactors/interlock.c"
SWITCHING = "src/core/contactors/switching.c"
LIMITS = "src/core/limits/limits.c"
FAULTS = "src/core/faults/faults.c"
GEN1 = "src/core/contactors/machines/prohelion_gen1.c"
M48 = "src/core/contactors/machines/prohelion_48v.c"

# Each removal: the file, its text, what takes its place, who is explored, and what they must find.
REMOVALS = {
    "nothing closes unless all is fit": (
        INTERLOCK, "!inputs->may_close || inputs->must_open ||", "",
        "rec-measured", "rule 1: a precharge goes on",
    ),
    "no switch closes unless all is fit": (
        INTERLOCK, "!inputs->may_close || !inputs->feedback_agrees", "!inputs->feedback_agrees",
        "48v", "rule 1: a contactor closes on unsound",
    ),
    "no switch closes beside a weld": (
        INTERLOCK, "!inputs->may_close || !inputs->feedback_agrees", "!inputs->may_close",
        "48v", "rule 1: a contactor closes while another",
    ),
    "no precharge begins beside a weld": (
        INTERLOCK, "inputs->feedback_agrees && has_cooled", "has_cooled",
        "gen1", "rule 1: a contactor closes while another",
    ),
    "stale readings count": (
        SWITCHING, "inputs->is_ready &&", "",
        "gen2-external", "rule 1: a contactor closes on unsound",
    ),
    "a fault in its delay counts": (
        FAULTS, "state->present.running && fault->opens", "false",
        "rec", "rule 1: a contactor closes on unsound",
    ),
    "a pole waits for the precharge": (
        INTERLOCK, "if (interlock_is_precharged(", "if (true || interlock_is_precharged(",
        "any-two-way", "rule 2: a pole closes without",
    ),
    "a timed precharge takes its time": (
        INTERLOCK, "seconds_to_ms(settings->precharge.time_s)", "3999",
        "any-two-way", "rule 2: a pole closes without",
    ),
    "a measured precharge is measured": (
        INTERLOCK, "&& inputs->is_matched", "",
        "gen1-measured", "rule 2: a pole closes without",
    ),
    "a precharge starts over when a contact drops": (
        INTERLOCK, "agrees && is_precharging(commanded)", "is_precharging(commanded)",
        "rec", "rule 2: a pole closes without",
    ),
    "discharge returns through the resistor": (
        INTERLOCK, "if (interlock->commanded & BIT(CONTACTOR_DISCHARGE)) "
        "return due & BIT(CONTACTOR_CHARGE);",
        "if (interlock->commanded & POLES) return due;",
        "48v", "rule 2: a pole closes without",
    ),
    "one circuit at a time": (
        INTERLOCK, "proposed & (is_port ? PORT_PATH : ~PORT_PATH)", "proposed",
        "any-two-way", "rule 2: the load and the charge port",
    ),
    "the resistor's time is bounded": (
        INTERLOCK, "|| interlock_resistor_is_overdue(interlock, settings, now_ms)", "",
        "rec", "rule 3: the resistor stays in",
    ),
    "the resistor cools": (
        INTERLOCK, "&& has_cooled", "",
        "48v", "rule 3: the resistor has not cooled",
    ),
    "three tries latch": (
        INTERLOCK, "&& has_tries_left", "",
        "rec", "rule 3: a fourth try",
    ),
    "a failed try counts": (
        INTERLOCK, "interlock->failed_precharges++;", ";",
        "gen1", "rule 3: a fourth try",
    ),
    "only a short counts": (
        INTERLOCK, "&& inputs->looks_shorted", "",
        "rec-measured", "rule 3: a try that does not look like a short",
    ),
    "only a lasting connection makes up for tries": (
        INTERLOCK, "FAILURES_RESET_AFTER_MS = 60000", "FAILURES_RESET_AFTER_MS = 0",
        "rec", "rule 3: a fourth try",
    ),
    "the inverter is idle first": (
        INTERLOCK, "inputs->is_idle &&", "",
        "rec", "rule 3: the resistor goes in",
    ),
    "a forbidden direction's switch": (
        INTERLOCK, "& ~interlock_switches_for(inputs->switches_to_open)", "",
        "48v", "rule 4: a switch closes",
    ),
    "that switch opens": (
        INTERLOCK, "if (has_waited(decision, shutting, is_drained))",
        "if (decision->inputs->switches_to_open != BIT(direction) "
        "&& has_waited(decision, shutting, is_drained))",
        "48v", "rule 4: a switch stays closed",
    ),
    "a forbidden direction's limit": (
        LIMITS, "if (effects->zero_limits & BIT(direction))", "if (false)",
        "rec", "rule 4: a direction that is forbidden",
    ),
    "no current during a precharge": (
        LIMITS, "if (interlock->resistor_on.running)", "if (false)",
        "rec", "rule 4: a limit is above zero",
    ),
    "a critical fault opens at once": (
        INTERLOCK, "|| inputs->must_open_now", "",
        "gen2-external", "rule 5: a critical fault",
    ),
    "nothing excuses a critical voltage": (
        FAULTS, "&& state->verdict != VERDICT_CRITICAL", "",
        "rec", "rule 1: a contactor closes on unsound",
    ),
    "a fault opens whatever is proposed": (
        INTERLOCK, "inputs->must_open || is_unwanted", "is_unwanted",
        "any-two-way", "rule 5: an ordinary opening does not send zero",
    ),
    "an ordinary opening drains": (
        INTERLOCK, "is_drained ? 0 : longest_s", "0",
        "gen1", "rule 5: a pole opens without",
    ),
    "but not for ever": (
        INTERLOCK, "is_drained ? 0 : longest_s", "is_drained ? 0 : 1e6",
        "gen1", "rule 5: an opening is overdue",
    ),
    "a fault ends the wait for a charger": (
        INTERLOCK, "&& !decision->inputs->must_open", "",
        "any-two-way", "rule 5: an opening is overdue",
    ),
    "the warning is given in full": (
        INTERLOCK, "fmax(settings->opening.warning_s,", "fmax(0,",
        "rec", "rule 5: a pole opens without",
    ),
    "zero limits go out first": (
        LIMITS, "interlock->draining.running ||", "",
        "rec", "rule 5: an ordinary opening does not send zero",
    ),
    "a try waits for the back-off": (
        INTERLOCK, "&& !inputs->backs_off", "",
        "gen2-external", "rule 9: a try begins",
    ),
    "so does the charge switch": (
        INTERLOCK, "inputs->charge_backs_off ?", "false ?",
        "48v", "rule 9: the charge switch closes",
    ),
    "a back-off delays no opening": (
        INTERLOCK, "|| inputs->must_open_now", "|| (inputs->must_open_now && !inputs->backs_off)",
        "rec", "rule 5: a critical fault",
    ),
    "the 48V lets go": (
        M48, "{ENABLED_STATES, INIT, .without", "{0, INIT, .without",
        "48v-contactor", "obedience",
    ),
    "a way out of Gen1's error": (
        GEN1, ".with = SIGNAL_SCANNED | SIGNAL_KEY_OFF", ".with = SIGNAL_FUEL_DOOR",
        "gen1", "recovery",
    ),
    "a way back to discharging": (
        M48, ".with = SIGNAL_LACKS_DISCHARGE", ".with = SIGNAL_FUEL_DOOR",
        "48v", "recovery",
    ),
}


def test_the_manual_lists_every_subject():
    listed = re.findall(r"^\| `([\w-]+)` \|", (ROOT / "docs/safety.md").read_text(), re.MULTILINE)
    assert len(SUBJECTS) > 4 and listed == SUBJECTS


@pytest.mark.parametrize("subject", SUBJECTS)
def test_the_rules_hold_in_as_many_states_as_the_manual_says(subject):
    result = subprocess.run([CHECK, subject], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout

    states, inputs = re.search(r"(\d+) states .* (\d+) inputs", result.stdout).groups()
    row = rf"\| `{subject}` \|.*\| {int(states):,} \| {int(inputs):,} \|"
    assert re.search(row, (ROOT / "docs/safety.md").read_text()), result.stdout


@pytest.mark.parametrize("rule", REMOVALS)
def test_the_check_fails_without(rule, tmp_path):
    path, text, replacement, subject, finding = REMOVALS[rule]
    pattern = r"\s+".join(map(re.escape, text.split()))
    source, count = re.subn(pattern, replacement, (ROOT / path).read_text())
    assert count == 1, f"{path} has that text {count} times"

    (tmp_path / "altered.c").write_text(source)
    compiler = ["cc", "-O1", "-w", "-I", ROOT / "include", "-o", "check"]
    subprocess.run([*compiler, "altered.c", LIBRARY, "-lm"], cwd=tmp_path, check=True)

    result = subprocess.run([tmp_path / "check", subject], capture_output=True, text=True)
    assert result.returncode == 1
    assert f"BROKEN {finding}" in result.stdout
