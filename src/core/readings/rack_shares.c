/* Modules in parallel share a current by their resistances and their SOCs, not by their limits. */
#include "bmsd/core/readings/pack.h"

/* A current is steady while it stays within the larger of these. */
#define STEADY_WITHIN_SHARE 0.1
#define STEADY_WITHIN_A 0.5

/* Below this mean current, the shunts' errors and the currents between modules hide the shares. */
#define COMPARABLE_CURRENT_C 0.02

/* The shares drift as the modules fill, so the busiest is kept this far inside its limit. */
#define MARGIN_SHARE 0.03

enum {
    /* A module measures once a second, so a reading any sooner may be from before a step. */
    SETTLING_MS = 1250
};

struct context {
    struct pack *pack;
    const struct settings *settings;
    int64_t now_ms;
};

/* NaN for a module whose readings are not used. */
static double flow_a(const struct context *context, int address, enum direction direction)
{
    double current_a =
        pack_live_current_a(context->pack, context->settings, address, context->now_ms);

    if (context->pack->rack.units[address - 1].invalid_readings != 0)
        return NAN;
    return direction == DIRECTION_CHARGE ? current_a : -current_a;
}

/* The modules are read in turn, so their currents can be compared only while none is moving. */
static bool follow_steadiness(const struct context *context)
{
    struct rack *rack = &context->pack->rack;
    int64_t oldest_ms = FAR_AHEAD_MS;

    for (int address = 1; address <= settings_strings(context->settings); address++) {
        struct rack_unit *unit = &rack->units[address - 1];
        double current_a = flow_a(context, address, DIRECTION_CHARGE);

        if (isnan(current_a))
            continue;
        if (is_above(fabs(current_a - unit->steady_a),
                     fmax(STEADY_WITHIN_A, STEADY_WITHIN_SHARE * fabs(current_a)))) {
            unit->steady_a = current_a;
            rack->steady_since_ms = context->now_ms;
        }
        oldest_ms = earlier(oldest_ms,
                            pack_measurement(context->pack, address, QUANTITY_CURRENT)->read_at_ms);
    }
    return oldest_ms - rack->steady_since_ms >= SETTLING_MS;
}

/* Of the modules that the limit counts on. */
static double mean_flow_a(const struct context *context, enum direction direction)
{
    double sum_a = 0;
    int count = 0;

    for (int address = 1; address <= settings_strings(context->settings); address++) {
        const struct rack_unit *unit = &context->pack->rack.units[address - 1];
        double own_a = flow_a(context, address, direction);

        if (!isnan(own_a) && !(unit->open & BIT(direction)) && !unit->is_idle) {
            sum_a += fmax(own_a, 0);
            count++;
        }
    }
    return count > 1 ? sum_a / count : 0;
}

/*
 * At a small current, what flows between the modules exaggerates their shares. So a share counts
 * for more than before only once it has taken the module past its limit.
 */
static void measure(const struct context *context, enum direction direction)
{
    const struct settings *settings = context->settings;
    double mean_a = mean_flow_a(context, direction);

    if (!is_above(mean_a, COMPARABLE_CURRENT_C * settings->battery.capacity_ah))
        return;

    for (int address = 1; address <= settings_strings(settings); address++) {
        double *excess = &context->pack->rack.units[address - 1].excess_share[direction];
        double own_a = flow_a(context, address, direction);
        double measured = fmax((1 + MARGIN_SHARE) * own_a / mean_a - 1, 0);
        double most_a = rack_unit_most_a(context->pack, settings, address, direction);

        if (!isnan(own_a) && most_a > 0 && (measured < *excess || is_above(own_a, most_a)))
            *excess = measured;
    }
}

void rack_measure_shares(struct pack *pack, const struct settings *settings, int64_t now_ms)
{
    const struct context context = {pack, settings, now_ms};

    if (!follow_steadiness(&context))
        return;

    for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++)
        measure(&context, direction);
}
