#include "bmsd/core/limits/charge_brake.h"

#include <math.h>

/* Per cell. A cell at 0.5 C stands about 50 mV above its rest, which this undoes in 20 s. */
#define SLOPE_V_PER_S 0.0025

/* Per cell: no further from the battery than outweighs the 0.4 V that a GX adds to 16 cells. */
#define REACH_V 0.04

enum {
    /* A Sunny Island that obeys needs 10 s. */
    IGNORED_AFTER_MS = 12000
};

double charge_brake_step(struct charge_brake *brake, const struct settings *settings,
                         const struct pack_summary *pack, bool limit_is_zero, int64_t now_ms)
{
    int cells = settings_series_cells(settings);
    double configured_v = cells * settings->cell.charge_v;
    double tolerated_a = settings_tolerated_flow_a(settings);
    bool charges = pack->live && is_above(pack->current_a, tolerated_a);
    bool discharges = pack->live && is_below(pack->current_a, -tolerated_a);
    double change_v = cells * SLOPE_V_PER_S * (double)(now_ms - brake->stepped_ms) / 1000;

    brake->stepped_ms = now_ms;
    stopwatch_follow(&brake->ignored, limit_is_zero && charges, now_ms);

    brake->is_applied =
        limit_is_zero &&
        (brake->is_applied || stopwatch_reached(&brake->ignored, IGNORED_AFTER_MS, now_ms));
    if (!brake->is_applied)
        brake->limit_v = configured_v;
    else if (charges)
        brake->limit_v =
            clamp(brake->limit_v - change_v, pack->voltage_v - cells * REACH_V, pack->voltage_v);
    else if (discharges)
        brake->limit_v = fmin(brake->limit_v + change_v, pack->voltage_v + cells * REACH_V);

    return clamp(brake->limit_v, cells * settings->cell.empty_v, configured_v);
}

void charge_brake_deadlines(const struct charge_brake *brake, struct wake *wake)
{
    wake_after(wake, &brake->ignored, IGNORED_AFTER_MS);
}

void charge_brake_keep(const struct archive *archive, struct charge_brake *brake)
{
    KEEP(archive, FOR_BOOT, brake, is_applied);
    KEEP(archive, FOR_BOOT, brake, limit_v);
    KEEP(archive, FOR_RUN, brake, ignored);
    KEEP(archive, FOR_RUN, brake, stepped_ms);
}
