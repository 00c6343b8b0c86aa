/* Reads the frames that an owner describes in the configuration file. */
#pragma once

#include "bmsd/core/settings/settings.h"

#include <libconfig.h>

/* Any kind of number. libconfig's own conversions read 56 as 0.0, or 3.65 as 3. */
bool config_read_number(const config_setting_t *entry, double *number);

/* Stops at the first mistake, and then sets `line` to where that is. */
bool config_frames_read(const config_setting_t *list, struct custom_frames *frames, int *line,
                        struct problem *problem) MUST_CHECK;
