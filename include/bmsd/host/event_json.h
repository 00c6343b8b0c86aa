/* The event log and its recordings as JSON, for the snapshot, the files and the socket. */
#pragma once

#include "bmsd/controller/event_log.h"
#include "bmsd/host/snapshot/json_archive.h"

/* Reads what event_log_print() has written. The recordings are not part of it. */
void event_log_from_json(json_t *json, struct event_log *log);

/* Prints it with a "format", an event at a time: as one tree, a full log takes 400 kB. */
bool event_log_print(struct event_log *log, int format, FILE *stream) MUST_CHECK;

/* {"trip": N, "columns": [...], "rows": [[...], ...]}. Reading finds the columns by name. */
json_t *recording_json(const struct recording *recording);
bool recording_from_json(const json_t *json, struct recording *recording) MUST_CHECK;
