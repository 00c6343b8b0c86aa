#include "bmsd/core/limits.h"

static double inverter_rating_a(const struct settings *settings, enum direction direction)
{
    return direction == DIRECTION_CHARGE ? settings->inverter.max_charge_a
                                         : settings->inverter.max_discharge_a;
}

static struct current_limit configured_limit(const struct settings *settings,
                                             enum direction direction)
{
    double current_a = direction == DIRECTION_CHARGE ? settings_max_charge_a(settings)
                                                     : settings_max_discharge_a(settings);
    double inverters_a = inverter_rating_a(settings, direction) * settings->inverter.count;

    return (struct current_limit){
        .current_a = current_a,
        .reason = is_below(current_a, inverters_a) ? LIMIT_BATTERY_RATE : LIMIT_INVERTER_RATING,
    };
}

static struct current_limit decide_current(const struct settings *settings,
                                           const struct fault_effects *effects,
                                           const struct interlock *interlock,
                                           enum direction direction)
{
    if (effects->forbidden & BIT(direction))
        return (struct current_limit){0, LIMIT_FAULT, effects->forbidden_by[direction]};
    if (interlock->draining.running)
        return (struct current_limit){.reason = LIMIT_DISCONNECTING};
    if (interlock->resistor_on.running)
        return (struct current_limit){.reason = LIMIT_PRECHARGING};

    /* Open for a cell voltage, the REC master goes on offering the direction that would help. */
    if (!interlock_is_connected(interlock) && !effects->opens)
        return (struct current_limit){.reason = LIMIT_DISCONNECTED};

    return configured_limit(settings, direction);
}

struct limits limits_decide(const struct settings *settings, const struct fault_effects *effects,
                            const struct interlock *interlock, double charge_v)
{
    struct limits limits = {
        .charge_v = charge_v,
        .discharge_v = settings_series_cells(settings) * settings->cell.empty_v,
    };

    for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++)
        limits.currents[direction] = decide_current(settings, effects, interlock, direction);
    return limits;
}

const char *limit_reason_name(const struct current_limit *limit)
{
    static const char *const names[] = {
        [LIMIT_BATTERY_RATE] = "battery_rate",   [LIMIT_INVERTER_RATING] = "inverter_rating",
        [LIMIT_DISCONNECTED] = "disconnected",   [LIMIT_PRECHARGING] = "precharging",
        [LIMIT_DISCONNECTING] = "disconnecting",
    };

    return limit->reason == LIMIT_FAULT ? fault_table[limit->fault].name : names[limit->reason];
}

void limit_explain(const struct limits *limits, enum direction direction,
                   const struct settings *settings, const struct faults *faults, char *text,
                   size_t size)
{
    const struct current_limit *limit = &limits->currents[direction];
    const struct fault *fault = &fault_table[limit->fault];
    double capacity_ah = settings->battery.capacity_ah;

    switch (limit->reason) {
    case LIMIT_BATTERY_RATE:
        text_format(text, size, "the battery's rate: %g C of %g Ah", limit->current_a / capacity_ah,
                    capacity_ah);
        break;
    case LIMIT_INVERTER_RATING:
        text_format(text, size, "the inverter's rating: %d x %g A", settings->inverter.count,
                    inverter_rating_a(settings, direction));
        break;
    case LIMIT_FAULT:
        fault_phrase(fault, fault->report, &faults->states[limit->fault].evidence, text, size);
        break;
    case LIMIT_DISCONNECTED:
        text_format(text, size, "the contactors are open");
        break;
    case LIMIT_PRECHARGING:
        text_format(text, size, "the precharge resistor cannot carry a load");
        break;
    case LIMIT_DISCONNECTING:
        text_format(text, size, "the contactors are about to open");
        break;
    }
}
