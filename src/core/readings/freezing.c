#include "bmsd/core/readings/freezing.h"

#include "bmsd/core/settings/unit_makes.h"

#include <math.h>

#define DETECTABLE_STEP_C 0.1
#define COARSE_DETECTABLE_STEP_C 0.2

enum {
    /* A unit measures once a second, so it cannot have missed a step that lasts this long. */
    CONFIRMED_STEP_MS = 2000,
    /* A few lost replies do not delay the finding. A longer silence raises its own fault. */
    TOLERATED_SILENCE_MS = 3000,
};

void freezing_init(struct freezing *freezing)
{
    *freezing = (struct freezing){.current_at_change_a = NAN, .current_read_ms = LONG_AGO_MS};
}

void freezing_note_cells(struct freezing *freezing, double sum_v, bool is_first)
{
    /* A unit that was frozen before a restart still is, if it repeats the same voltages. */
    if (is_first && sum_v == freezing->cells_sum_v)
        return;

    freezing_init(freezing);
    freezing->cells_sum_v = sum_v;
}

double freezing_detectable_step_a(const struct settings *settings, int address)
{
    bool is_coarse = unit_has_trait(settings, address, TRAIT_COARSE_READINGS);

    return (is_coarse ? COARSE_DETECTABLE_STEP_C : DETECTABLE_STEP_C) *
           settings->battery.capacity_ah;
}

/*
 * The current to compare with is the first one read after the cells changed: the one before might
 * precede the very step that changed them.
 */
static void watch_for_step(struct freezing *freezing, const struct settings *settings, int address,
                           double current_a, int64_t now_ms)
{
    bool is_coarse = unit_has_trait(settings, address, TRAIT_COARSE_READINGS);
    double step_a = freezing_detectable_step_a(settings, address);

    if (isnan(freezing->current_at_change_a))
        freezing->current_at_change_a = current_a;

    /* A coarse unit is read so seldom that a step seen once may have been only a pulse. */
    if (!is_coarse && stopwatch_reached(&freezing->current_stepped, CONFIRMED_STEP_MS, now_ms))
        return;
    stopwatch_follow(&freezing->current_stepped,
                     !is_below(fabs(current_a - freezing->current_at_change_a), step_a), now_ms);
}

/*
 * Small currents are left out, or a shunt's offset would add up over days of rest. So are gaps in
 * the readings, in which the current is unknown.
 */
static void count_charge(struct freezing *freezing, const struct settings *settings,
                         double current_a, int64_t now_ms)
{
    int64_t elapsed_ms = now_ms - freezing->current_read_ms;
    double hours = (double)elapsed_ms / 3600000;

    if (elapsed_ms < seconds_to_ms(settings->units.timeout_s) &&
        fabs(current_a) > settings_tolerated_flow_a(settings) / settings_strings(settings))
        freezing->passed_share += current_a * hours / settings->battery.capacity_ah;
    freezing->current_read_ms = now_ms;
}

void freezing_note_current(struct freezing *freezing, const struct settings *settings, int address,
                           double current_a, int64_t now_ms)
{
    watch_for_step(freezing, settings, address, current_a, now_ms);
    count_charge(freezing, settings, current_a, now_ms);
}

void freezing_step(struct freezing *freezing, int64_t cells_read_ms, int64_t now_ms)
{
    if (now_ms - cells_read_ms >= TOLERATED_SILENCE_MS)
        return;

    if (stopwatch_reached(&freezing->current_stepped, FROZEN_AFTER_MS, now_ms) ||
        fabs(freezing->passed_share) >= FROZEN_AFTER_SHARE)
        freezing->is_frozen = true;
}

void freezing_mark_frozen(struct freezing *freezing)
{
    freezing->is_frozen = true;
}

void freezing_deadlines(const struct freezing *freezing, struct wake *wake)
{
    wake_after(wake, &freezing->current_stepped, FROZEN_AFTER_MS);
}

void freezing_keep(const struct archive *archive, struct freezing *freezing)
{
    KEEP(archive, FOR_BOOT, freezing, cells_sum_v);
    KEEP(archive, FOR_BOOT, freezing, passed_share);
    KEEP_AS(archive, FOR_BOOT, "frozen", freezing->is_frozen);
    KEEP(archive, FOR_RUN, freezing, current_at_change_a);
    KEEP(archive, FOR_RUN, freezing, current_stepped);
    KEEP(archive, FOR_RUN, freezing, current_read_ms);
}
