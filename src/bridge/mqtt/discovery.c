/* The entities that Home Assistant is told of. It shows a null value as unknown. */
#include "bmsd/bridge/mqtt/mqtt.h"

/* What a sensor measures, in Home Assistant's terms. */
struct measure {
    const char *unit;
    const char *device_class;
    const char *state_class;
    int decimals;
};

static const struct measure charge = {"%", "battery", "measurement", 0};
static const struct measure share = {"%", NULL, "measurement", 0};
static const struct measure voltage = {"V", "voltage", "measurement", 2};
static const struct measure cell_voltage = {"V", "voltage", "measurement", 3};
static const struct measure current = {"A", "current", "measurement", 1};
static const struct measure power = {"W", "power", "measurement", 0};
static const struct measure energy = {"Wh", "energy", "total_increasing", 0};
static const struct measure temperature = {"°C", "temperature", "measurement", 1};
static const struct measure duration = {"s", "duration", NULL, 0};
static const struct measure count = {NULL, NULL, "total_increasing", 0};

enum prominence {
    MAIN,
    DIAGNOSTIC,
    DISABLED, /* until the owner enables it */
};

struct entity {
    const char *id;
    const char *name;
    const char *expression;        /* a template's, in which value_json is the message */
    const struct measure *measure; /* NULL for text */
    enum prominence prominence;
};

/* clang-format off */

static const struct entity sensors[] = {
    {"soc", "State of charge", "value_json.soc_percent", &charge, MAIN},
    {"power", "Power", "value_json.power_w", &power, MAIN},
    {"voltage", "Voltage", "value_json.voltage_v", &voltage, MAIN},
    {"current", "Current", "value_json.current_a", &current, MAIN},
    {"charged", "Energy charged", "value_json.charged_wh", &energy, MAIN},
    {"discharged", "Energy discharged", "value_json.discharged_wh", &energy, MAIN},
    {"time_to_full", "Time to full", "value_json.time_to_full_s", &duration, MAIN},
    {"time_to_empty", "Time to empty", "value_json.time_to_empty_s", &duration, MAIN},
    {"state", "State", "value_json.state", NULL, MAIN},
    {"faults", "Faults",
     "(value_json.faults | map(attribute='name') | join(', ') or 'no fault')[:255]", NULL, MAIN},

    {"charge_limit", "Charge limit", "value_json.limits.charge_a", &current, DIAGNOSTIC},
    {"discharge_limit", "Discharge limit", "value_json.limits.discharge_a", &current, DIAGNOSTIC},
    {"charge_voltage", "Charge voltage limit", "value_json.limits.charge_v", &voltage, DIAGNOSTIC},
    {"charge_reason", "Charge limited by", "value_json.limits.charge_reason", NULL, DIAGNOSTIC},
    {"discharge_reason", "Discharge limited by", "value_json.limits.discharge_reason", NULL,
     DIAGNOSTIC},
    {"lowest_cell", "Lowest cell", "value_json.lowest_cell_v", &cell_voltage, DIAGNOSTIC},
    {"highest_cell", "Highest cell", "value_json.highest_cell_v", &cell_voltage, DIAGNOSTIC},
    {"cell_spread", "Cell spread", "value_json.cell_spread_v", &cell_voltage, DIAGNOSTIC},
    {"coldest", "Coldest sensor", "value_json.coldest_c", &temperature, DIAGNOSTIC},
    {"hottest", "Hottest sensor", "value_json.hottest_c", &temperature, DIAGNOSTIC},
    {"soh", "State of health", "value_json.soh_percent", &share, DIAGNOSTIC},
    {"cycles", "Cycles", "value_json.cycles", &count, DIAGNOSTIC},
};

static const struct {
    struct entity entity;
    const char *device_class;
} binary_sensors[] = {
    {{"connected", "Connected", "'ON' if value_json.connected else 'OFF'", NULL, MAIN}, "power"},
    {{"problem", "Problem", "'ON' if value_json.faults else 'OFF'", NULL, MAIN}, "problem"},
    {{"stale", "Readings missing", "'ON' if value_json.stale else 'OFF'", NULL, DIAGNOSTIC},
     "problem"},
};

static const struct control {
    const char *id;
    const char *name;
    const char *key;
} controls[] = {
    {"max_charge", "Highest charge current", "battery.max_charge_a"},
    {"max_discharge", "Highest discharge current", "battery.max_discharge_a"},
};

/* clang-format on */

struct catalogue {
    const struct bridge_settings *settings;
    json_t *device;
    json_t *messages;
};

void discovery_topic(const struct bridge_settings *settings, const char *component,
                     const char *entity, char topic[TOPIC_SIZE])
{
    text_format(topic, TOPIC_SIZE, "%s/%s/bmsd_%s/%s/config", settings->mqtt.discovery_prefix,
                component, settings->id, entity);
}

static void put_topic(const struct catalogue *catalogue, json_t *payload, const char *key,
                      const char *leaf)
{
    char topic[TOPIC_SIZE];

    mqtt_topic(catalogue->settings, leaf, topic);
    json_put(payload, key, json_string(topic));
}

static void put_text(json_t *payload, const char *key, const char *text)
{
    if (text != NULL)
        json_put(payload, key, json_string(text));
}

/* Returns the payload, to be added to. `leaf` is where its value comes from, or NULL. */
static json_t *add(const struct catalogue *catalogue, const char *component,
                   const struct entity *entity, const char *leaf)
{
    json_t *payload = json_pack("{s:s, s:O}", "name", entity->name, "device", catalogue->device);
    char topic[TOPIC_SIZE];

    json_put(payload, "unique_id", json_sprintf("bmsd_%s_%s", catalogue->settings->id, entity->id));
    put_topic(catalogue, payload, "availability_topic", "availability");

    if (leaf != NULL) {
        put_topic(catalogue, payload, "state_topic", leaf);
        json_put(payload, "value_template", json_sprintf("{{ %s }}", entity->expression));
    }
    if (entity->measure != NULL) {
        put_text(payload, "unit_of_measurement", entity->measure->unit);
        put_text(payload, "device_class", entity->measure->device_class);
    }
    if (entity->prominence != MAIN)
        put_text(payload, "entity_category", "diagnostic");
    if (entity->prominence == DISABLED)
        json_put(payload, "enabled_by_default", json_false());

    discovery_topic(catalogue->settings, component, entity->id, topic);
    json_put(catalogue->messages, topic, payload);
    return payload;
}

/* A broker that was down when the gateway died has no last will to send. */
static void put_expiry(const struct catalogue *catalogue, json_t *payload)
{
    json_put(payload, "expire_after", json_integer(2 * catalogue->settings->mqtt.interval_s + 60));
}

static void add_binary_sensor(const struct catalogue *catalogue, const struct entity *entity,
                              const char *device_class)
{
    json_t *payload = add(catalogue, "binary_sensor", entity, "state");

    put_expiry(catalogue, payload);
    put_text(payload, "device_class", device_class);
}

static void add_sensor(const struct catalogue *catalogue, const struct entity *entity,
                       const char *leaf)
{
    json_t *payload = add(catalogue, "sensor", entity, leaf);

    put_expiry(catalogue, payload);
    if (entity->measure != NULL) {
        put_text(payload, "state_class", entity->measure->state_class);
        json_put(payload, "suggested_display_precision", json_integer(entity->measure->decimals));
    }
}

static void add_cells(const struct catalogue *catalogue, const json_t *unit, size_t address)
{
    char id[NAME_SIZE];
    char name[NAME_SIZE];
    char expression[NAME_SIZE];
    char leaf[NAME_SIZE];
    const struct entity entity = {id, name, expression, &cell_voltage, DISABLED};

    text_format(leaf, sizeof leaf, "unit/%zu", address);
    for (size_t index = 0; index < list_size(unit, "cells_v"); index++) {
        text_format(id, sizeof id, "unit_%zu_cell_%zu", address, index + 1);
        text_format(name, sizeof name, "Unit %zu cell %zu", address, index + 1);
        text_format(expression, sizeof expression, "value_json.cells_v[%zu]", index);
        add_sensor(catalogue, &entity, leaf);
    }
}

static void add_control(const struct catalogue *catalogue, const struct control *control,
                        const json_t *remote_settings)
{
    const json_t *range = json_object_get(json_object_get(remote_settings, control->key), "range");
    char expression[TOPIC_SIZE];
    char leaf[TOPIC_SIZE];

    if (range == NULL)
        return;

    text_format(expression, sizeof expression, "value_json['%s'].value", control->key);
    text_format(leaf, sizeof leaf, "set/%s", control->key);

    struct entity entity = {control->id, control->name, expression, &current, MAIN};
    json_t *payload = add(catalogue, "number", &entity, "settings");

    put_topic(catalogue, payload, "command_topic", leaf);
    put_text(payload, "mode", "box");
    json_put(payload, "min", number_json(number_in(range, 0)));
    json_put(payload, "max", number_json(number_in(range, 1)));
}

static void add_controls(const struct catalogue *catalogue, const json_t *remote_settings)
{
    const struct entity button = {.id = "ack", .name = "Acknowledge"};

    put_topic(catalogue, add(catalogue, "button", &button, NULL), "command_topic", "ack");
    for (size_t row = 0; row < LENGTH_OF(controls); row++)
        add_control(catalogue, &controls[row], remote_settings);
}

static json_t *device_json(const struct bridge_settings *settings, const json_t *status)
{
    json_t *device = json_pack("{s:[o]}", "identifiers", json_sprintf("bmsd_%s", settings->id));

    json_put(device, "name", text_json(settings->name));
    put_text(device, "manufacturer", "bmsd");
    put_text(device, "model", "Battery master controller");
    put_text(device, "sw_version", field_text(status, "version"));
    return device;
}

json_t *discovery_messages(const struct bridge_settings *settings, const json_t *status,
                           const json_t *remote_settings)
{
    const struct catalogue catalogue = {settings, device_json(settings, status), json_object()};

    for (size_t row = 0; row < LENGTH_OF(sensors); row++)
        add_sensor(&catalogue, &sensors[row], "state");
    for (size_t row = 0; row < LENGTH_OF(binary_sensors); row++)
        add_binary_sensor(&catalogue, &binary_sensors[row].entity,
                          binary_sensors[row].device_class);

    for (size_t index = 0; index < list_size(status, "units"); index++)
        add_cells(&catalogue, list_item(status, "units", index), index + 1);
    if (settings->mqtt.writable)
        add_controls(&catalogue, remote_settings);

    json_decref(catalogue.device);
    return catalogue.messages;
}
