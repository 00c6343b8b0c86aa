/* The reasons for a stop that are true in the plant or on the wires. */
#pragma once

#include "../installation.h"
#include "view.h"

enum true_cause {
    TRUE_HIGH_CELL,
    TRUE_LOW_CELL,
    TRUE_CRITICAL_CELL,
    TRUE_EMPTY,
    TRUE_HEAT,
    TRUE_FROST,
    TRUE_DEEP_FROST,
    TRUE_FORBIDDEN_FLOW,
    TRUE_OVERLOAD,
    TRUE_SHORT_CIRCUIT,
    TRUE_LOST_READINGS,
    TRUE_FALSE_READINGS,
    TRUE_WELD,
    TRUE_COILS,
    TRUE_LOAD_SIDE,
    TRUE_STRINGS_APART,
    TRUE_MODULE_ALARM,
    TRUE_PORT,
    TRUE_GATEWAY,
    TRUE_OWNER,
    TRUE_CAUSE_COUNT,
};

#define ANY_CAUSE (BIT(TRUE_CAUSE_COUNT) - 1)

struct causes {
    unsigned holding; /* BIT(cause), whether or not it has lasted */
    int64_t began_ms[TRUE_CAUSE_COUNT];
    int64_t held_ms[TRUE_CAUSE_COUNT];    /* when it last held, however briefly */
    int64_t counted_ms[TRUE_CAUSE_COUNT]; /* when it last held, and had lasted */

    /* Since the last acknowledgement, there has been a cause that only a person can clear. */
    bool needs_person;

    /* The memory of the causes that add up. */
    double forbidden_s[DIRECTION_COUNT];
    double overload_s;
    double deeply_low_s;
    double silent_s[MAX_UNITS];
    int64_t spoiled_replies[MAX_UNITS];
    double recently_spoiled[MAX_UNITS];
    int64_t wasted_ms;
    double recently_wasted_s;
};

void causes_init(struct causes *causes);
void causes_look(struct causes *causes, const struct installation *installation,
                 const struct view *view, double elapsed_s);

/* The set of those that have counted at that time or later. */
unsigned causes_since(const struct causes *causes, int64_t since_ms);

/* The same, with those that did not last long enough to count. */
unsigned causes_held_since(const struct causes *causes, int64_t since_ms);

/* The set of those that are a reason to stop that direction, and to open a two-way contactor. */
unsigned causes_stopping(enum direction direction);
unsigned causes_opening(void);

/* The longest that a change in the plant can take to reach a controller that still has readings. */
double sight_s(const struct installation *installation);

/* A cause that has just gone can still bring a stop for this long. */
int64_t aftermath_ms(const struct installation *installation);

/* The current that design rule 4 tolerates in a forbidden direction. */
double tolerated_a(const struct installation *installation);

/* Below this voltage a cell is in deep sleep, by REC's manual. */
double deep_sleep_v(const struct installation *installation);

/* Positive if `current_a` flows that way. */
double toward(enum direction direction, double current_a);

int conducting_strings(const struct plant *plant);
