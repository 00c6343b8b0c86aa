#include "bmsd/ctl/show.h"
#include "bmsd/ctl/show_charger.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static void begin_line(const char *label)
{
    printf("%-12s", label);
}

static void print_duration(double seconds)
{
    if (seconds < 2 * 60)
        printf("%.0f s", floor(seconds));
    else if (seconds < 2 * 3600)
        printf("%.0f min", floor(seconds / 60));
    else if (seconds < 2 * 86400)
        printf("%.0f h", floor(seconds / 3600));
    else
        printf("%.0f days", floor(seconds / 86400));
}

static void show_waits(const json_t *waits)
{
    for (size_t index = 0; index < json_array_size(waits); index++) {
        const json_t *wait = json_array_get(waits, index);
        double remaining_s = ceil(field_number(wait, "remaining_s"));

        begin_line("Waiting");
        if (remaining_s >= 60)
            printf("%.0f min ", floor(remaining_s / 60));
        if (!isnan(remaining_s))
            printf("%.0f s more: ", fmod(remaining_s, 60));
        puts(field_text(wait, "message"));
    }
}

static void show_battery(const json_t *status)
{
    double soc_percent = field_number(status, "soc_percent");
    double sigma_percent = field_number(status, "soc_sigma_percent");
    double voltage_v = field_number(status, "voltage_v");
    double current_a = field_number(status, "current_a");

    begin_line("Battery");
    if (isnan(soc_percent))
        printf("SOC unknown");
    else
        printf("SOC %.1f %%", soc_percent);
    if (!isnan(sigma_percent))
        printf(" ± %.1f", sigma_percent);

    if (isnan(voltage_v))
        printf(", voltage unknown");
    else
        printf(", %.2f V", voltage_v);

    if (isnan(current_a))
        printf(", current unknown");
    else if (fabs(current_a) < 0.05)
        printf(", no current");
    else
        printf(", %s at %.1f A", current_a > 0 ? "charging" : "discharging", fabs(current_a));
    putchar('\n');
}

static void show_history(const json_t *status)
{
    begin_line("History");
    printf("%shealth %.0f %% after %.0f cycles; ",
           field_is_true(status, "soh_measured") ? "measured " : "",
           field_number(status, "soh_percent"), field_number(status, "cycles"));
    print_duration(field_number(status, "since_full_s"));
    printf(" without a full charge%s\n",
           field_is_true(status, "full_charge_due") ? ", so one is due" : "");
}

static void print_cell(const json_t *cell)
{
    printf("%.3f V (cell %.0f of unit %.0f)", field_number(cell, "voltage_v"),
           field_number(cell, "cell"), field_number(cell, "unit"));
}

static void show_extremes(const json_t *status)
{
    const json_t *lowest = json_object_get(status, "lowest_cell");
    double coldest_c = field_number(json_object_get(status, "coldest_sensor"), "temperature_c");
    double hottest_c = field_number(json_object_get(status, "hottest_sensor"), "temperature_c");

    begin_line("Cells");
    if (json_is_object(lowest)) {
        print_cell(lowest);
        printf(" to ");
        print_cell(json_object_get(status, "highest_cell"));
        putchar('\n');
    } else {
        puts("unknown");
    }

    begin_line("Temperature");
    if (isnan(coldest_c))
        puts("unknown");
    else
        printf("%.1f to %.1f °C\n", coldest_c, hottest_c);
}

/* Ends a limit's line. A long cause has its figures on a line of their own. */
static void finish_with_cause(const char *cause, const char *clears_when)
{
    const size_t longest_on_one_line = 60;
    const char *colon = strstr(cause, ": ");

    if (colon != NULL && strlen(cause) > longest_on_one_line) {
        printf(" (%.*s:\n", (int)(colon - cause), cause);
        begin_line("");
        printf("%s)\n", colon + strlen(": "));
    } else {
        printf(" (%s)\n", cause);
    }

    /* A bmsd of an earlier release does not say. */
    if (clears_when[0] != '\0') {
        begin_line("");
        printf("until %s\n", clears_when);
    }
}

static void show_limits(const json_t *limits)
{
    const char *charge_cause = field_text(limits, "charge_explanation");
    const char *voltage_cause = field_text(limits, "charge_v_explanation");

    begin_line("Charge");
    printf("%.1f A up to %.1f V", field_number(limits, "charge_a"),
           field_number(limits, "charge_v"));
    finish_with_cause(charge_cause, field_text(limits, "charge_clears_when"));

    /* Near the top, one cause lowers both the current and the voltage. */
    if (voltage_cause[0] != '\0' && strcmp(voltage_cause, charge_cause) != 0) {
        begin_line("");
        printf("the voltage is lowered");
        finish_with_cause(voltage_cause, field_text(limits, "charge_v_clears_when"));
    }

    begin_line("Discharge");
    printf("%.1f A down to %.1f V", field_number(limits, "discharge_a"),
           field_number(limits, "discharge_v"));
    finish_with_cause(field_text(limits, "discharge_explanation"),
                      field_text(limits, "discharge_clears_when"));
}

static void show_contactors(const json_t *status)
{
    json_t *contactors = json_object_get(status, "contactors");
    const char *separator = "";
    const char *role = NULL;
    json_t *contactor = NULL;

    begin_line("Contactors");
    if (json_is_false(json_object_get(status, "can_disconnect")))
        printf("none: bmsd cannot disconnect, and only the units' own switches can");
    json_object_foreach(contactors, role, contactor) {
        const json_t *measured = json_object_get(contactor, "measured");
        bool commanded = field_is_true(contactor, "commanded");

        printf("%s%s %s", separator, role, commanded ? "on" : "off");
        if (json_is_boolean(measured))
            printf(" %s %s", json_is_true(measured) == commanded ? "and" : "BUT",
                   json_is_true(measured) ? "closed" : "open");
        separator = ", ";
    }
    putchar('\n');
}

/* Ends the line with the device's trouble, if it has any. */
static bool finish_with_trouble(const json_t *device)
{
    const char *trouble = field_text(device, "trouble");

    if (trouble[0] == '\0')
        return false;
    print_plain(trouble);
    putchar('\n');
    return true;
}

static void show_units(const json_t *status)
{
    const json_t *bus = json_object_get(status, "unit_bus");
    const json_t *units = json_object_get(status, "units");
    size_t answering = 0;

    for (size_t index = 0; index < json_array_size(units); index++)
        answering += field_is_true(json_array_get(units, index), "stale") ? 0 : 1;

    begin_line("Units");
    if (!finish_with_trouble(bus))
        printf("%zu of %zu live, %.0f time-outs; balancing is %s\n", answering,
               json_array_size(units), field_number(bus, "timeouts"),
               field_text(status, "balancing"));
}

static void show_strings(const json_t *status)
{
    const json_t *units = json_object_get(status, "units");

    if (isnan(field_number(json_array_get(units, 0), "soc_percent")))
        return;

    begin_line("Strings");
    for (size_t index = 0; index < json_array_size(units); index++) {
        const json_t *unit = json_array_get(units, index);

        if (index > 0)
            fputs(index % 4 == 0 ? "\n            " : "   ", stdout);
        printf("%zu: ", index + 1);
        if (field_is_true(unit, "dropped") || isnan(field_number(unit, "current_a")))
            printf("%s", field_is_true(unit, "dropped") ? "DROPPED" : "unknown");
        else
            printf("%.0f %% %+.1f A", field_number(unit, "soc_percent"),
                   field_number(unit, "current_a"));
    }
    puts(field_is_true(status, "string_contactors") ? "" : "   (no string contactors)");
}

static void show_inverter(const json_t *inverter)
{
    double heard_s = field_number(inverter, "heard_age_s");

    begin_line("Inverter");
    if (!json_is_object(inverter)) {
        puts("none");
        return;
    }

    printf("%s: ", field_text(inverter, "protocol"));
    if (finish_with_trouble(inverter))
        return;

    if (isnan(heard_s)) {
        puts("not heard from (some never answer)");
    } else {
        printf("last heard ");
        print_duration(heard_s);
        puts(" ago");
    }
}

static void show_outputs(const json_t *status)
{
    const json_t *outputs = json_object_get(status, "outputs");

    begin_line("Outputs");
    printf("%s: ", field_text(outputs, "driver"));
    if (!finish_with_trouble(outputs))
        printf("ready; the precharge is %s\n", field_text(status, "precharge"));
}

static void show_sensor(const json_t *sensor)
{
    double charger_v = field_number(sensor, "charger_v");

    if (!json_is_object(sensor))
        return;

    begin_line("Sensor");
    printf("%s: ", field_text(sensor, "type"));
    if (finish_with_trouble(sensor))
        return;

    printf("the load is at %.1f V", field_number(sensor, "load_v"));
    if (!isnan(charger_v))
        printf(", and the charge port at %.1f V", charger_v);
    putchar('\n');
}

static void print_commander(const json_t *command)
{
    const char *source = field_text(command, "source");

    if (strcmp(source, "bmsctl") == 0)
        printf("%s, from bmsctl\n", field_text(command, "goal"));
    else if (source[0] != '\0')
        puts(strcmp(source, "can") == 0 ? "from the controller on CAN" : source);
    else
        puts("none; `bmsctl connect` gives one");
}

static void show_prohelion(const json_t *status)
{
    const json_t *prohelion = json_object_get(status, "prohelion");
    const json_t *names = json_object_get(prohelion, "event_names");

    if (json_is_object(json_object_get(status, "command"))) {
        begin_line("Command");
        print_commander(json_object_get(status, "command"));
    }

    if (names != NULL) {
        begin_line("Events");
        printf("0x%06X", (unsigned)field_number(prohelion, "events"));
        for (size_t index = 0; index < json_array_size(names); index++)
            printf(" %s", json_string_value(json_array_get(names, index)));
        putchar('\n');
    }

    if (field_text(prohelion, "trouble")[0] != '\0') {
        begin_line("Telemetry");
        finish_with_trouble(prohelion);
    }
}

static void show_fault(const json_t *fault)
{
    double rec_error = field_number(fault, "rec_error");

    printf("\n%s %s", field_is_true(fault, "opens") ? "FAULT" : "WARNING",
           field_text(fault, "name"));
    if (!isnan(rec_error))
        printf(" (error %.0f)", rec_error);
    printf("%s%s, for ", field_is_true(fault, "critical") ? ", critical" : "",
           field_is_true(fault, "latched") ? ", latched" : "");
    print_duration(field_number(fault, "age_s"));

    printf("\n  Cause:   %s\n  Clears:  when %s\n  Remedy:  %s\n", field_text(fault, "message"),
           field_text(fault, "clears_when"), field_text(fault, "remedy"));
    if (field_number(fault, "clears_in_s") > 0) {
        printf("  Wait:    another ");
        print_duration(ceil(field_number(fault, "clears_in_s")));
        putchar('\n');
    }
}

static void show_faults(const json_t *faults)
{
    for (size_t index = 0; index < json_array_size(faults); index++)
        show_fault(json_array_get(faults, index));
}

void show_status(const json_t *status)
{
    const json_t *faults = json_object_get(status, "faults");
    const json_t *pending = json_object_get(status, "pending_faults");

    begin_line("State");
    printf("%s%s, for ", field_text(status, "state"),
           field_is_true(status, "forced") ? " (forced)" : "");
    print_duration(field_number(status, "state_age_s"));
    putchar('\n');

    show_waits(json_object_get(status, "waits"));
    show_prohelion(status);
    show_battery(status);
    show_history(status);
    show_extremes(status);
    show_limits(json_object_get(status, "limits"));
    show_contactors(status);
    show_units(status);
    if (!show_rack(status))
        show_strings(status);
    show_inverter(json_object_get(status, "inverter"));
    show_charger(status);
    if (!json_is_false(json_object_get(status, "can_disconnect")))
        show_outputs(status);
    show_sensor(json_object_get(status, "sensor"));

    for (size_t index = 0; index < json_array_size(pending); index++) {
        begin_line("Watching");
        puts(field_text(json_array_get(pending, index), "message"));
    }

    if (json_array_size(faults) == 0) {
        begin_line("Faults");
        puts("none");
    }
    show_faults(faults);
}

void show_ack(const json_t *outcome)
{
    const json_t *cleared = json_object_get(outcome, "cleared");
    const json_t *faults = json_object_get(outcome, "faults");

    for (size_t index = 0; index < json_array_size(cleared); index++)
        printf("Cleared %s.\n", json_string_value(json_array_get(cleared, index)));
    if (field_is_true(outcome, "ended_back_off"))
        puts("Ended the wait after repeated trips.");
    else if (json_array_size(cleared) == 0)
        puts("Nothing was cleared.");

    if (json_array_size(faults) > 0)
        puts("Still active:");
    show_faults(faults);
}

void show_command(const json_t *outcome)
{
    begin_line("Command");
    print_commander(json_object_get(outcome, "command"));
    begin_line("State");
    printf("%s; `bmsctl status --watch` follows it\n", field_text(outcome, "state"));
    show_faults(json_object_get(outcome, "faults"));
}
