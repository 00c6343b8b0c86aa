/* SunSpec over Modbus TCP. docs/bridge-sunspec.md describes the map. */
#pragma once

#include "bmsd/bridge/bridge.h"

enum {
    SUNSPEC_MAX_CLIENTS = 16,
    SUNSPEC_IDLE_S = 300,
    SUNSPEC_PAUSE_S = 5, /* inside a request or a reply */

    SUNSPEC_BASE = 40000,
    SUNSPEC_ALARM_RESET = SUNSPEC_BASE + 2 + 68 + 20,

    /* The marker, models 1, 802 and 803, one 805 for each unit, and the end. */
    SUNSPEC_MAX_REGISTERS = 2 + 68 + 64 + 28 + MAX_UNITS * (32 + 44 + 4 * MAX_CELLS_PER_UNIT) + 2,
};

/* sunspec_server.c */
bool sunspec_start(struct bridge *bridge, pthread_t *thread, struct problem *problem) MUST_CHECK;

struct register_map {
    int count;
    uint16_t registers[SUNSPEC_MAX_REGISTERS]; /* from SUNSPEC_BASE */
};

/* sunspec_map.c */
void sunspec_fill(struct register_map *map, const struct bridge_settings *settings,
                  const json_t *status, int64_t now_ms);

/* sunspec_state.c: the status in SunSpec's terms. For the events, `unit` 0 is the whole battery. */
int sunspec_state(const json_t *status);
int sunspec_charge_state(const json_t *status);
uint32_t sunspec_events(const json_t *status, int unit);
uint32_t sunspec_rec_errors(const json_t *status, int unit);
