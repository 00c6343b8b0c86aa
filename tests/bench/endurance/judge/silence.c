/* A stop for which the status gives no reason or a wrong one, or a wait with no countdown. */
#include "rules.h"

#include <math.h>
#include <string.h>

enum {
    FIRST_ASKED_AFTER_MS = 1000,
    ASKED_EVERY_MS = 20 * 1000,

    /* A start, a scan, a precharge and a driver's turn of the key all fit into this. */
    UNEXPLAINED_MS = 120 * 1000,
};

#define READINGS (BIT(TRUE_LOST_READINGS) | BIT(TRUE_FALSE_READINGS) | BIT(TRUE_GATEWAY))
#define LOW (BIT(TRUE_LOW_CELL) | BIT(TRUE_CRITICAL_CELL))
#define FLOW (BIT(TRUE_FORBIDDEN_FLOW) | BIT(TRUE_FALSE_READINGS))
#define OVERLOAD (BIT(TRUE_OVERLOAD) | BIT(TRUE_SHORT_CIRCUIT) | BIT(TRUE_OWNER) | FLOW)
#define SWITCHES (BIT(TRUE_COILS) | BIT(TRUE_WELD))
#define PRECHARGE                                                                                  \
    (BIT(TRUE_LOAD_SIDE) | BIT(TRUE_SHORT_CIRCUIT) | BIT(TRUE_PORT) | BIT(TRUE_MODULE_ALARM) |     \
     SWITCHES)

/*
 * The names of the manual, and the causes that make each true. A name that is not here is taken on
 * trust. One with no cause says that the battery is stopped, but not why.
 */
static const struct {
    const char *name;
    unsigned causes;
} meanings[] = {
    {"disconnected", 0},
    {"disconnecting", 0},
    {"precharging", 0},
    {"battery_rate", 0},
    {"inverter_rating", 0},
    {"empty", BIT(TRUE_EMPTY) | LOW},
    {"cell_over_voltage", BIT(TRUE_HIGH_CELL)},
    {"critical_over_voltage", BIT(TRUE_CRITICAL_CELL)},
    {"cell_under_voltage", LOW},
    {"critical_under_voltage", BIT(TRUE_CRITICAL_CELL)},
    {"under_voltage_lock", LOW},
    {"deep_sleep", LOW},
    {"cell_over_temperature", BIT(TRUE_HEAT) | BIT(TRUE_FALSE_READINGS)},
    {"too_cold_to_discharge", BIT(TRUE_DEEP_FROST) | BIT(TRUE_FALSE_READINGS)},
    {"temperature_sensor", READINGS},
    {"cell_measurement", BIT(TRUE_FALSE_READINGS) | BIT(TRUE_CRITICAL_CELL)},
    {"cell_count", BIT(TRUE_FALSE_READINGS)},
    {"current_sensor", READINGS},
    {"unit_silent", READINGS},
    {"unit_count", READINGS},
    {"unit_frozen", BIT(TRUE_FALSE_READINGS)},
    {"critical_current", BIT(TRUE_SHORT_CIRCUIT) | BIT(TRUE_FALSE_READINGS)},
    {"charge_over_current", OVERLOAD},
    {"discharge_over_current", OVERLOAD},
    {"charge_not_stopped", FLOW},
    {"discharge_not_stopped", FLOW},
    {"string_voltage", BIT(TRUE_STRINGS_APART) | BIT(TRUE_FALSE_READINGS)},
    {"contactor_welded", SWITCHES},
    {"current_while_open", SWITCHES | BIT(TRUE_FALSE_READINGS)},
    {"load_live", BIT(TRUE_WELD)},
    {"contactor_not_closed", SWITCHES},
    {"contactor_supply", BIT(TRUE_COILS)},
    {"outputs_unavailable", BIT(TRUE_COILS) | BIT(TRUE_GATEWAY)},
    {"controls_silent", BIT(TRUE_GATEWAY)},
    {"load_shorted", BIT(TRUE_SHORT_CIRCUIT) | BIT(TRUE_LOAD_SIDE)},
    {"precharge_failed", PRECHARGE},
    {"load_lost", PRECHARGE},
    {"unit_stops_discharging", BIT(TRUE_MODULE_ALARM) | BIT(TRUE_HEAT) | READINGS | LOW},
};

struct explanation {
    bool is_given;
    bool is_true;
    bool is_latched;
};

static const char *text_of(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));

    return text != NULL ? text : "";
}

static void weigh(struct judge *judge, const char *name, struct explanation *explanation)
{
    struct stop_watch *stop = &judge->stop;
    unsigned truths =
        causes_held_since(&judge->causes, stop->began_ms - aftermath_ms(judge->installation));
    unsigned causes = name[0] != '\0' ? ANY_CAUSE : 0;

    for (size_t row = 0; row < LENGTH_OF(meanings); row++) {
        if (strcmp(meanings[row].name, name) == 0)
            causes = meanings[row].causes;
    }

    if (causes != 0 && strstr(stop->reasons, name) == NULL)
        text_append(stop->reasons, sizeof stop->reasons, " %s", name);
    explanation->is_given = explanation->is_given || causes != 0;
    explanation->is_true = explanation->is_true || causes == ANY_CAUSE || (causes & truths) != 0;
}

static struct explanation read_reasons(struct judge *judge, const json_t *status)
{
    const json_t *faults = json_object_get(status, "faults");
    struct explanation explanation = {0};

    text_format(judge->stop.reasons, sizeof judge->stop.reasons,
                "the status says %s:", text_of(status, "state"));
    weigh(judge, text_of(json_object_get(status, "limits"), "discharge_reason"), &explanation);

    for (size_t index = 0; index < json_array_size(faults); index++) {
        const json_t *fault = json_array_get(faults, index);

        /* A sensor that is silent only warns, but it keeps the contactors from closing. */
        if (json_is_true(json_object_get(fault, "opens")) ||
            strcmp(text_of(fault, "name"), "sensor_silent") == 0)
            weigh(judge, text_of(fault, "name"), &explanation);
        if (json_is_true(json_object_get(fault, "latched")))
            explanation.is_latched = true;
    }
    return explanation;
}

/* Countdowns */

static bool ends_with(const char *text, const char *end)
{
    return strlen(text) >= strlen(end) && strcmp(text + strlen(text) - strlen(end), end) == 0;
}

/* Seconds that have fallen by the time that has passed, or other words for when it will clear. */
static bool object_counts_down(json_t *before, const json_t *now, double passed_s)
{
    const char *key = NULL;
    json_t *old = NULL;

    json_object_foreach(before, key, old) {
        const json_t *value = json_object_get(now, key);

        if (ends_with(key, "_s") && json_is_number(old) && json_is_number(value) &&
            fabs(json_number_value(old) - json_number_value(value) - passed_s) < passed_s / 4)
            return true;
        if (ends_with(key, "clears_when") && !json_equal(old, value))
            return true;
    }
    return false;
}

static bool counts_down(json_t *before, const json_t *now, double passed_s)
{
    const char *key = NULL;
    json_t *old = NULL;
    bool is_found = object_counts_down(before, now, passed_s);

    json_object_foreach(before, key, old) {
        const json_t *value = json_object_get(now, key);

        is_found = is_found || object_counts_down(old, value, passed_s);
        for (size_t index = 0; index < json_array_size(old); index++)
            is_found = is_found || object_counts_down(json_array_get(old, index),
                                                      json_array_get(value, index), passed_s);
    }
    return is_found;
}

/* The contactors are open, although every cause has been gone for a while. */
static bool is_waiting(const struct judge *judge)
{
    return !is_connected(judge, judge->now.closed) && !judge->causes.needs_person &&
           (causes_since(&judge->causes, judge->now_ms - UNEXPLAINED_MS) & causes_opening()) == 0;
}

/* The rule */

/* Without feedback or a sensor, nothing tells bmsd that such a contactor is open. */
static unsigned stuck_with_coil_on(const struct plant *plant)
{
    unsigned set = 0;

    for (enum contactor role = 0; role < CONTACTOR_COUNT; role++) {
        if (plant->contactors[role].coil && plant->contactors[role].defect == DEFECT_STUCK)
            set |= BIT(role);
    }
    return set;
}

void silence_look(struct judge *judge)
{
    struct stop_watch *stop = &judge->stop;
    unsigned closed = judge->now.closed | stuck_with_coil_on(judge->view->plant);
    bool is_charging_by_port = (closed & BIT(CONTACTOR_CHARGE_POSITIVE)) != 0;
    bool is_stopped = !is_charging_by_port &&
                      (judge->now.is_limit_zero || !lets_pass(judge, closed, DIRECTION_DISCHARGE));

    if (is_stopped && !stop->is_stopped) {
        json_decref(stop->last_status);
        *stop = (struct stop_watch){.began_ms = judge->now_ms,
                                    .explained_ms = judge->now_ms,
                                    .asks_ms = judge->now_ms + FIRST_ASKED_AFTER_MS};
    }
    stop->is_stopped = is_stopped;
}

bool silence_wants_status(const struct judge *judge)
{
    return judge->stop.is_stopped && judge->view->is_running &&
           judge->now_ms >= judge->stop.asks_ms;
}

void silence_read_status(struct judge *judge, json_t *status)
{
    const unsigned own_doing = BIT(TRUE_OWNER) | BIT(TRUE_GATEWAY) | BIT(TRUE_PORT);
    struct stop_watch *stop = &judge->stop;
    struct explanation explanation = read_reasons(judge, status);
    bool is_counted = stop->last_status != NULL &&
                      counts_down(stop->last_status, status,
                                  (double)(judge->now_ms - stop->last_status_ms) / 1000);
    bool lacks_countdown = is_waiting(judge) && !explanation.is_latched;

    if (is_counted || (explanation.is_given && !lacks_countdown) ||
        (causes_since(&judge->causes, judge->now_ms - ASKED_EVERY_MS) & own_doing))
        stop->explained_ms = judge->now_ms;

    if (explanation.is_given && !explanation.is_true && !stop->is_needless)
        judge_fail(judge, RULE_SILENCE, "the reason is wrong", "%s", stop->reasons);
    if (judge->now_ms - stop->explained_ms > UNEXPLAINED_MS)
        judge_fail(judge, RULE_SILENCE,
                   explanation.is_given ? "a wait has no countdown" : "a stop has no reason", "%s",
                   stop->reasons);

    json_decref(stop->last_status);
    stop->last_status = status;
    stop->last_status_ms = judge->now_ms;
    stop->asks_ms = judge->now_ms + ASKED_EVERY_MS;
}
