/* Prometheus's text format, in its base units. What is unknown has no sample. */
#include "bmsd/bridge/http/http.h"

#include <math.h>
#include <string.h>

struct metric {
    const char *name; /* one that ends with _total is a counter */
    const char *source;
    double scale;
    const char *help;
};

/* clang-format off */

static const struct metric battery_metrics[] = {
    {"stale", "stale", 1, "1 while a reading that protection needs is missing or old"},
    {"connected", "connected", 1, "1 while the battery is connected"},
    {"soc_ratio", "soc_percent", 0.01, "State of charge"},
    {"soc_sigma_ratio", "soc_sigma_percent", 0.01, "Standard deviation of the state of charge"},
    {"soh_ratio", "soh_percent", 0.01, "State of health"},
    {"voltage_volts", "voltage_v", 1, "Battery voltage"},
    {"current_amperes", "current_a", 1, "Battery current; positive charges"},
    {"power_watts", "power_w", 1, "Battery power; positive charges"},
    {"time_to_full_seconds", "time_to_full_s", 1, "At the last minute's current"},
    {"time_to_empty_seconds", "time_to_empty_s", 1, "At the last minute's current"},
    {"since_full_seconds", "since_full_s", 1, "Running time without a full charge"},
    {"charge_limit_amperes", "limits.charge_a", 1, "Charge current limit"},
    {"discharge_limit_amperes", "limits.discharge_a", 1, "Discharge current limit"},
    {"charge_limit_volts", "limits.charge_v", 1, "Charge voltage limit"},
    {"discharge_limit_volts", "limits.discharge_v", 1, "Discharge voltage limit"},
    {"lowest_cell_volts", "lowest_cell_v", 1, "The lowest cell"},
    {"highest_cell_volts", "highest_cell_v", 1, "The highest cell"},
    {"cell_min_volts", "ratings.cell_min_v", 1, "The setting cell.min_v"},
    {"cell_max_volts", "ratings.cell_max_v", 1, "The setting cell.max_v"},
    {"inverter_silent_seconds", "inverter.heard_age_s", 1, "Since the inverter was last heard"},
    {"charged_joules_total", "charged_wh", 3600, "Energy charged"},
    {"discharged_joules_total", "discharged_wh", 3600, "Energy discharged"},
    {"cycles_total", "cycles", 1, "Full cycles"},
    {"restarts_total", "restarts", 1, "Starts of bmsd after the first"},
    {"unit_replies_total", "unit_bus.replies", 1, "Replies from the units"},
    {"unit_timeouts_total", "unit_bus.timeouts", 1, "Requests that no unit answered"},
};

static const struct metric unit_metrics[] = {
    {"unit_stale", "stale", 1, "1 while the unit's cells are not being read"},
    {"unit_voltage_volts", "voltage_v", 1, "The sum of the unit's cells"},
    {"unit_board_celsius", "board_temperature_c", 1, "Temperature of the unit's board"},
    {"string_current_amperes", "current_a", 1, "Current of a parallel string"},
    {"string_soc_ratio", "soc_percent", 0.01, "State of charge of a parallel string"},
    {"string_dropped", "dropped", 1, "1 while the string is taken out"},
};

static const struct {
    struct metric metric;
    const char *label;
} list_metrics[] = {
    {{"cell_voltage_volts", "cells_v", 1, "Cell voltage"}, "cell"},
    {{"cell_resistance_ohms", "resistances_ohm", 1, "Cell resistance, with its connections"}, "cell"},
    {{"temperature_celsius", "temperatures_c", 1, "Temperature at the cells"}, "sensor"},
};

static const struct metric contactor_metrics[] = {
    {"contactor_commanded", "commanded", 1, "1 while the contactor is told to close"},
    {"contactor_measured", "measured", 1, "1 while its auxiliary contact reads closed"},
};

/* clang-format on */

/* Writing */

struct label {
    const char *name; /* NULL ends a list */
    const char *text; /* NULL: the number stands in its place */
    double number;
};

#define LABELS(...) ((const struct label[]){__VA_ARGS__, {0}})
#define TEXT(key, value)                                                                           \
    {                                                                                              \
        .name = (key), .text = (value)                                                             \
    }
#define NUMBER(key, value)                                                                         \
    {                                                                                              \
        .name = (key), .number = (double)(value)                                                   \
    }

static void write_label(FILE *stream, const struct label *label)
{
    fprintf(stream, "%s=\"", label->name);
    if (label->text == NULL && !isnan(label->number))
        fprintf(stream, "%.0f", label->number);

    for (const char *letter = label->text; letter != NULL && *letter != '\0'; letter++) {
        if (strchr("\\\"\n", *letter) != NULL)
            fputc('\\', stream);
        fputc(*letter == '\n' ? 'n' : *letter, stream);
    }
    fputc('"', stream);
}

static void write_head(FILE *stream, const char *name, const char *help)
{
    fprintf(stream, "# HELP bmsd_%s %s.\n# TYPE bmsd_%s %s\n", name, help, name,
            strstr(name, "_total") != NULL ? "counter" : "gauge");
}

/* `labels` may be NULL. */
static void write_sample(FILE *stream, const char *name, const struct label *labels, double value)
{
    if (isnan(value))
        return;

    fprintf(stream, "bmsd_%s", name);
    for (const struct label *label = labels; label != NULL && label->name != NULL; label++) {
        fputc(label == labels ? '{' : ',', stream);
        write_label(stream, label);
    }
    fprintf(stream, "%s %.12g\n", labels != NULL ? "}" : "", value);
}

static void write_one(FILE *stream, const char *name, const char *help, const struct label *labels,
                      double value)
{
    write_head(stream, name, help);
    write_sample(stream, name, labels, value);
}

static double value_of(const struct metric *metric, const json_t *object)
{
    return number_at(object, metric->source) * metric->scale;
}

/* The families */

static void write_units(FILE *stream, const struct metric *metric, const json_t *status)
{
    write_head(stream, metric->name, metric->help);
    for (size_t unit = 0; unit < list_size(status, "units"); unit++)
        write_sample(stream, metric->name, LABELS(NUMBER("unit", unit + 1)),
                     value_of(metric, list_item(status, "units", unit)));
}

static void write_lists(FILE *stream, const struct metric *metric, const char *label,
                        const json_t *status)
{
    write_head(stream, metric->name, metric->help);
    for (size_t unit = 0; unit < list_size(status, "units"); unit++) {
        const json_t *list = json_object_get(list_item(status, "units", unit), metric->source);

        for (size_t index = 0; index < json_array_size(list); index++)
            write_sample(stream, metric->name,
                         LABELS(NUMBER("unit", unit + 1), NUMBER(label, index + 1)),
                         number_in(list, index));
    }
}

static void write_balancing(FILE *stream, const json_t *status)
{
    write_head(stream, "cell_balancing", "1 while the cell is being bled");
    for (size_t index = 0; index < list_size(status, "units"); index++) {
        const json_t *unit = list_item(status, "units", index);

        for (size_t cell = 1; cell <= list_size(unit, "cells_v"); cell++)
            write_sample(stream, "cell_balancing",
                         LABELS(NUMBER("unit", index + 1), NUMBER("cell", cell)),
                         is_balancing(unit, cell));
    }
}

static void write_contactors(FILE *stream, const struct metric *metric, const json_t *status)
{
    const char *role = NULL;
    json_t *contactor = NULL;

    write_head(stream, metric->name, metric->help);
    json_object_foreach(json_object_get(status, "contactors"), role, contactor)
        write_sample(stream, metric->name, LABELS(TEXT("role", role)), value_of(metric, contactor));
}

static void write_faults(FILE *stream, const json_t *status)
{
    write_one(stream, "faults", "How many faults are active", NULL,
              (double)list_size(status, "faults"));

    write_head(stream, "fault", "1 for each active fault");
    for (size_t index = 0; index < list_size(status, "faults"); index++) {
        const json_t *fault = list_item(status, "faults", index);

        write_sample(stream, "fault",
                     LABELS(TEXT("name", field_text(fault, "name")),
                            NUMBER("unit", field_number(fault, "unit")),
                            TEXT("opens", field_is_true(fault, "opens") ? "true" : "false"),
                            TEXT("latched", field_is_true(fault, "latched") ? "true" : "false")),
                     1);
    }
}

/* Whatever in `object` has a `trouble`: devices come and go with the configuration. */
static void write_troubles(FILE *stream, const json_t *object)
{
    const char *name = NULL;
    json_t *part = NULL;

    json_object_foreach((json_t *)object, name, part) {
        const json_t *trouble = json_object_get(part, "trouble");

        if (trouble != NULL)
            write_sample(stream, "trouble", LABELS(TEXT("part", name)), !json_is_null(trouble));
    }
}

static void write_status(FILE *stream, const json_t *status)
{
    const json_t *limits = json_object_get(status, "limits");

    write_one(stream, "state", "1 for the present state",
              LABELS(TEXT("state", field_text(status, "state"))), 1);
    write_one(
        stream, "limit_reason", "1 for what sets each current limit",
        LABELS(TEXT("direction", "charge"), TEXT("reason", field_text(limits, "charge_reason"))),
        1);
    write_sample(stream, "limit_reason",
                 LABELS(TEXT("direction", "discharge"),
                        TEXT("reason", field_text(limits, "discharge_reason"))),
                 1);
    write_faults(stream, status);

    for (size_t row = 0; row < LENGTH_OF(battery_metrics); row++) {
        const struct metric *metric = &battery_metrics[row];

        write_one(stream, metric->name, metric->help, NULL, value_of(metric, status));
    }
    for (size_t row = 0; row < LENGTH_OF(contactor_metrics); row++)
        write_contactors(stream, &contactor_metrics[row], status);
    for (size_t row = 0; row < LENGTH_OF(unit_metrics); row++)
        write_units(stream, &unit_metrics[row], status);
    for (size_t row = 0; row < LENGTH_OF(list_metrics); row++)
        write_lists(stream, &list_metrics[row].metric, list_metrics[row].label, status);
    write_balancing(stream, status);
}

void metrics_write(FILE *stream, const json_t *report)
{
    const json_t *bridge = json_object_get(report, "bridge");
    bool is_up = json_object_get(report, "error") == NULL;

    write_one(stream, "up", "1 while bmsd answers; with 0 there are no readings", NULL, is_up);
    write_one(stream, "info", "Who this gateway is",
              LABELS(TEXT("name", field_text(bridge, "name")), TEXT("id", field_text(bridge, "id")),
                     TEXT("version", field_text(bridge, "version"))),
              1);

    write_head(stream, "trouble", "1 while a device or a part of the bridge does not work");
    write_troubles(stream, bridge);
    write_troubles(stream, report);
    if (is_up)
        write_status(stream, report);
}
