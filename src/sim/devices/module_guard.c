/*
 * The protection in a Modbus module. The makers' documents name these trips and their flags, but
 * leave the thresholds to the pack's builder. The figures here are the simulator's own assumptions.
 */
#include "bmsd/sim/devices/modules.h"
#include "bmsd/sim/plant/plant.h"

#include <math.h>

/* Its thresholds lie this far outside those of a bmsd that is set up well. */
#define TRIP_ABOVE_CHARGE_V 0.10
#define TRIP_BELOW_MIN_V 0.20
#define RELEASE_V 0.20

#define COLD_TO_CHARGE_C (-5.0)
#define COLD_TO_DISCHARGE_C (-25.0)
#define HOT_TO_CHARGE_C 60.0
#define HOT_TO_DISCHARGE_C 65.0
#define RELEASE_C 5.0

/* As multiples of its rated current. */
#define OVERLOAD 1.25
#define SHORT_CIRCUIT 6.0

#define CURRENT_TRIPS                                                                              \
    (BIT(CAUSE_SHORT_CIRCUIT) | BIT(CAUSE_CHARGE_CURRENT) | BIT(CAUSE_DISCHARGE_CURRENT))

enum {
    GUARD_PERIOD_MS = 250,
    OVERLOAD_MS = 10000,
    RECOVERY_MS = 60000,
};

double sim_module_trip_v(const struct settings *settings)
{
    return settings->cell.charge_v + TRIP_ABOVE_CHARGE_V;
}

static void trip_or_release(struct sim_module *module, enum cause cause, double excess,
                            double hysteresis)
{
    if (excess > 0)
        module->tripped |= BIT(cause);
    else if (excess < -hysteresis)
        module->tripped &= ~BIT(cause);
}

static void guard_voltage(struct sim_module *module, const struct settings *settings,
                          struct cell_range cells)
{
    trip_or_release(module, CAUSE_HIGH_VOLTAGE, cells.highest_v - sim_module_trip_v(settings),
                    RELEASE_V);
    trip_or_release(module, CAUSE_LOW_VOLTAGE,
                    settings->cell.min_v - TRIP_BELOW_MIN_V - cells.lowest_v, RELEASE_V);
}

static void guard_temperature(struct sim_module *module, double cells_c)
{
    trip_or_release(module, CAUSE_COLD_TO_CHARGE, COLD_TO_CHARGE_C - cells_c, RELEASE_C);
    trip_or_release(module, CAUSE_COLD_TO_DISCHARGE, COLD_TO_DISCHARGE_C - cells_c, RELEASE_C);
    trip_or_release(module, CAUSE_HOT_TO_CHARGE, cells_c - HOT_TO_CHARGE_C, RELEASE_C);
    trip_or_release(module, CAUSE_HOT_TO_DISCHARGE, cells_c - HOT_TO_DISCHARGE_C, RELEASE_C);
}

static void trip_for_a_while(struct sim_module *module, enum cause cause, int64_t now_ms)
{
    module->tripped |= BIT(cause);
    module->recovers_ms = now_ms + RECOVERY_MS;
}

static void guard_current(struct sim_module *module, double current_a, int64_t now_ms)
{
    if (now_ms >= module->recovers_ms)
        module->tripped &= ~CURRENT_TRIPS;

    stopwatch_follow(&module->overload, fabs(current_a) > OVERLOAD * module->rated_a, now_ms);
    if (-current_a > SHORT_CIRCUIT * module->rated_a)
        trip_for_a_while(module, CAUSE_SHORT_CIRCUIT, now_ms);
    else if (stopwatch_reached(&module->overload, OVERLOAD_MS, now_ms))
        trip_for_a_while(module, current_a > 0 ? CAUSE_CHARGE_CURRENT : CAUSE_DISCHARGE_CURRENT,
                         now_ms);
}

void sim_module_guard(struct sim_module *module, const struct settings *settings,
                      const struct plant *plant, int address)
{
    /* A comparator watches the current all the time, while the cells are measured in turn. */
    if (!module->guards_only_voltage)
        guard_current(module, plant->strings[plant_string_of(plant, address)].current_a,
                      plant->now_ms);
    if (plant->now_ms - module->guarded_ms < GUARD_PERIOD_MS)
        return;

    module->guarded_ms = plant->now_ms;
    guard_voltage(module, settings, plant_cell_range(plant, address));
    if (!module->guards_only_voltage)
        guard_temperature(module, plant_unit_temperature_c(plant, address));
}
