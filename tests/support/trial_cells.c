#include "trial_cells.h"

#include "bmsd/sim/plant/plant.h"
#include "bmsd/sim/random.h"

#include <math.h>

#define BALANCING_A 0.9

#define DIFFUSION_SHARE 0.5
#define DIFFUSION_S 30.0
#define SLOW_DIFFUSION_S 300.0
#define HIGH_PLATEAU_V 0.03

/*
 * At C/3, the A123 cell reaches 3.6 V about 1.1 % of its charge sooner than at C/30. That is the
 * charge of two minutes, and the current then dies away in about as long.
 */
#define SURFACE_LEAD_S 120.0
#define SURFACE_S 100.0

struct point {
    double soc;
    double rest_v;
};

/*
 * Rounded from slow tests, by the charging branch in the upper half and the other in the lower. The
 * outer points carry the slope on. Both data sets are CC BY 4.0: an A123 26650 by A. Kawakita de
 * Souza, doi:10.17632/p8kf893yv3.1, and an LG 18650HG2 by P. Kollmeyer, C. Vidal, M. Naguib and
 * M. Skells, doi:10.17632/cp3473x7xv.3.
 */
/* clang-format off */
static const struct point measured_lfp[] = {
    {-0.01, 1.200}, {0.000, 2.000}, {0.005, 2.442}, {0.010, 2.664}, {0.020, 2.830}, {0.030, 2.922},
    {0.050, 3.040}, {0.100, 3.178}, {0.300, 3.246}, {0.500, 3.320}, {0.650, 3.331}, {0.750, 3.355},
    {0.900, 3.360}, {0.950, 3.368}, {0.970, 3.378}, {0.980, 3.393}, {0.985, 3.407}, {0.990, 3.434},
    {0.995, 3.488}, {1.000, 3.600}, {1.020, 4.200},
};
static const struct point measured_nmc[] = {
    {-0.02, 2.500}, {0.000, 2.800}, {0.010, 2.906}, {0.050, 3.115}, {0.100, 3.274}, {0.200, 3.469},
    {0.400, 3.643}, {0.500, 3.758}, {0.600, 3.872}, {0.700, 3.947}, {0.800, 4.043}, {0.850, 4.085},
    {0.900, 4.104}, {0.950, 4.128}, {0.980, 4.161}, {1.000, 4.200}, {1.050, 4.350},
};
/* clang-format on */

static double along(const struct point *points, size_t count, double soc)
{
    const struct point *lower = &points[count - 2];

    while (lower > points && soc < lower->soc)
        lower--;
    return lower->rest_v +
           (lower[1].rest_v - lower->rest_v) * (soc - lower->soc) / (lower[1].soc - lower->soc);
}

static double rest_v(const struct trial_battery *battery, double soc)
{
    if (battery->curve == CURVE_MEASURED_LFP)
        return along(measured_lfp, LENGTH_OF(measured_lfp), soc);
    if (battery->curve == CURVE_HIGH_PLATEAU)
        return along(measured_lfp, LENGTH_OF(measured_lfp), soc) + HIGH_PLATEAU_V;
    if (battery->curve == CURVE_MEASURED_NMC)
        return along(measured_nmc, LENGTH_OF(measured_nmc), soc);
    return open_circuit_v(battery->chemistry, soc);
}

static int string_of(const struct trial_battery *battery, int index)
{
    return index / (battery->cell_count / battery->string_count);
}

static void advance_string(struct trial_battery *battery, int number)
{
    struct trial_string *string = &battery->strings[number];
    int length = battery->cell_count / battery->string_count;
    double lead_s = battery->curve == CURVE_SIMULATOR ? 0 : SURFACE_LEAD_S;
    double diffusion_s = battery->curve == CURVE_HIGH_PLATEAU ? SLOW_DIFFUSION_S : DIFFUSION_S;

    string->settled_a = approach(string->settled_a, string->current_a, diffusion_s, 1);
    string->surface_a = approach(string->surface_a, string->current_a, SURFACE_S, 1);
    string->idle_v = 0;
    string->ohm = 0;

    for (int index = number * length; index < (number + 1) * length; index++) {
        struct trial_cell *cell = &battery->cells[index];
        double soc_per_as = 1 / (3600 * cell->capacity_ah);

        cell->soc += string->current_a * soc_per_as;
        cell->idle_v = rest_v(battery, cell->soc + string->surface_a * lead_s * soc_per_as) +
                       string->settled_a * DIFFUSION_SHARE * cell->ohm;
        string->idle_v += cell->idle_v;
        string->ohm += cell->ohm;
    }
}

void trial_battery_advance(struct trial_battery *battery)
{
    double siemens = 0;
    double short_circuit_a = 0;

    for (int number = 0; number < battery->string_count; number++) {
        advance_string(battery, number);
        siemens += 1 / battery->strings[number].ohm;
        short_circuit_a += battery->strings[number].idle_v / battery->strings[number].ohm;
    }
    battery->ohm = 1 / siemens;
    battery->idle_v = short_circuit_a / siemens;
}

void trial_battery_init(struct trial_battery *battery, const struct settings *settings,
                        enum curve curve, double soc, double drop_at_1c_v, uint32_t *random)
{
    double capacity_ah = settings->battery.capacity_ah;

    *battery = (struct trial_battery){
        .curve = curve,
        .chemistry = settings->battery.chemistry,
        .cell_count = settings_series_cells(settings) * settings_strings(settings),
        .string_count = settings_strings(settings),
    };
    for (int index = 0; index < battery->cell_count; index++) {
        struct trial_cell *cell = &battery->cells[index];

        cell->soc = soc + random_between(random, -0.0005, 0.0005);
        cell->capacity_ah = capacity_ah * random_between(random, 0.999, 1.001);
        cell->ohm = drop_at_1c_v / capacity_ah * random_between(random, 0.85, 1.15);
    }
    trial_battery_advance(battery);
}

void trial_battery_set_current(struct trial_battery *battery, double current_a)
{
    double bus_v = battery->idle_v + current_a * battery->ohm;

    battery->current_a = current_a;
    for (int number = 0; number < battery->string_count; number++) {
        struct trial_string *string = &battery->strings[number];

        string->current_a = (bus_v - string->idle_v) / string->ohm;
    }
}

void trial_cell_bleed(struct trial_cell *cell)
{
    cell->soc -= BALANCING_A / 3600 / cell->capacity_ah;
}

double trial_cell_v(const struct trial_battery *battery, int index)
{
    const struct trial_cell *cell = &battery->cells[index];

    return cell->idle_v + battery->strings[string_of(battery, index)].current_a * cell->ohm;
}

double trial_battery_current_for(const struct trial_battery *battery, double cell_v)
{
    double bus_v = INFINITY;

    for (int index = 0; index < battery->cell_count; index++) {
        const struct trial_cell *cell = &battery->cells[index];
        const struct trial_string *string = &battery->strings[string_of(battery, index)];

        bus_v = fmin(bus_v, string->idle_v + (cell_v - cell->idle_v) / cell->ohm * string->ohm);
    }
    return (bus_v - battery->idle_v) / battery->ohm;
}

double trial_battery_soc_at(const struct trial_battery *battery, double cell_v)
{
    double soc = 1.02;

    while (soc > 0 && rest_v(battery, soc) > cell_v)
        soc -= 0.0001;
    return soc;
}
