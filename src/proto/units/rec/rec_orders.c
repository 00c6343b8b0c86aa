#include "bmsd/proto/units/rec/rec_orders.h"

/* What the unit is to blink: its own fault, or one of the whole battery. */
static int error_for(const struct core *core, int address)
{
    bool is_dropped = (core->strings.dropped & BIT(address)) != 0;
    const struct faults *faults =
        is_dropped ? &core->strings.states[address - 1].faults : &core->faults;
    enum fault_id worst = faults_worst(faults);

    if (worst == FAULT_COUNT)
        return 0;

    const struct evidence *evidence = &faults->states[worst].evidence;

    /* A unit that gave back the error it was shown would otherwise hold it for ever. */
    if (evidence->is_reported || (evidence->unit != 0 && evidence->unit != address))
        return 0;
    return fault_table[worst].rec_error;
}

/* Only what the owner has set: a default could undo a unit's own calibration. */
static bool is_passed_on(const struct rec_poller *poller, enum rec_query_id order,
                         const struct settings *settings, const char *key)
{
    /* A reset must reach the units too. */
    return setting_is_given(settings, setting_find(key)) || poller->passed[order][0] != '\0';
}

static void pass_on_settings(struct rec_poller *poller, const struct settings *settings)
{
    char text[REC_ARGUMENT_SIZE];

    if (is_passed_on(poller, REC_IOJA, settings, "units.shunt_coefficient")) {
        text_format(text, sizeof text, "%.8f", settings->units.shunt_coefficient);
        rec_poller_pass_on(poller, REC_IOJA, text);
    }
    if (is_passed_on(poller, REC_PRCT, settings, "precharge.time_s")) {
        text_format(text, sizeof text, "%.0f", ceil(settings->precharge.time_s));
        rec_poller_pass_on(poller, REC_PRCT, text);
    }
}

void rec_orders_update(struct rec_poller *poller, const struct core *core, int first_unit)
{
    const struct settings *settings = &core->settings;

    if (!settings->units.control)
        return;

    if (poller->passed_revision != core->settings_revision)
        pass_on_settings(poller, settings);
    poller->passed_revision = core->settings_revision;

    unsigned strings = core_strings_commanded(core);

    for (int address = 1; address <= poller->unit_count; address++) {
        int unit = first_unit + address - 1;

        rec_poller_order(poller, address, REC_MEAS, 0);
        rec_poller_order(poller, address, REC_BALV, (int)core->balancing.cells[unit - 1]);
        rec_poller_order(poller, address, REC_SHOW, error_for(core, unit));
        if (settings->strings.contactors)
            rec_poller_order(poller, address, REC_TYCO, (strings & BIT(unit)) != 0);
    }
}
