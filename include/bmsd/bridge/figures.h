/* What every interface shows and bmsd does not say itself, and ways into the status. */
#pragma once

#include "bmsd/core/base/basics.h"
#include "bmsd/io/json_fields.h"
#include "bmsd/io/json_text.h"

/* The current, averaged so that a kettle does not make the time to empty jump. Start at zeros. */
struct trend {
    double current_a;
    int64_t started_ms;
    int64_t updated_ms;
};

/*
 * Adds power_w, time_to_full_s, time_to_empty_s, lowest_cell_v, highest_cell_v, cell_spread_v,
 * coldest_c and hottest_c. Takes the SOC away while no current is known to keep it up to date.
 */
void figures_add(json_t *status, struct trend *trend, int64_t now_ms);

/* Below this the battery would last for weeks, and the shunt's own error decides how many. */
double idle_current_a(const json_t *status);

/* By a path such as "limits.charge_a". A switch counts as 0 or 1, and anything else as NaN. */
double number_at(const json_t *object, const char *path);

/* NaN where there is none. */
double number_in(const json_t *array, size_t index);

/* How many elements the array `key` has, and one of them. */
size_t list_size(const json_t *object, const char *key);
const json_t *list_item(const json_t *object, const char *key, size_t index);

/* `unit` is one of the status's `units`. Its cells count from 1. */
bool is_balancing(const json_t *unit, size_t cell);

/* Compact, and for the caller to free. */
char *json_compact(const json_t *value);
