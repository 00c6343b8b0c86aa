/*
 * What the network may change. The configuration file is the envelope: a protective threshold can
 * be tightened and put back, but not loosened beyond the file. Whatever is not listed, such as a
 * calibration, a delay or an automatic forced connection, is out of reach.
 */
#pragma once

#include "bmsd/core/settings/settings.h"

struct remote_range {
    double minimum;
    double maximum;
};

/* Returns false for a setting or a counter that the network may not change at all. */
bool remote_range_of(const char *key, const struct settings *file,
                     struct remote_range *range) MUST_CHECK;

/* An empty value is a reset. The usual checks of a change still have to follow. */
bool remote_may_set(const char *key, const char *value, const struct settings *file,
                    struct problem *problem) MUST_CHECK;
