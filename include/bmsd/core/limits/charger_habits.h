/* What the battery's voltage and current show of the charger, which says nothing of itself. */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/limits/taper.h"

/* The resolution of the voltage limit in every protocol. */
#define VOLTAGE_STEP_V 0.1

/* For one cell. A Victron GX that feeds the grid adds 25 mV to the limit. */
#define LARGEST_CHARGER_ERROR_V 0.035

/* The charge as of this step, with the limits that the charger has been told. */
struct charge_view {
    const struct settings *settings;
    const struct pack_summary *pack;
    const struct taper_view *top;
    int cells;
    double capacity_ah;
    double response_v_per_c;

    const struct ramp *current;
    double limit_v;

    bool is_near_top;
    bool is_full;
    bool is_stopped; /* by a fault or the contactors. That is for charge_brake.h to enforce */
};

/* A stretch of constant voltage limit and falling current. */
struct hold {
    double limit_v;
    int64_t limit_since_ms;
    double from_v;
    double from_c;
    struct stopwatch current_fell;
};

/* All zeros is a charger that is taken to obey exactly. */
struct charger_habits {
    struct overrun overrun;
    bool ignores_current; /* until the current limit is released */

    double shortfall_v; /* for each cell: how far below the voltage limit it holds the battery */
    struct stopwatch above_limit;
    struct hold hold;
    struct stopwatch stalled;
    bool has_no_source;
};

void charger_habits_learn(struct charger_habits *habits, const struct charge_view *view,
                          double elapsed_s, int64_t now_ms);

/* Whether it ignores the current limit, or at least is slower to follow it than most. */
bool charger_exceeds_limit(const struct charger_habits *habits, int64_t now_ms);

/* Where it would hold the battery at the present voltage limit. */
double charger_held_v(const struct charger_habits *habits, const struct charge_view *view);

void charger_habits_keep(const struct archive *archive, struct charger_habits *habits);
