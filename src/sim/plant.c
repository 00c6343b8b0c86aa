#include "bmsd/sim/plant.h"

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
        .has_negative = settings->outputs.lines[CONTACTOR_NEGATIVE] != NOT_WIRED,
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
    unsigned bridged = plant->has_negative ? 0 : BIT(CONTACTOR_NEGATIVE);

    return isfinite(plant->resistance_ohm) &&
           contactors_include(plant_closed_contactors(plant) | bridged, path);
}

bool plant_is_connected(const struct plant *plant)
{
    return conducts(plant, MAIN_PATH);
}

static void move_contactors(struct plant *plant)
{
    bool was_connected = plant_is_connected(plant);

    for (int role = 0; role < CONTACTOR_COUNT; role++) {
        struct plant_contactor *contactor = &plant->contactors[role];

        if (contactor->defect != DEFECT_NONE)
            contactor->closed = contactor->defect == DEFECT_WELDED;
        else if (plant->now_ms - contactor->switched_ms >=
                 (contactor->coil ? CLOSING_MS : OPENING_MS))
            contactor->closed = contactor->coil;
    }

    if (plant_is_connected(plant) && !was_connected)
        plant->worst_closing_v = fmax(plant->worst_closing_v, fabs(plant->idle_v - plant->bus_v));
    if (was_connected && !plant_is_connected(plant))
        plant->worst_breaking_a = fmax(plant->worst_breaking_a, fabs(plant->current_a));
}

/* The circuit */

static void run_bus(struct plant *plant, double elapsed_s)
{
    if (plant->is_shorted)
        plant->bus_v = 0;
    else if (plant_is_connected(plant))
        plant->bus_v = plant->idle_v + plant->current_a * plant->resistance_ohm;
    else if (conducts(plant, PRECHARGE_PATH))
        plant->bus_v = approach(plant->bus_v, plant->idle_v, PRECHARGE_S, elapsed_s);
    else
        plant->bus_v = approach(plant->bus_v, 0, BUS_DECAY_S, elapsed_s);
}

static double current_a(const struct plant *plant, double drawn_a)
{
    if (plant_is_connected(plant))
        return plant->is_shorted ? -plant->idle_v / (plant->resistance_ohm + SHORT_CIRCUIT_OHM)
                                 : drawn_a;
    if (conducts(plant, PRECHARGE_PATH))
        return (plant->bus_v - plant->idle_v) / plant->precharge_ohm;
    return 0;
}

void plant_advance(struct plant *plant, double drawn_a, int64_t now_ms)
{
    double elapsed_s = (double)(now_ms - plant->now_ms) / 1000;

    plant->now_ms = now_ms;
    plant_run_cells(plant, elapsed_s);
    run_bus(plant, elapsed_s);
    move_contactors(plant);
    plant->current_a = current_a(plant, drawn_a);
    plant_share_current(plant);
}
