#include "bmsd/sim/plant/plant.h"

#include <math.h>

#define HEAT_CAPACITY_J_PER_K_AH 20.0

/* REC sizes the resistor for a few amperes into empty capacitors. */
#define PRECHARGE_START_A 2.0
#define PRECHARGE_S 0.25
#define BUS_DECAY_S 5.0
#define SHORT_CIRCUIT_OHM 0.005

enum {
    CLOSING_MS = 30,
    OPENING_MS = 10,
};

void plant_init(struct plant *plant, const struct settings *settings, uint32_t *random,
                int64_t now_ms)
{
    *plant = (struct plant){
        .chemistry = settings->battery.chemistry,
        .unit_count = settings->units.count,
        .cells_per_unit = settings->units.cells,
        .string_count = settings_strings(settings),
        .heat_capacity_j_per_k = HEAT_CAPACITY_J_PER_K_AH * settings_capacity_ah(settings) *
                                 settings_series_cells(settings),
        .now_ms = now_ms,
        .ambient_c = 25,
        .temperature_c = 25,
        .bridged = RETURNS & ~wired_set(settings->outputs.lines, CONTACTOR_COUNT),
        .leak_ohm = INFINITY,
        .held_v = NAN,
        .solar_v = settings_series_cells(settings) * settings->cell.charge_v,
    };

    plant_init_cells(plant, settings->battery.capacity_ah, random);
    plant->precharge_ohm = plant->idle_v / PRECHARGE_START_A;
    plant_init_heat(plant, settings);
}

/* Contactors */

void plant_set_coils(struct plant *plant, unsigned coils)
{
    for (int role = 0; role < CONTACTOR_COUNT; role++) {
        struct plant_contactor *contactor = &plant->contactors[role];
        bool coil = (coils & BIT(role)) != 0;

        if (coil != contactor->coil)
            contactor->switched_ms = plant->now_ms;
        contactor->coil = coil;
    }
}

unsigned plant_closed_contactors(const struct plant *plant)
{
    return plant->closed;
}

static bool conducts(const struct plant *plant, unsigned path)
{
    return ((plant->closed | plant->bridged) & path) == path && isfinite(plant->resistance_ohm);
}

bool plant_feeds_load(const struct plant *plant)
{
    return conducts(plant, MAIN_PATH) ||
           conducts(plant, BIT(CONTACTOR_NEGATIVE) | BIT(CONTACTOR_DISCHARGE));
}

bool plant_takes_charge(const struct plant *plant)
{
    return conducts(plant, MAIN_PATH) || conducts(plant, PORT_PATH) ||
           conducts(plant, BIT(CONTACTOR_NEGATIVE) | BIT(CONTACTOR_CHARGE));
}

bool plant_is_connected(const struct plant *plant)
{
    return plant_feeds_load(plant) || plant_takes_charge(plant);
}

static bool is_closed_by_now(const struct plant *plant, enum contactor role)
{
    const struct plant_contactor *contactor = &plant->contactors[role];

    if (contactor->defect != DEFECT_NONE)
        return contactor->defect == DEFECT_WELDED;
    if (plant->now_ms - contactor->switched_ms >= (contactor->coil ? CLOSING_MS : OPENING_MS))
        return contactor->coil;
    return contactor->closed;
}

static void move_contactors(struct plant *plant)
{
    unsigned closed = 0;

    for (enum contactor role = 0; role < CONTACTOR_COUNT; role++) {
        plant->contactors[role].closed = is_closed_by_now(plant, role);
        closed |= plant->contactors[role].closed ? BIT(role) : 0;
    }
    if (closed == plant->closed)
        return;

    bool was_connected = plant_is_connected(plant);
    bool was_feeding = plant_feeds_load(plant);
    bool had_port = conducts(plant, PORT_PATH);

    plant->closed = closed;
    if (plant_feeds_load(plant) && !was_feeding)
        plant->worst_closing_v = fmax(plant->worst_closing_v, fabs(plant->idle_v - plant->bus_v));
    if (conducts(plant, PORT_PATH) && !had_port)
        plant->worst_closing_v = fmax(plant->worst_closing_v, fabs(plant->idle_v - plant->port_v));
    if (was_connected && !plant_is_connected(plant))
        plant->worst_breaking_a = fmax(plant->worst_breaking_a, fabs(plant->current_a));
}

/* The circuit */

static double terminal_v(const struct plant *plant)
{
    return plant->idle_v + plant->current_a * plant->resistance_ohm;
}

/* The capacitors between the resistor, the solar charger and everything that draws from them. */
static double bus_with_dc_devices_v(const struct plant *plant, double elapsed_s)
{
    double capacitance_f = PRECHARGE_S / plant->precharge_ohm;
    double resistor_s = conducts(plant, PRECHARGE_PATH) ? 1 / plant->precharge_ohm : 0;
    double total_s =
        resistor_s + plant->dc_load_s + 1 / plant->leak_ohm + capacitance_f / BUS_DECAY_S;
    double time_constant_s = capacitance_f / total_s;
    double in_the_dark_a = resistor_s * plant->idle_v;
    double dark_v = approach(plant->bus_v, in_the_dark_a / total_s, time_constant_s, elapsed_s);
    double sunny_v = approach(plant->bus_v, (in_the_dark_a + plant->solar_a) / total_s,
                              time_constant_s, elapsed_s);

    return fmax(dark_v, fmin(sunny_v, plant->solar_v));
}

static void run_bus(struct plant *plant, double elapsed_s)
{
    bool is_precharging = conducts(plant, PRECHARGE_PATH);
    double divided_v = plant->idle_v / (1 + plant->precharge_ohm / plant->leak_ohm);

    if (plant->is_shorted)
        plant->bus_v = 0;
    else if (plant_feeds_load(plant) ||
             (plant->current_a > 0 && !conducts(plant, PORT_PATH) && plant_takes_charge(plant)))
        plant->bus_v = terminal_v(plant);
    else if (!isnan(plant->held_v))
        plant->bus_v = plant->held_v;
    else if (plant->dc_load_s > 0 || plant->solar_a > 0)
        plant->bus_v = bus_with_dc_devices_v(plant, elapsed_s);
    else if (plant->has_no_load)
        plant->bus_v = is_precharging ? plant->idle_v : 0;
    else if (is_precharging)
        plant->bus_v = approach(plant->bus_v, divided_v, PRECHARGE_S, elapsed_s);
    else
        plant->bus_v = approach(plant->bus_v, 0, BUS_DECAY_S, elapsed_s);
}

static void run_port(struct plant *plant, double elapsed_s)
{
    bool rises = plant->port_is_driven && conducts(plant, BIT(CONTACTOR_CHARGE_NEGATIVE));

    if (conducts(plant, PORT_PATH))
        plant->port_v = terminal_v(plant);
    else if (rises || plant->port_v > 0)
        plant->port_v = approach(plant->port_v, rises ? plant->idle_v : 0, PRECHARGE_S, elapsed_s);
}

/* Adds the DC load, and what the solar charger gives without passing its voltage. */
static double with_dc_devices_a(const struct plant *plant, double drawn_a)
{
    if ((plant->dc_load_s == 0 && plant->solar_a == 0) || conducts(plant, PORT_PATH))
        return drawn_a;

    double others_a = drawn_a - plant->dc_load_s * plant->idle_v;
    double room_a = (plant->solar_v - plant->idle_v) / plant->resistance_ohm - others_a;

    return others_a + clamp(room_a, 0, plant->solar_a);
}

static double resistor_a(const struct plant *plant)
{
    if (!conducts(plant, PRECHARGE_PATH) || plant_feeds_load(plant) || plant->has_no_load)
        return 0;
    return (plant->bus_v - plant->idle_v) / plant->precharge_ohm;
}

static double current_a(const struct plant *plant, double wanted_a)
{
    if (plant->is_shorted && plant_feeds_load(plant))
        return -plant->idle_v / (plant->resistance_ohm + SHORT_CIRCUIT_OHM);
    if (wanted_a > 0 ? plant_takes_charge(plant) : plant_feeds_load(plant))
        return wanted_a;
    return resistor_a(plant);
}

/* Returns what is left of `wanted_a`. A module that refuses a charge still holds the bus up. */
static double pass_diodes(struct plant *plant, double wanted_a)
{
    unsigned path = plant->closed | plant->bridged;
    bool is_open = !(path & BIT(CONTACTOR_NEGATIVE)) || !(path & POLES);
    double asked_a = plant->is_shorted ? -INFINITY : wanted_a;

    if (plant_bias_diodes(plant, is_open ? 0 : asked_a))
        return wanted_a;
    if (asked_a > 0)
        plant_bias_diodes(plant, 0);
    return 0;
}

void plant_advance(struct plant *plant, double drawn_a, int64_t now_ms)
{
    double elapsed_s = (double)(now_ms - plant->now_ms) / 1000;

    plant->now_ms = now_ms;
    plant_run_heat(plant, resistor_a(plant), elapsed_s);
    plant_run_cells(plant, elapsed_s);
    run_bus(plant, elapsed_s);
    run_port(plant, elapsed_s);
    move_contactors(plant);

    double wanted_a = pass_diodes(plant, with_dc_devices_a(plant, drawn_a));

    plant->current_a = current_a(plant, wanted_a);
    plant_share_current(plant);
}
