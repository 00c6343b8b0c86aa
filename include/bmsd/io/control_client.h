/* A client's end of the control socket. */
#pragma once

#include "bmsd/core/base/text.h"

#include <jansson.h>

/*
 * Sends one request, and releases it. Returns the result, for the caller to release, or NULL. errno
 * is then 0 if bmsd has refused, and ENOENT or ECONNREFUSED only if no bmsd is there.
 */
json_t *client_ask(const char *socket_path, json_t *request, struct problem *problem) MUST_CHECK;
