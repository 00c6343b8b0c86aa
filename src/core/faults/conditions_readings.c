/* Can the readings be believed? */
#include "bmsd/core/faults/conditions.h"
#include "bmsd/core/settings/unit_makes.h"

#define CELL_MEASUREMENT_HYSTERESIS_V 0.010

enum {
    STATIC_AFTER_MS = 60000,
    COARSE_STATIC_AFTER_MS = 600000,

    SENSOR_ERROR = 8,
    CURRENT_ERROR = 12,
    INTERNAL_ERROR = 16, /* also stands for a number that the manual does not have */
    LAST_ERROR = 21,
};

typedef enum verdict unit_condition_fn(const struct situation *situation, int address,
                                       struct evidence *evidence);

/* The worst verdict on any of the units being judged, with the evidence of the first such unit. */
static enum verdict judge_each_unit(const struct situation *situation, unit_condition_fn *judge,
                                    struct evidence *evidence)
{
    const struct evidence blank = *evidence;
    enum verdict worst = VERDICT_CLEAR;

    for (int address = 1; address <= situation->settings->units.count; address++) {
        struct evidence found = blank;
        bool is_judged = (situation->summary->units & BIT(address)) != 0;
        enum verdict verdict = is_judged ? judge(situation, address, &found) : VERDICT_CLEAR;

        if (verdict > worst) {
            worst = verdict;
            *evidence = found;
            evidence->unit = address;
        }
    }
    return worst;
}

static bool is_fresh(const struct situation *situation, int address, enum quantity quantity)
{
    return pack_is_fresh(situation->pack, situation->settings, address, quantity,
                         situation->now_ms);
}

/*
 * A missing value does not show a broken sensor if the whole unit is silent, which raises another
 * fault, or if the scan has only just found the unit.
 */
static bool is_silent_or_new(const struct situation *situation, int address, enum quantity quantity)
{
    const struct pack *pack = situation->pack;
    bool is_new = situation->now_ms - pack->present_since_ms <
                  seconds_to_ms(situation->settings->units.timeout_s);

    return !is_fresh(situation, address, QUANTITY_CELLS) ||
           (is_new && pack_measurement(pack, address, quantity)->read_at_ms < pack->powered_ms);
}

static enum verdict unit_cell_count(const struct situation *situation, int address,
                                    struct evidence *evidence)
{
    const struct measurement *cells = pack_measurement(situation->pack, address, QUANTITY_CELLS);
    int expected = per_unit_value(&situation->settings->units.cells, address);

    evidence->value = cells->count;
    evidence->threshold = expected;
    if (cells->read_at_ms == LONG_AGO_MS || cells->count == expected)
        return VERDICT_CLEAR;
    return VERDICT_PRESENT;
}

enum verdict judge_cell_count(const struct situation *situation, struct evidence *evidence)
{
    return judge_each_unit(situation, unit_cell_count, evidence);
}

static enum verdict unit_temperature_sensor(const struct situation *situation, int address,
                                            struct evidence *evidence)
{
    struct located broken = pack_broken_sensor(situation->pack, situation->settings, address);

    if (is_silent_or_new(situation, address, QUANTITY_TEMPERATURES))
        return VERDICT_BETWEEN;

    if (!is_fresh(situation, address, QUANTITY_TEMPERATURES)) {
        evidence->position = 1;
        return VERDICT_PRESENT;
    }

    evidence->position = broken.position;
    evidence->value = broken.value;
    return broken.unit != 0 ? VERDICT_PRESENT : VERDICT_CLEAR;
}

enum verdict judge_temperature_sensor(const struct situation *situation, struct evidence *evidence)
{
    return judge_each_unit(situation, unit_temperature_sensor, evidence);
}

static enum verdict unit_spare_sensor(const struct situation *situation, int address,
                                      struct evidence *evidence)
{
    if (!pack_uses_spare_sensor(situation->pack, situation->settings, address))
        return VERDICT_CLEAR;

    evidence->position = pack_failed_sensor(situation->pack, situation->settings, address).position;
    return VERDICT_PRESENT;
}

enum verdict judge_spare_sensor_used(const struct situation *situation, struct evidence *evidence)
{
    return judge_each_unit(situation, unit_spare_sensor, evidence);
}

/* A unit that has never answered raises `unit_count` instead, unless no unit has answered. */
static enum verdict unit_silent(const struct situation *situation, int address,
                                struct evidence *evidence)
{
    const struct pack *pack = situation->pack;
    int64_t heard_ms = pack_heard_ms(pack, situation->settings, address);

    if (heard_ms == LONG_AGO_MS) {
        if (pack->roll_call.present != 0 && !(pack->roll_call.present & BIT(address)))
            return VERDICT_CLEAR;
        heard_ms = pack->present_since_ms;
    }
    if (heard_ms < pack->powered_ms)
        heard_ms = pack->powered_ms;

    evidence->value = (double)(situation->now_ms - heard_ms) / 1000;
    evidence->threshold = situation->settings->units.timeout_s;
    return situation->now_ms - heard_ms < seconds_to_ms(evidence->threshold) ? VERDICT_CLEAR
                                                                             : VERDICT_PRESENT;
}

enum verdict judge_unit_silent(const struct situation *situation, struct evidence *evidence)
{
    if (ride_through_covers(&situation->pack->ride_through, situation->now_ms))
        return VERDICT_CLEAR;
    return judge_each_unit(situation, unit_silent, evidence);
}

enum verdict judge_riding_through(const struct situation *situation, struct evidence *evidence)
{
    const struct ride_through *ride = &situation->pack->ride_through;

    if (!ride_through_covers(ride, situation->now_ms))
        return VERDICT_CLEAR;

    enum verdict verdict = judge_each_unit(situation, unit_silent, evidence);

    evidence->threshold = (double)(ride->until_ms - situation->now_ms) / 1000;
    return verdict;
}

static enum verdict unit_frozen(const struct situation *situation, int address,
                                struct evidence *evidence)
{
    return situation->pack->units[address - 1].freezing.is_frozen ? VERDICT_PRESENT : VERDICT_CLEAR;
}

enum verdict judge_unit_frozen(const struct situation *situation, struct evidence *evidence)
{
    return judge_each_unit(situation, unit_frozen, evidence);
}

static enum verdict unit_unmoved(const struct situation *situation, int address,
                                 struct evidence *evidence)
{
    double passed_share = situation->pack->units[address - 1].freezing.passed_share;

    /* Whole millivolts can stay the same for that long. */
    if (unit_has_trait(situation->settings, address, TRAIT_COARSE_READINGS))
        return VERDICT_CLEAR;

    evidence->value = passed_share * situation->settings->battery.capacity_ah;
    evidence->threshold = CHARGE_PAUSE_AFTER_SHARE * situation->settings->battery.capacity_ah;
    return passed_share >= CHARGE_PAUSE_AFTER_SHARE ? VERDICT_PRESENT : VERDICT_CLEAR;
}

enum verdict judge_unit_unmoved(const struct situation *situation, struct evidence *evidence)
{
    return judge_each_unit(situation, unit_unmoved, evidence);
}

static enum verdict unit_cell_measurement(const struct situation *situation, int address,
                                          struct evidence *evidence)
{
    const struct measurement *cells = pack_measurement(situation->pack, address, QUANTITY_CELLS);
    struct located suspect = cells->implausible;

    if (suspect.unit == 0) {
        if (is_above(cells->span.highest.value,
                     HIGHEST_PLAUSIBLE_CELL_V - CELL_MEASUREMENT_HYSTERESIS_V))
            suspect = cells->span.highest;
        else if (is_below(cells->span.lowest.value,
                          LOWEST_PLAUSIBLE_CELL_V + CELL_MEASUREMENT_HYSTERESIS_V))
            suspect = cells->span.lowest;
        else
            return VERDICT_CLEAR;
    }

    evidence->position = suspect.position;
    evidence->value = suspect.value;
    evidence->threshold = suspect.value > 2 * LOWEST_PLAUSIBLE_CELL_V ? HIGHEST_PLAUSIBLE_CELL_V
                                                                      : LOWEST_PLAUSIBLE_CELL_V;
    return cells->implausible.unit != 0 ? VERDICT_PRESENT : VERDICT_BETWEEN;
}

enum verdict judge_cell_measurement(const struct situation *situation, struct evidence *evidence)
{
    return judge_each_unit(situation, unit_cell_measurement, evidence);
}

static enum verdict unit_current_sensor(const struct situation *situation, int address,
                                        struct evidence *evidence)
{
    if (!(situation->summary->shunts & BIT(address)) ||
        !isnan(
            pack_live_current_a(situation->pack, situation->settings, address, situation->now_ms)))
        return VERDICT_CLEAR;
    return is_silent_or_new(situation, address, QUANTITY_CURRENT) ? VERDICT_BETWEEN
                                                                  : VERDICT_PRESENT;
}

enum verdict judge_current_sensor(const struct situation *situation, struct evidence *evidence)
{
    return judge_each_unit(situation, unit_current_sensor, evidence);
}

bool unit_reports(const struct situation *situation, int rec_error, struct evidence *evidence)
{
    if (!situation->summary->has_reports)
        return false;

    for (int address = 1; address <= situation->settings->units.count; address++) {
        const struct measurement *report =
            pack_measurement(situation->pack, address, QUANTITY_ERROR);
        int number = report->count == 0 ? 0 : (int)report->read[0];

        /* A unit without a shunt may well miss its current. */
        if (!(situation->summary->units & BIT(address)) ||
            (number == CURRENT_ERROR && !(situation->summary->shunts & BIT(address))))
            continue;

        /* A unit does not know that it has sensors to spare. */
        if (number == SENSOR_ERROR &&
            pack_uses_spare_sensor(situation->pack, situation->settings, address))
            continue;

        if ((number > LAST_ERROR ? INTERNAL_ERROR : number) == rec_error) {
            evidence->unit = address;
            evidence->position = (int)report->read[1];
            evidence->value = number;
            evidence->is_reported = true;
            return true;
        }
    }
    return false;
}

enum verdict judge_unit_count(const struct situation *situation, struct evidence *evidence)
{
    struct roll_call roll_call = situation->pack->roll_call;
    unsigned mismatched = (roll_call.present ^ pack_expected_units(situation->settings)) &
                          ~situation->pack->rack.left_out & ~situation->strings_dropped;

    if (roll_call.present == 0 || mismatched == 0)
        return VERDICT_CLEAR;

    evidence->unit = __builtin_ctz(mismatched);
    evidence->value = __builtin_popcount(roll_call.present);
    evidence->threshold = situation->settings->units.count;
    return roll_call.finished ? VERDICT_PRESENT : VERDICT_BETWEEN;
}

static int64_t static_after_ms(const struct settings *settings)
{
    return pack_reads_coarsely(settings) ? COARSE_STATIC_AFTER_MS : STATIC_AFTER_MS;
}

void static_readings_deadlines(const struct pack *pack, const struct settings *settings,
                               struct wake *wake)
{
    wake_at(wake, pack->anything_changed_ms + static_after_ms(settings));
}

enum verdict judge_readings_static(const struct situation *situation, struct evidence *evidence)
{
    const struct settings *settings = situation->settings;
    int64_t unchanged_ms = situation->now_ms - situation->pack->anything_changed_ms;
    int64_t longest_ms = static_after_ms(settings);

    /* At rest a coarse unit reads exactly 0 A, and the same millivolts for hours. */
    if (pack_reads_coarsely(settings) &&
        !is_above(fabs(situation->summary->current_a), settings_tolerated_flow_a(settings)))
        return VERDICT_CLEAR;

    evidence->value = (double)unchanged_ms / 1000;
    evidence->threshold = (double)longest_ms / 1000;
    return situation->summary->live && unchanged_ms >= longest_ms ? VERDICT_PRESENT : VERDICT_CLEAR;
}
