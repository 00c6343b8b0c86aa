/* A list of actions, played in order. All zeros is an empty one. */
#pragma once

#include "bmsd/sim/actions.h"

struct scenario {
    struct rig *rig; /* set before any line is added; NULL where bmsd is a real one */
    struct action *actions;
    size_t count;
    size_t next;
    bool is_waiting;
    int64_t waiting_since_ms;
};

enum scenario_status {
    SCENARIO_WAITING,
    SCENARIO_EXHAUSTED, /* every action has been played */
    SCENARIO_ENDED,     /* by "end" */
    SCENARIO_FAILED,    /* an "until" did not come true */
};

/* Adds a line, which may be blank or a comment. It ends at a line feed or a NUL. */
bool scenario_add(struct scenario *scenario, const char *line, struct problem *problem) MUST_CHECK;

/* Adds a whole file. The problem starts with "FILE:LINE:". */
bool scenario_load(struct scenario *scenario, const char *path, struct problem *problem) MUST_CHECK;

/* Plays every action that is due at the world's present time. */
enum scenario_status scenario_play(struct scenario *scenario, struct world *world);

/* After SCENARIO_FAILED. Returns false, as problem_set() does. */
bool scenario_explain_failure(const struct scenario *scenario, struct problem *problem);

void scenario_free(struct scenario *scenario);
