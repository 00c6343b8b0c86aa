/* What can go wrong, as short scenarios. script.h says what their lines may hold. */
#pragma once

#include "installation.h"

struct trouble {
    const char *name;
    unsigned needs;    /* all of these features */
    unsigned excludes; /* none of these */

    /* Further shares of the draws, for one that shows a mistake only in rare circumstances. */
    int extra_weight;

    /* The range of SOC, in percent, to which the weather first takes the battery; zeros for any. */
    double soc_percent[2];

    /* Lines, parted by semicolons. Each may be NULL. */
    const char *prepares; /* before the fair weather */
    const char *begins;
    const char *bout; /* it comes and goes, up to `most_bouts` times */
    const char *ends;
    int most_bouts;

    /* The battery should work in spite of it, so `ends` waits until that has been tried. */
    bool is_tolerable;
};

extern const struct trouble troubles[];
extern const size_t trouble_count;

/* NULL if there is none of that name. */
const struct trouble *trouble_find(const char *name);

bool trouble_fits(const struct trouble *trouble, const struct installation *installation);
