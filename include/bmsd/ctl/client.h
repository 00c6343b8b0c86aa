/* bmsctl's end of the control socket. */
#pragma once

#include "bmsd/core/text.h"

#include <jansson.h>

/* Sends one command. Returns its result, for the caller to release, or NULL. */
json_t *client_ask(const char *socket_path, const char *command,
                   struct problem *problem) MUST_CHECK;
