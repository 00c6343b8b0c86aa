/* bmsd's results as CSV. What is unknown is an empty field, and no text can become a formula. */
#pragma once

#include <jansson.h>
#include <stdio.h>

/* `result` is that of the command `events`: either the log, or the recording of one trip. */
void csv_export_events(FILE *stream, const json_t *result);
