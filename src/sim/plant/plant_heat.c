/*
 * Heat in the conductors, the contactors and the precharge resistor. Each is one mass that cools
 * to its surroundings. The figures are the simulator's own assumptions.
 */
#include "bmsd/sim/plant/plant.h"

#include <math.h>

/* The installer sizes the power path a quarter above the largest current that is configured. */
#define RATED_OVER_MAXIMUM 1.25

/* The resistor survives three whole tries into a short circuit, with a second to spare in each. */
#define SURVIVED_TRIES 3
#define SPARE_S 1.0
#define FULL_OVER_HALF_FULL_V 1.15

static const struct {
    const char *name;
    double time_constant_s;
    double rated_rise_k; /* at `rated_a`, in the end */
    double limit_k;
} parts[PART_COUNT] = {
    [PART_CONDUCTORS] = {"conductors", 300, 45, 135},
    [PART_CONTACTORS] = {"contactors", 120, 50, 125},
    [PART_RESISTOR] = {"precharge resistor", 100, .limit_k = 250},
};

const char *hot_part_name(enum hot_part part)
{
    return parts[part].name;
}

void plant_init_heat(struct plant *plant, const struct settings *settings)
{
    double full_v = FULL_OVER_HALF_FULL_V * plant->idle_v;
    double try_s = settings_precharge_s(settings) + SPARE_S;

    plant->heat = (struct plant_heat){
        .rated_a =
            RATED_OVER_MAXIMUM * fmax(fmax(settings_max_charge_a(settings, plant->string_count), 1),
                                      settings_max_discharge_a(settings, plant->string_count)),
        .resistor_j = SURVIVED_TRIES * try_s * full_v * full_v / plant->precharge_ohm,
    };
}

static void warm(struct plant_heat *heat, enum hot_part part, double final_rise_k, double elapsed_s)
{
    heat->rise_k[part] =
        approach(heat->rise_k[part], final_rise_k, parts[part].time_constant_s, elapsed_s);
}

void plant_run_heat(struct plant *plant, double resistor_a, double elapsed_s)
{
    struct plant_heat *heat = &plant->heat;
    double loading = plant->current_a * plant->current_a / (heat->rated_a * heat->rated_a);
    double resistor_w = resistor_a * resistor_a * plant->precharge_ohm;
    double kelvins_per_joule = parts[PART_RESISTOR].limit_k / heat->resistor_j;

    warm(heat, PART_CONDUCTORS, loading * parts[PART_CONDUCTORS].rated_rise_k, elapsed_s);
    warm(heat, PART_CONTACTORS, loading * parts[PART_CONTACTORS].rated_rise_k, elapsed_s);
    warm(heat, PART_RESISTOR, resistor_w * parts[PART_RESISTOR].time_constant_s * kelvins_per_joule,
         elapsed_s);
}

bool plant_is_overheated(const struct plant *plant, enum hot_part part)
{
    return plant->heat.rise_k[part] > parts[part].limit_k;
}
