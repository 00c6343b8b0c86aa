/* What an owner has built, and what the owner wrote in the configuration. */
#pragma once

#include "bmsd/core/settings/settings.h"

/* A set of these is an unsigned. Troubles say by them where they can happen. */
enum feature {
    IS_REC_MACHINE = 1 << 0,
    IS_NMC = 1 << 1,
    IS_VEHICLE = 1 << 2, /* a motor and a charger, in place of an inverter */
    IS_STANDALONE = 1 << 3,
    IS_RACK = 1 << 4, /* no contactors */
    HAS_MODULES = 1 << 5,
    HAS_STRINGS = 1 << 6, /* more than one */
    HAS_STRING_CONTACTORS = 1 << 7,
    DROPS_STRINGS = 1 << 8,
    HAS_CONTROL = 1 << 9,
    HAS_ONE_WAY_SWITCHES = 1 << 10,
    HAS_RELAY_MODULE = 1 << 11,
    HAS_LOAD_SENSOR = 1 << 12,
    HAS_IVT_S = 1 << 13,
    HAS_PANEL = 1 << 14, /* the remote switch, the coils' supply and the units' enable line */
    HAS_PORT = 1 << 15,
    HAS_CHARGE_CONTROLLER = 1 << 16,
    HAS_PILOT = 1 << 17,
};

/* Every figure here is written in `file`, so that none of them is a default of bmsd's. */
struct installation {
    enum machine_id machine;
    unsigned features;
    int units;
    int cells; /* of each unit */

    double capacity_ah; /* of one string */
    double rate_c[DIRECTION_COUNT];
    double inverter_a[DIRECTION_COUNT]; /* infinite without one */
    double critical_a;

    double critical_max_v;
    double max_v;
    double max_hysteresis_v;
    double empty_v;
    double min_v;
    double min_hysteresis_v;
    double critical_min_v;
    double strings_apart_v;

    double max_c;
    double min_c[DIRECTION_COUNT];

    double timeout_s;
    double opening_wait_s;
    double precharge_s;

    char file[2048]; /* "key=value key=value" */
};

void installation_draw(struct installation *installation, uint32_t *random);

/* Aborts if bmsd refuses the file, which is a mistake in the draw. */
void installation_settings(const struct installation *installation, struct settings *settings);

/* Whether it has any of `features`. */
bool has(const struct installation *installation, unsigned features);

int installation_strings(const struct installation *installation);

/* The largest current that the owner allows with that many strings connected. */
double installation_max_a(const struct installation *installation, enum direction direction,
                          int strings);
