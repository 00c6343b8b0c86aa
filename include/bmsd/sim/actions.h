/* The lines of a scenario. `bmsd-sim --help` lists them. */
#pragma once

#include "bmsd/sim/world.h"

enum {
    MAX_ACTION_LENGTH = 160
};

struct action_form;
struct rig;

struct action {
    const struct action_form *form;
    char line[MAX_ACTION_LENGTH + 1];

    /* What stood for the form's capital words. */
    int address;
    int position; /* of a cell or a sensor, from 1; a contactor's role */
    double number;
    struct can_message frame;
    bool is_truth; /* "true" in place of a reading */
};

enum action_flow {
    FLOW_NONE,
    FLOW_WAIT,
    FLOW_UNTIL_CONNECTED,
    FLOW_UNTIL_OPEN,
    FLOW_UNTIL_DONE, /* the stop, the restart or the reload */
    FLOW_END,
};

struct action_form {
    const char *pattern;
    const char *help;
    void (*perform)(struct world *world, const struct action *action);

    /* In its place, for an action on the built-in bmsd or its gateway. */
    void (*direct)(struct rig *rig);
    void (*control)(struct rig *rig, const struct action *action);

    int variant; /* tells apart forms that share a function */
    enum action_flow flow;
};

extern const struct action_form action_forms[];
extern const size_t action_form_count;

/* `line` has no comment, no line end and no leading blank. */
bool action_parse(const char *line, struct action *action, struct problem *problem) MUST_CHECK;
