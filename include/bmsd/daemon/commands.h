/* What the control socket answers. docs/control.md lists every field. */
#pragma once

#include "bmsd/daemon/daemon.h"

/* The control server's `answer`; `owner` is the daemon. */
json_t *commands_answer(void *owner, const json_t *request, bool is_trusted,
                        struct problem *problem);

/* status_json.c */
json_t *status_json(const struct daemon *daemon);
json_t *cells_json(const struct core *core);
json_t *fault_json(const struct core *core, enum fault_id id);
json_t *reload_json(const struct reload *reload);
json_t *events_json(const struct event_log *log);
