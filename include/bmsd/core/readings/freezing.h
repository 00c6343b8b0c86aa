/*
 * A unit can go on answering with old voltages. Real cells move when the current steps, and as
 * charge passes through them.
 */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/base/timing.h"
#include "bmsd/core/settings/settings.h"

/* Of the capacity. The flattest measured LFP curve stays within a millivolt for 7.5 %. */
#define FROZEN_AFTER_SHARE 0.10

/* This much does not prove a freeze, but a pause in charging is harmless and moves live cells. */
#define CHARGE_PAUSE_AFTER_SHARE 0.02

enum {
    FROZEN_AFTER_MS = 10000
};

/* What has happened since one unit's cells last changed. */
struct freezing {
    double cells_sum_v;
    double current_at_change_a;
    struct stopwatch current_stepped;
    double passed_share; /* of the capacity; positive charges */
    int64_t current_read_ms;
    bool is_frozen;
};

void freezing_init(struct freezing *freezing);

/* The cells have changed, or this is their first reading since bmsd started. */
void freezing_note_cells(struct freezing *freezing, double sum_v, bool is_first);

/* A step in current of this size moves every cell by more than that unit resolves. */
double freezing_detectable_step_a(const struct settings *settings, int address);

/* Takes a reading of the current through the unit's string. */
void freezing_note_current(struct freezing *freezing, const struct settings *settings, int address,
                           double current_a, int64_t now_ms);

/* Decides `is_frozen`. The cells were still the same at `cells_read_ms`. */
void freezing_step(struct freezing *freezing, int64_t cells_read_ms, int64_t now_ms);

/* For a unit that the other units' currents show to be frozen. */
void freezing_mark_frozen(struct freezing *freezing);

void freezing_deadlines(const struct freezing *freezing, struct wake *wake);

void freezing_keep(const struct archive *archive, struct freezing *freezing);
