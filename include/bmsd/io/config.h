/* Reads the configuration file into settings. */
#pragma once

#include "bmsd/core/settings.h"

#include <stdio.h>

#define DEFAULT_CONFIG_PATH "/etc/bmsd.conf"

/*
 * Writes each error and warning to `messages` as "FILE:LINE: cause; remedy". Returns true, and
 * changes `settings`, only if there was no error.
 */
bool config_load(const char *path, struct settings *settings, FILE *messages) MUST_CHECK;
