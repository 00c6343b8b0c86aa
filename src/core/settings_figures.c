/* Figures that follow from the settings. */
#include "bmsd/core/settings.h"

#include <math.h>

int per_unit_value(const struct per_unit *list, int address)
{
    return list->values[list->count == 1 ? 0 : address - 1];
}

int settings_series_cells(const struct settings *settings)
{
    int cells = 0;

    for (int address = 1; address <= settings->units.count; address++)
        cells += per_unit_value(&settings->units.cells, address);
    return cells;
}

double settings_max_charge_a(const struct settings *settings)
{
    return fmin(settings->battery.charge_rate_c * settings->battery.capacity_ah,
                settings->inverter.max_charge_a * settings->inverter.count);
}

double settings_max_discharge_a(const struct settings *settings)
{
    return fmin(settings->battery.discharge_rate_c * settings->battery.capacity_ah,
                settings->inverter.max_discharge_a * settings->inverter.count);
}

double settings_tolerated_flow_a(const struct settings *settings)
{
    return fmax(1, 0.01 * settings->battery.capacity_ah);
}

/* Over a failing bus, a module obeys only at its time-out, and its old inputs stand as long. */
double settings_feedback_delay_s(const struct settings *settings)
{
    bool on_module = settings->outputs.driver == OUTPUT_DRIVER_CANOPEN;

    return settings->outputs.feedback_time_s +
           (on_module ? settings->outputs.heartbeat_timeout_s : 0);
}

unsigned settings_feedback_wired(const struct settings *settings)
{
    return wired_set(settings->outputs.inputs, CONTACTOR_COUNT);
}

double settings_least_unit_timeout_s(const struct settings *settings)
{
    /* Requests and replies for the cells, the sensors and the board of a full unit. */
    const double exchanges_per_unit = 3;
    const double bits_per_unit = 10 * (91 + 59 + 31);

    /* Two lost replies are not yet a dead unit, and each retry waits for a round of the others. */
    const double rounds = 3;
    const double lost_replies_s = 2 * 0.35;

    double unit_s =
        bits_per_unit / settings->units.baud + exchanges_per_unit * settings->units.gap_ms / 1000;

    return fmax(3, ceil(rounds * settings->units.count * unit_s + lost_replies_s));
}
