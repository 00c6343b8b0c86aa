/* Reads the configuration file into settings. */
#pragma once

#include "bmsd/core/settings/settings.h"

#include <stdio.h>

#define DEFAULT_CONFIG_PATH "/etc/bmsd.conf"

/*
 * Writes each error and warning to `messages` as "FILE:LINE: cause; remedy". Returns true, and
 * changes `settings`, only if there was no error.
 */
bool config_load(const char *path, struct settings *settings, FILE *messages) MUST_CHECK;

/* The same for text from text_file_read(). `path` is only for the messages. */
bool config_parse(const char *path, const char *text, struct settings *settings,
                  FILE *messages) MUST_CHECK;
