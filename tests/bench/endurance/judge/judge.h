/*
 * Judges a run by five rules, which docs/endurance.md gives with their excuses. It knows the plant,
 * the wires, the owner's configuration and the status that the owner would read, and nothing else.
 */
#pragma once

#include "../installation.h"
#include "causes.h"

#include <jansson.h>

enum rule {
    RULE_HARM,
    RULE_DEAD_END,
    RULE_CYCLING,
    RULE_DARKNESS,
    RULE_SILENCE,
    RULE_COUNT,
};

enum {
    MOST_OPENINGS_AN_HOUR = 12,
    REMEMBERED_TIMES = 64,
    MOST_FAILURES = 6,

    /* The contactors by role, and then those of the strings. */
    SWITCH_COUNT = CONTACTOR_COUNT + MAX_UNITS,
};

struct failure {
    enum rule rule;
    const char *kind; /* a few words, the same for all failures of one kind */
    int64_t at_ms;
    char detail[200];
};

/* The first of each kind. */
struct failures {
    int count;
    struct failure list[MOST_FAILURES];
};

/* What happens to bmsd that is no doing of its own. */
enum happening {
    HAPPENS_CRASH,
    HAPPENS_POWER_CUT,
    HAPPENS_RESTART,
    HAPPENS_COMMAND,
    HAPPENS_ACKNOWLEDGEMENT,
    HAPPENS_RELAY_MODULE_RESTART,
};

enum hazard {
    HAZARD_HIGH,
    HAZARD_LOW,
    HAZARD_HOT,
    HAZARD_FROZEN,
    HAZARD_COUNT,
};

enum lever {
    LEVER_LIMIT,
    LEVER_CONTACTOR,
    LEVER_COUNT,
};

struct exposure {
    double shown_s; /* for how long the unit has answered with the hazard in its readings */
    double flowed_s[LEVER_COUNT];
};

struct cell_harm {
    struct exposure exposures[MAX_UNITS][HAZARD_COUNT];
    double bled_s[MAX_UNITS];
    double over_offer_s[MAX_UNITS];
    unsigned retried; /* BIT(direction) for each in which this connection began beyond a limit */
};

struct circuit_harm {
    double overloaded_s;
    double driven_plugged_in_s;
    bool has_seen_short;
    int64_t short_seen_ms;
    bool has_opened_since;
    bool may_be_unsaved;    /* the card has been bad since then */
    int64_t bus_matched_ms; /* when the load side was last near the battery's voltage */
    int64_t port_matched_ms;
    int64_t precharged_ms; /* when the precharge relay had last been on for its time */
};

struct recent_times {
    int count;
    int64_t list_ms[REMEMBERED_TIMES];
};

struct recovery_watch {
    bool is_watched;
    double offer_a[DIRECTION_COUNT];
    double taken_s[DIRECTION_COUNT];
    int sides[MAX_UNITS]; /* of each string that is out: above the bus, 1, or below it, -1 */
    unsigned passed;      /* BIT(string) for each whose voltage the bus has passed */
};

struct stop_watch {
    bool is_stopped;
    bool is_needless;
    int64_t began_ms;
    int64_t explained_ms;
    int64_t asks_ms;
    char reasons[100]; /* as the status last gave them */
    json_t *last_status;
    int64_t last_status_ms;
};

/* What conducts, as far as that is up to bmsd. */
struct switching {
    unsigned closed; /* BIT(switch) */
    bool is_limit_zero;
};

struct judge {
    const struct installation *installation;
    const struct view *view;
    int64_t now_ms;
    double elapsed_s; /* since the look before */
    struct switching before;
    struct switching now;

    struct causes causes;
    struct cell_harm cell_harm;
    struct circuit_harm circuit_harm;
    struct recent_times openings[SWITCH_COUNT];
    struct recent_times excused_openings;
    struct recovery_watch recovery;
    struct stop_watch stop;

    struct failures failures;
};

void judge_init(struct judge *judge, const struct installation *installation,
                const struct view *view);
void judge_free(struct judge *judge);

/* Whether something has switched since the last look. It needs only the view's plant and limits. */
bool judge_must_look(const struct judge *judge);

/* With the whole view up to date: then, and several times a second. */
void judge_look(struct judge *judge);

void judge_note(struct judge *judge, enum happening happening);

const char *rule_name(enum rule rule);

/* dead_end.c */

/* The troubles are over, and these currents will be on offer in turn. */
void recovery_begin(struct judge *judge, const double offer_a[DIRECTION_COUNT]);
bool recovery_is_complete(const struct judge *judge);

/* Gives the verdict. */
void recovery_end(struct judge *judge);

/* silence.c */

bool silence_wants_status(const struct judge *judge);

/* Takes over the reference. */
void silence_read_status(struct judge *judge, json_t *status);
