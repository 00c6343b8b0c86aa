/*
 * Explores every state that the real machines and the real interlock can reach, and judges each
 * step by the safety rules. docs/safety.md says what that proves.
 */
#pragma once

#include "bmsd/core/contactors/switching.h"
#include "bmsd/core/limits/limits.h"

/* Every step is taken at this time. Timers are set back from it. */
#define NOW_MS INT64_C(1000000)

/* subjects.c: what is explored */

struct subject {
    const char *name;
    const char *changes; /* to the settings */
    bool is_hostile;     /* in place of the machine, anything is proposed at any time */
    bool is_late;        /* a timer stands 1 ms short of its next mark, rather than on its last */
};

extern const struct subject subjects[];
extern const size_t subject_count;

struct settings subject_settings(const struct subject *subject);

/* timers.c: states */

enum timer {
    TIMER_ALONE,
    TIMER_RESISTOR,
    TIMER_PRECHARGE,
    TIMER_BYPASS,
    TIMER_CONNECTED,
    TIMER_DRAIN,
    TIMER_SHUT_CHARGE,
    TIMER_SHUT_DISCHARGE,
    TIMER_COOL,
    TIMER_REST,
    TIMER_STATE,
    TIMER_COUNT,
};

enum {
    MAX_MARKS = 3,

    /* A timer's level is one of these, plus the number of marks that it has passed. */
    STOPPED = 0,
    RUNNING = 1,
};

/* The times that the documents give, which are all that a timer's reading is compared with. */
struct marks {
    int count;
    int64_t at_ms[MAX_MARKS];
};

/* All that is remembered between two steps. Equal bytes are equal states. */
struct state {
    uint8_t machine;
    uint8_t commanded;
    uint8_t failed;
    uint8_t timers[TIMER_COUNT];

    /* The judge's own record, kept from the outputs alone. */
    uint8_t judged_failed;
    uint8_t judged[TIMER_COUNT];
};

struct model {
    const struct subject *subject;
    struct settings settings;
    struct marks marks[TIMER_COUNT];
};

/* The code under test. */
struct controller {
    struct machine machine;
    struct interlock interlock;
};

void model_init(struct model *model, const struct subject *subject);

struct controller state_unpack(const struct model *model, const struct state *state);
void state_pack(const struct model *model, const struct controller *controller,
                struct state *state);

/* Lets one timer pass its next mark. Returns false if it has none. */
bool state_expire(const struct model *model, struct state *state, enum timer timer);

/* Whether the judge's timer has run for that long. */
bool judged_reached(const struct model *model, const struct state *state, enum timer timer,
                    int64_t duration_ms);

const char *timer_name(enum timer timer);

/* fault_cases.c: every combination of faults, sorted by what it asks for */

/* What the fault table's rows ask for, worked out apart from faults_sum(). */
struct fault_truth {
    bool blocks;
    bool opens;
    bool is_critical;
    bool fails_precharge;
    unsigned switches_to_open;
    unsigned forbidden;
};

struct fault_case {
    struct faults faults;
    bool is_forced;
    struct fault_truth truth;
};

struct fault_cases {
    size_t count;
    struct fault_case list[256];
};

/* For the limits, cases that forbid different directions are kept apart too. */
void fault_cases_find(struct fault_cases *cases, const struct model *model, bool is_for_limits);

/* stimuli.c: all that can come from outside in one step */

struct stimulus {
    const struct fault_case *faults;
    struct switching_inputs inputs;

    /* For a hostile subject. */
    unsigned proposed;
    bool waits_for_charger;
};

/* Returns how many there are. The caller frees the list. */
size_t stimuli_list(const struct model *model, const struct fault_cases *cases,
                    struct stimulus **list);

void stimulus_print(const struct model *model, const struct stimulus *stimulus);
void contactors_print(unsigned set);

/* rules.c: the judge. Each returns the rule that is broken, or NULL. */

/* What was proposed as the step began, and as it ended. */
struct proposals {
    unsigned first;
    unsigned last;
    bool waits_for_charger; /* throughout */
};

/* Also brings the judge's record in `after` up to date. */
const char *judge_step(const struct model *model, const struct state *before,
                       const struct stimulus *stimulus, const struct proposals *proposals,
                       struct state *after);

const char *judge_limits(const struct model *model, const struct state *state,
                         const struct fault_case *faults);

/* recovery.c: whether a healthy, commanded battery gets from there to connected, in real time. */
const char *judge_recovery(const struct model *model, const struct state *state);

/* search.c: prints the counts, or the shortest path to a broken rule. Returns whether all hold. */
bool explore(const struct subject *subject);
