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
    };

    plant_init_cells(plant, settings->battery.capacity_ah, random);
    plant->precharge_ohm = plant->idle_v / PRECHARGE_START_A;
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
    unsigned closed = 0;

    for (int role = 0; role < CONTACTOR_COUNT; role++) {
        if (plant->contactors[role].closed)
            closed |= BIT(role);
    }
    return closed;
}

static bool conducts(const struct plant *plant, unsigned path)
{
    return isfinite(plant->resistance_ohm) &&
           contactors_include(plant_closed_contactors(plant) | plant->bridged, path);
}

static bool feeds_load(const struct plant *plant)
{
    return conducts(plant, MAIN_PATH) ||
           conducts(plant, BIT(CONTACTOR_NEGATIVE) | BIT(CONTACTOR_DISCHARGE));
}

static bool takes_charge(const struct plant *plant)
{
    return conducts(plant, MAIN_PATH) || conducts(plant, PORT_PATH) ||
           conducts(plant, BIT(CONTACTOR_NEGATIVE) | BIT(CONTACTOR_CHARGE));
}

bool plant_is_connected(const struct plant *plant)
{
    return feeds_load(plant) || takes_charge(plant);
}

static void move_contactors(struct plant *plant)
{
    bool was_connected = plant_is_connected(plant);
    bool was_feeding = feeds_load(plant);
    bool had_port = conducts(plant, PORT_PATH);

    for (int role = 0; role < CONTACTOR_COUNT; role++) {
        struct plant_contactor *contactor = &plant->contactors[role];

        if (contactor->defect != DEFECT_NONE)
            contactor->closed = contactor->defect == DEFECT_WELDED;
        else if (plant->now_ms - contactor->switched_ms >=
                 (contactor->coil ? CLOSING_MS : OPENING_MS))
            contactor->closed = contactor->coil;
    }

    if (feeds_load(plant) && !was_feeding)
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

static void run_bus(struct plant *plant, double elapsed_s)
{
    bool is_precharging = conducts(plant, PRECHARGE_PATH);
    double divided_v = plant->idle_v / (1 + plant->precharge_ohm / plant->leak_ohm);

    if (plant->is_shorted)
        plant->bus_v = 0;
    else if (feeds_load(plant) ||
             (plant->current_a > 0 && !conducts(plant, PORT_PATH) && takes_charge(plant)))
        plant->bus_v = terminal_v(plant);
    else if (!isnan(plant->held_v))
        plant->bus_v = plant->held_v;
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

static double current_a(const struct plant *plant, double drawn_a)
{
    if (plant->is_shorted && feeds_load(plant))
        return -plant->idle_v / (plant->resistance_ohm + SHORT_CIRCUIT_OHM);
    if (drawn_a > 0 ? takes_charge(plant) : feeds_load(plant))
        return drawn_a;
    if (conducts(plant, PRECHARGE_PATH) && !feeds_load(plant) && !plant->has_no_load)
        return (plant->bus_v - plant->idle_v) / plant->precharge_ohm;
    return 0;
}

void plant_advance(struct plant *plant, double drawn_a, int64_t now_ms)
{
    double elapsed_s = (double)(now_ms - plant->now_ms) / 1000;

    plant->now_ms = now_ms;
    plant_run_cells(plant, elapsed_s);
    run_bus(plant, elapsed_s);
    run_port(plant, elapsed_s);
    move_contactors(plant);
    plant->current_a = current_a(plant, drawn_a);
    plant_share_current(plant);
}
