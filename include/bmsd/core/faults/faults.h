/* The table of faults, and the monitor that applies its delays, hystereses and latches. */
#pragma once

#include "bmsd/core/base/alarms.h"
#include "bmsd/core/base/keep.h"
#include "bmsd/core/faults/overload.h"
#include "bmsd/core/faults/precharge_failures.h"
#include "bmsd/core/readings/cell_watch.h"
#include "bmsd/core/readings/pack.h"

/* The order is that of `fault_table`. Stored state refers to faults by name, never by number. */
enum fault_id {
    FAULT_CELL_OVER_VOLTAGE,
    FAULT_CELL_UNDER_VOLTAGE,
    FAULT_CELL_IMBALANCE,
    FAULT_CELL_OVER_TEMPERATURE,
    FAULT_UNIT_OVER_TEMPERATURE,
    FAULT_CELL_COUNT,
    FAULT_TOO_COLD_TO_CHARGE,
    FAULT_TEMPERATURE_SENSOR,
    FAULT_UNIT_SILENT,
    FAULT_UNIT_FROZEN,
    FAULT_CELL_MEASUREMENT,
    FAULT_CONTACTOR_WELDED,
    FAULT_CURRENT_WHILE_OPEN,
    FAULT_CURRENT_SENSOR,
    FAULT_CRITICAL_CURRENT,
    FAULT_WRONG_CHEMISTRY,
    FAULT_STATE_DAMAGED,
    FAULT_UNIT_BALANCER,
    FAULT_UNIT_INTERNAL,
    FAULT_CHARGE_ABOVE_LIMIT,
    FAULT_DISCHARGE_ABOVE_LIMIT,
    FAULT_STRING_CURRENT,
    FAULT_STRING_VOLTAGE,
    FAULT_UNDER_VOLTAGE_LOCK,
    FAULT_UNIT_COUNT,
    FAULT_DEEP_SLEEP,
    FAULT_STRING_DROPPED,
    FAULT_STRING_LAPSED,
    FAULT_RIDING_THROUGH,
    FAULT_SPARE_SENSOR_USED,
    FAULT_CHARGE_NOT_STOPPED,
    FAULT_DISCHARGE_NOT_STOPPED,
    FAULT_CHARGE_OVER_CURRENT,
    FAULT_DISCHARGE_OVER_CURRENT,
    FAULT_CURRENT_REVERSED,
    FAULT_OUTPUTS_UNAVAILABLE,
    FAULT_CONTACTOR_NOT_CLOSED,
    FAULT_PRECHARGE_FAILED,
    FAULT_LATCHES_LOST,
    FAULT_STATE_NOT_SAVED,
    FAULT_READINGS_STATIC,
    FAULT_UNIT_UNMOVED,
    FAULT_TOO_COLD_TO_DISCHARGE,
    FAULT_CRITICAL_OVER_VOLTAGE,
    FAULT_CRITICAL_UNDER_VOLTAGE,
    FAULT_CONTROLS_SILENT,
    FAULT_CONTACTOR_SUPPLY,
    FAULT_ISOLATION,
    FAULT_PRECHARGE_OVER_CURRENT,
    FAULT_LOAD_SHORTED,
    FAULT_LOAD_OPEN,
    FAULT_PRECHARGE_NO_CURRENT,
    FAULT_LOAD_NOT_RISING,
    FAULT_CURRENT_NOT_FALLING,
    FAULT_LOAD_TOO_HIGH,
    FAULT_PRECHARGE_TOO_SLOW,
    FAULT_LOAD_LIVE,
    FAULT_LOAD_LOST,
    FAULT_SENSOR_SILENT,
    FAULT_UNIT_FIRE,
    FAULT_UNIT_STOPS_CHARGING,
    FAULT_UNIT_STOPS_DISCHARGING,
    FAULT_UNIT_PROTECTION,
    FAULT_UNIT_WARNING,
    FAULT_UNIT_LEFT_OUT,
    FAULT_UNIT_IDLE,
    FAULT_UNIT_CHARGE_VOLTAGE,
    FAULT_LIMIT_IGNORED,
    FAULT_CHARGER_TOO_STRONG,
    FAULT_CHARGE_LOCK,
    FAULT_CELL_RESISTANCE,
    FAULT_CELL_FALLS_BEHIND,
    FAULT_COUNT,
};

/* What a fault's condition makes of one moment. */
enum verdict {
    VERDICT_CLEAR,    /* an active fault may be released */
    VERDICT_BETWEEN,  /* within the hysteresis, or unknown: nothing changes */
    VERDICT_PRESENT,  /* trips once this has held for the delay */
    VERDICT_CRITICAL, /* trips now, and opens without waiting for the current to fall */
};

/* The facts behind a verdict. What does not apply is 0 for a place and NaN for a number. */
struct evidence {
    int unit;
    int position; /* of a cell or a sensor; for a contactor, its role + 1 */
    double value;
    double threshold;
    double release;
    bool is_reported; /* by the unit itself, rather than found by bmsd */
};

enum evidence_place {
    PLACE_NONE,
    PLACE_CELL,
    PLACE_SENSOR,
    PLACE_CONTACTOR,
    PLACE_CAUSE,
};

/* All that a condition may look at. */
struct situation {
    const struct settings *settings;
    const struct pack *pack;
    const struct pack_summary *summary; /* of the units that are being judged */
    bool is_one_string;                 /* only the faults that a string can have by itself apply */
    int64_t now_ms;
    const struct faults *faults; /* of the whole battery */

    unsigned commanded; /* contactors */
    int64_t opened_ms;  /* LONG_AGO_MS if they never have since bmsd started */
    bool is_draining;
    bool is_forced;
    unsigned strings_dropped;
    int64_t dropped_ms; /* when the last of them was */
    unsigned strings_lapsed;
    bool strings_are_joining; /* a contactor has only just closed, and not every reading shows it */
    struct feedback feedback;
    bool outputs_ready;
    unsigned active_inputs;
    int failed_precharges;
    int64_t commanded_ms; /* when somebody was last in command */

    /* From the sensor beside the contactors. */
    enum precharge_failure precharge_failure;
    double precharge_value;
    double precharge_threshold;
    bool sensor_is_live;
    double load_v;

    /* As of the previous step. */
    unsigned zero_limits; /* directions */
    double allowed_a[DIRECTION_COUNT];
    struct cell_suspects suspects;

    bool state_damaged;
    bool latches_lost;
    bool saving_fails;
};

enum recovery {
    RECOVERS_WHEN_CLEAR,
    RECOVERS_AFTER_HOLD_OFF,  /* opening removes the symptom, so wait `opening.hold_off_s` */
    RECOVERS_AFTER_RECONNECT, /* likewise, with `opening.reconnect_s` */
    RECOVERS_ON_ACK,          /* a latch: kept across restarts until a person clears it */
    RECOVERS_ON_WAKING,       /* the same, but even while its cause is there */
};

/* In place of a delay: settings_feedback_delay_s(). */
enum {
    FEEDBACK_DELAY = -1
};

/* The installations in which a fault applies. In any other it is never raised. */
enum fault_scope {
    EVERYWHERE,
    WITH_CONTACTORS,
    WITHOUT_CONTACTORS,
    WITH_FEEDBACK,
    WITH_SUPPLY_INPUT,
    WITH_ISOLATION_INPUT,
    WITH_LOAD_SENSOR,
    WITH_STRING_DROPPING,
    WITH_UNIT_ALARMS,
    WITHOUT_UNIT_SWITCHES,
    WITH_FINE_READINGS,
    WITH_DEEP_SLEEP,
    WITH_48V_MACHINE,
    WITH_CAN_CONTROLLER,
    SCOPE_COUNT,
};

/* The test for each scope, and its words in the manual. */
extern const struct setting_condition fault_scopes[SCOPE_COUNT];

struct fault {
    const char *name;
    int rec_error; /* 0: the REC master has no such error */
    enum fault_scope applies;

    /* NULL, with no `report` or `clears_when` either, where only a unit can know. */
    enum verdict (*judge)(const struct situation *situation, struct evidence *evidence);
    int delay_ms;

    /* NULL, or the condition's time is counted in all, along this curve. `delay_ms` is its top. */
    struct overload_curve (*curve)(const struct situation *situation);

    enum recovery recovery;
    bool trips_at_start; /* on a unit's first reading, with no delay */
    bool takes_reports;  /* it is also present while a unit reports `rec_error` */
    bool is_of_string;   /* `strings.drop_faulty` applies */
    bool can_be_forced;

    bool opens;
    bool opens_at_once;       /* the contactors are not where they should be: do not wait */
    bool fails_precharge;     /* it counts as a failed precharge */
    unsigned forbids;         /* directions, while active */
    unsigned forbids_at_once; /* from the first reading on; never the discharge */
    unsigned alarms;          /* BIT(alarm) */

    /* For people. {unit} {place} {value} {threshold} {release} {time} are the evidence. */
    enum evidence_place place;
    int decimals;
    const char *symbol;
    const char *report;
    const char *unit_report; /* NULL, or for what a unit shows without an error number */
    const char *clears_when;
    const char *remedy;
    const char *condition; /* for the manual, in terms of the settings */
};

extern const struct fault fault_table[FAULT_COUNT];

/* The fault of that name, or FAULT_COUNT. */
enum fault_id fault_find(const char *name);

bool fault_applies(enum fault_id id, const struct settings *settings);
bool fault_latches(const struct fault *fault);

/* The verdict of its condition, and of what the units report. */
enum verdict fault_judge(enum fault_id id, const struct situation *situation,
                         struct evidence *evidence);

/* What is wrong, and what clears it, with the evidence filled in. */
void fault_report(enum fault_id id, const struct evidence *evidence, char *text, size_t size);
void fault_clears_when(enum fault_id id, const struct evidence *evidence, char *text, size_t size);

/* The monitor */

struct fault_state {
    bool active;
    bool critical;
    bool is_limiting; /* `forbids_at_once` applies: from the first reading until it is clear */
    bool is_restored; /* from before a restart, and not yet judged on readings */
    enum verdict verdict;
    struct stopwatch present;
    struct overload overload; /* for a fault with a `curve` */
    int64_t raised_ms;
    struct evidence evidence;
};

/* What all the faults together ask for. */
struct fault_effects {
    bool may_not_close; /* a fault that opens is active, or in its delay */
    bool opens;
    bool opens_at_once;
    bool fails_precharge;
    unsigned switches_to_open;                       /* directions that an active fault forbids */
    unsigned zero_limits;                            /* those, and the ones cut during a delay */
    enum fault_id zero_limit_cause[DIRECTION_COUNT]; /* the first cause of each */

    unsigned rec_errors; /* REC_ERROR(number) for each that is active */

    /* BIT(alarm) by severity. Each set includes the one before. */
    unsigned opening_alarms;
    unsigned limiting_alarms;
    unsigned all_alarms;
};

/* All zeros is a monitor with no fault. */
struct faults {
    struct fault_state states[FAULT_COUNT];
    struct fault_effects effects;
};

struct event_list;

/* Whether the fault is active, and of a kind that only a person clears. */
bool fault_is_latched(enum fault_id id, const struct fault_state *state);

/* What is left of an active fault's hold-off. It is 0 for any other fault, and for a latch. */
int64_t fault_remaining_ms(enum fault_id id, const struct fault_state *state,
                           const struct settings *settings, int64_t now_ms);

/* Judges every fault, and adds an event for each that is raised or cleared. */
void faults_judge(struct faults *faults, const struct situation *situation,
                  struct event_list *events);

/*
 * Works out `effects`, starting from `others`: what the modules and the strings ask for without a
 * fault of the table. While `stays_closed`, errors 1 and 2 zero their limit and open nothing. That
 * is so in a forced connection, and with one-way switches.
 */
void faults_sum(struct faults *faults, bool stays_closed, struct fault_effects others);

/* The active fault to show where there is room for one, or FAULT_COUNT. */
enum fault_id faults_worst(const struct faults *faults);

/* Wakes, and ends each latch and hold-off whose cause was gone when it was last judged. */
void faults_acknowledge(struct faults *faults, struct event_list *events);

/* Ends a deep sleep, and leaves the other latches. */
void faults_wake(struct faults *faults, struct event_list *events);

/* Raises a latch that was stored before a restart. */
void faults_restore(struct faults *faults, enum fault_id id, const struct evidence *evidence,
                    int64_t now_ms, struct event_list *events);

/* Adds a note for each active fault that faults_keep() has loaded after a restart. */
void faults_announce_restored(const struct faults *faults, struct event_list *events);

/* Gives a copy of an active fault to the monitor of a dropped string. */
void faults_adopt(struct faults *faults, enum fault_id id, const struct fault_state *state,
                  int unit);

/* Removes a fault with no event, once the dropped strings have adopted it. */
void faults_forget(struct faults *faults, enum fault_id id);

void faults_deadlines(const struct faults *faults, const struct settings *settings,
                      struct wake *wake);

/* The first leaves out the faults that do nothing, so a name that is not known always matters. */
void faults_keep(const struct archive *archive, struct faults *faults);
void fault_effects_keep(const struct archive *archive, struct fault_effects *effects);
