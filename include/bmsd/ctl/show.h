/* Results from bmsd, printed for a person. */
#pragma once

#include "bmsd/core/base/text.h"
#include "bmsd/io/json_fields.h"

bool show_rack(const json_t *status); /* prints nothing, and is false, for REC units */
void show_status(const json_t *status);
void show_cells(const json_t *cells);
void show_settings(const json_t *result);

/* Either a list of events or the recording of one trip. */
void show_events(const json_t *result);
void show_events_as_csv(const json_t *result);

void show_ack(const json_t *outcome);
void show_command(const json_t *outcome);

/* Prints text that bmsd may have had from a file or a device, without its control characters. */
void print_plain(const char *text);

/* Likewise a list of texts, after the label. An empty list prints nothing. */
void print_names(const char *label, const json_t *names);
