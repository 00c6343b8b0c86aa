/* bmsctl's end of the control socket. Each result is the caller's to release. */
#pragma once

#include "bmsd/io/control_client.h"

/* Has bmsd reload, and waits. Returns the `reload` part of its status afterwards, or NULL. */
json_t *client_reload(const char *socket_path, struct problem *problem) MUST_CHECK;
