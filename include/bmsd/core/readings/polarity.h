/*
 * Finds a shunt that reads with the wrong sign. A discharge that begins or grows cannot lift the
 * cells above the course that they were on, and a charge cannot take them below it.
 */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/settings/settings.h"

struct polarity_sample {
    double cell_v;
    double current_a;
    int64_t read_ms;
};

/* How the cells drifted under a steady current, or at rest. */
struct cell_course {
    bool is_known;
    struct polarity_sample older;
    struct polarity_sample latest;
};

/* All zeros knows nothing yet. */
struct polarity {
    /* The present current. `unconfirmed` counts once a later one shows that it went on. */
    struct stopwatch steady;
    double steady_a;
    struct polarity_sample unconfirmed;
    struct polarity_sample next_older;
    struct cell_course present;

    /* The course before the current changed, for as long as the cells can be compared with it. */
    struct cell_course before;
    int sign; /* of that change */
    struct stopwatch suspected;
    struct polarity_sample first_suspect;
    bool is_reversed;
};

/* Takes in a current, with a voltage that stands for the cells of its string. */
void polarity_note(struct polarity *polarity, const struct settings *settings,
                   struct polarity_sample now);

void polarity_keep(const struct archive *archive, struct polarity *polarity);
