/* bmsctl's end of the control socket. Each result is the caller's to release. */
#pragma once

#include "bmsd/core/text.h"

#include <jansson.h>

/*
 * Sends one request, and releases it. Returns the result, or NULL; errno is then ENOENT or
 * ECONNREFUSED only if no bmsd is there.
 */
json_t *client_ask(const char *socket_path, json_t *request, struct problem *problem) MUST_CHECK;

/* Has bmsd reload, and waits. Returns the `reload` part of its status afterwards, or NULL. */
json_t *client_reload(const char *socket_path, struct problem *problem) MUST_CHECK;
