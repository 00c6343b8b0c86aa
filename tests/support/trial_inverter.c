#include "trial_inverter.h"

#include "bmsd/sim/plant/plant.h"
#include "bmsd/sim/random.h"

static double tenths_down(double value)
{
    return floor(value * 10 + 1e-6) / 10;
}

struct told_limits told_limits_of(const struct limits *limits)
{
    return (struct told_limits){
        .charge_a = tenths_down(limits->currents[DIRECTION_CHARGE].current_a),
        .charge_v = tenths_down(limits->charge_v),
        .discharge_a = tenths_down(limits->currents[DIRECTION_DISCHARGE].current_a),
    };
}

/* A charger that holds back leaves the load to the battery. */
static double allowed_charge_a(const struct trial_inverter *inverter, struct told_limits limits,
                               const struct trial_battery *battery, double load_a)
{
    double to_limit_a =
        (limits.charge_v + inverter->kind.offset_v - battery->idle_v) / battery->ohm;

    switch (inverter->kind.obedience) {
    case OBEYS_CURRENT:
        return fmin(limits.charge_a, inverter->rating_a);
    case OBEYS_VOLTAGE:
        return clamp(to_limit_a, -load_a, inverter->rating_a);
    case OBEYS_BOTH:
        return clamp(to_limit_a, -load_a, fmin(limits.charge_a, inverter->rating_a));
    case OBEYS_BOTH_AND_EXPORTS:
        return clamp(to_limit_a, -inverter->rating_a, fmin(limits.charge_a, inverter->rating_a));
    default:
        return inverter->rating_a;
    }
}

double trial_inverter_advance(struct trial_inverter *inverter, struct told_limits limits,
                              const struct trial_battery *battery, double sun_a, double load_a)
{
    const struct inverter_kind *kind = &inverter->kind;
    const int slots = LENGTH_OF(inverter->heard);
    int delay_s = kind->is_sluggish ? 1 : kind->lag_s;

    inverter->heard[inverter->seconds % slots] = limits;
    inverter->seconds++;
    if (inverter->seconds <= delay_s)
        return 0;

    struct told_limits obeyed = inverter->heard[(inverter->seconds - 1 - delay_s) % slots];
    double charge_a = allowed_charge_a(inverter, obeyed, battery, fmin(load_a, obeyed.discharge_a));
    double discharge_a = fmin(obeyed.discharge_a, inverter->rating_a);

    if (kind->is_sluggish) {
        charge_a = approach(inverter->charge_a, charge_a, kind->lag_s, 1);
        discharge_a = approach(inverter->discharge_a, discharge_a, kind->lag_s, 1);
    }
    inverter->charge_a = charge_a;
    inverter->discharge_a = discharge_a;
    return fmin(fmax(sun_a - load_a, -discharge_a), charge_a);
}

double sky_advance(struct sky *sky)
{
    if (sky->seconds_left-- == 0) {
        sky->is_sunny = !sky->is_sunny;
        sky->seconds_left = (int)random_between(&sky->random, 20, 300);
        sky->edge_s = random_between(&sky->random, 0.2, 8);
        sky->heading_for = sky->is_sunny ? 0 : random_between(&sky->random, 0.4, 1);
    }
    sky->shade = approach(sky->shade, sky->heading_for, sky->edge_s, 1);
    return 1 - sky->shade;
}
