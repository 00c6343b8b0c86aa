/* `bmsctl dbc`: a protocol as a DBC file, from the tables that encode its frames. */
#pragma once

#include "bmsd/ctl/commands.h"
#include "bmsd/proto/can/can_protocol.h"

#include <stdio.h>

/* `origin` says which settings these are, for the file's comment. */
void dbc_write(const struct speaker *speaker, const char *origin, FILE *file);

json_t *fetch_dbc(const struct invocation *invocation, struct problem *problem);
void show_dbc(const json_t *result);
