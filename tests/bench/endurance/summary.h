/* Prints each failure as it comes, and at the end groups them by rule and trouble. */
#pragma once

#include "run.h"

enum {
    MOST_GROUPS = 1024
};

struct failure_group {
    enum rule rule;
    const char *kind;
    const struct trouble *trouble; /* the first of the episode */
    int count;
    uint32_t example; /* a run; one with no other trouble, where there is such a one */
    bool is_example_alone;
};

/* Start from all zeros but for `command`. */
struct summary {
    const char *command; /* replays a run whose number is added */
    int runs;
    int failed_runs;
    int episodes;
    double simulated_s;
    double processor_s;
    int group_count;
    struct failure_group groups[MOST_GROUPS];
};

void summary_add(struct summary *summary, const struct run_result *result);
void summary_print(struct summary *summary);
