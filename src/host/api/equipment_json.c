/* The inverter and the chargers in the status, and in the snapshot. */
#include "bmsd/controller/equipment_link.h"
#include "bmsd/io/json_text.h"

static const char *const number_names[NEWS_NUMBERS] = {
    [NEWS_OUTPUT_V] = "voltage_v",
    [NEWS_OUTPUT_A] = "current_a",
    [NEWS_MAINS_V] = "mains_v",
    [NEWS_MAINS_A] = "mains_a",
    [NEWS_TEMPERATURE_C] = "temperature_c",
};

static json_t *listener_json(const struct equipment_link *link, enum listener listener)
{
    const struct can_bus *bus = link->buses[listener];
    json_t *object = json_object();

    json_put(object, "protocol", json_string(link->equipment.schedules[listener].protocol->name));
    json_put(object, "interface", text_json(bus->settings->interface));
    json_put(object, "trouble", text_json(can_bus_trouble(bus)));
    json_put(object, "frames_sent", json_integer((json_int_t)bus->sent));
    json_put(object, "frames_dropped", json_integer((json_int_t)bus->dropped));
    return object;
}

json_t *inverter_json(const struct equipment_link *link, int64_t now_ms)
{
    if (link->buses[LISTENER_INVERTER] == NULL)
        return json_null();

    json_t *object = listener_json(link, LISTENER_INVERTER);
    struct battery_report report = {.charge_a = NAN};

    if (battery_report_of(link->core, &report))
        equipment_share(&link->equipment, LISTENER_INVERTER, &report, now_ms);

    json_put(object, "heard_age_s", age_json(link->equipment.inverter_heard_ms, now_ms));
    json_put(object, "charge_a", number_json(report.charge_a));
    return object;
}

static json_t *flags_json(const struct charger_status *status, const struct settings *settings,
                          bool of_errors)
{
    const char *names[MAX_CHARGER_FLAGS];
    size_t count = charger_flag_names(status, settings, of_errors, names);
    json_t *list = json_array();

    for (size_t index = 0; index < count; index++)
        json_array_append_new(list, json_string(names[index]));
    return list;
}

/* Of one that has fallen silent, nothing is known but since when. */
static json_t *one_charger_json(const struct equipment_link *link, int index, int64_t now_ms)
{
    const struct settings *settings = &link->core->settings;
    const struct charger_status *status = &link->equipment.chargers.list[index];
    bool is_heard = charger_is_heard(&link->equipment.chargers, settings, index, now_ms);
    json_t *object = json_pack("{s:i, s:b}", "number", index + 1, "heard", is_heard);

    json_put(object, "heard_age_s", age_json(status->heard_ms, now_ms));
    for (int news = NEWS_OUTPUT_V; news < NEWS_NUMBERS; news++)
        json_put(object, number_names[news], number_if(is_heard, status->numbers[news]));
    json_put(object, "errors", is_heard ? flags_json(status, settings, true) : json_null());
    json_put(object, "warnings", is_heard ? flags_json(status, settings, false) : json_null());
    return object;
}

/* Those that have ever been heard, whatever their addresses; failing that, the first. */
static json_t *chargers_json(const struct equipment_link *link, int64_t now_ms)
{
    json_t *list = json_array();

    if (link->equipment.schedules[LISTENER_CHARGER].protocol->silent_after_ms == 0)
        return list;

    for (int index = 0; index < MAX_CHARGERS; index++) {
        if (link->equipment.chargers.list[index].heard_ms != LONG_AGO_MS)
            json_array_append_new(list, one_charger_json(link, index, now_ms));
    }
    if (json_array_size(list) == 0)
        json_array_append_new(list, one_charger_json(link, 0, now_ms));
    return list;
}

static json_t *pilot_json(const struct equipment_link *link, int64_t now_ms)
{
    double duty_percent = control_pilot_duty_percent(&link->equipment.chargers.pilot, now_ms);

    if (link->pilot.settings == NULL)
        return json_null();
    return json_pack("{s:o, s:o, s:o}", "duty_percent", number_json(duty_percent), "current_a",
                     number_json(control_pilot_current_a(duty_percent)), "trouble",
                     text_json(port_trouble(&link->pilot.port)));
}

json_t *charger_json(const struct equipment_link *link, int64_t now_ms)
{
    if (link->buses[LISTENER_CHARGER] == NULL)
        return json_null();

    json_t *object = listener_json(link, LISTENER_CHARGER);
    struct charger_order order = {.each_a = NAN, .mains_a = NAN, .reason = CHARGER_DISCONNECTED};
    struct battery_report report;

    if (battery_report_of(link->core, &report))
        order = chargers_order(&link->equipment.chargers, &report, now_ms);

    json_put(object, "charge_a", number_json(order.each_a));
    json_put(object, "reason", json_string(charger_reason_name(order.reason)));
    json_put(object, "explanation", json_string(charger_reason_words(order.reason)));
    json_put(object, "mains_a", number_json(order.mains_a));
    json_put(object, "pilot", pilot_json(link, now_ms));
    json_put(object, "chargers", chargers_json(link, now_ms));
    return object;
}

/* The snapshot */

static void keep_charger(struct archive archive, struct charger_status *status,
                         struct charger_note *note)
{
    keep_int64(archive, "heard_ms", &status->heard_ms);
    keep_count(archive, "flags", &status->flags);
    keep_flag(archive, "has_error", &status->has_error);
    keep_flag(archive, "has_link_error", &status->has_link_error);
    for (int news = NEWS_OUTPUT_V; news < NEWS_NUMBERS; news++)
        keep_number(archive, number_names[news], &status->numbers[news]);

    keep_flag(archive, "noted_as_heard", &note->is_heard);
    keep_count(archive, "noted_flags", &note->flags);
}

/* A device may take a counter that jumps for a lost frame. */
static void keep_frame_counts(struct archive archive, struct frame_schedule *schedule,
                              const struct settings *settings)
{
    struct speaker speaker = {schedule->protocol, schedule->listener, settings};
    char name[NAME_SIZE];

    for (size_t index = 0; index < speaker_frame_count(&speaker); index++) {
        text_format(name, sizeof name, "%s_%zu", listener_name(speaker.listener), index);
        keep_set(archive, name, &schedule->told[index].count);
    }
}

void keep_equipment(struct archive archive, struct equipment_link *link)
{
    struct equipment *equipment = &link->equipment;
    struct archive chargers = archive_group(archive, "chargers");

    keep_int64(archive, "inverter_sent_ms",
               &equipment->schedules[LISTENER_INVERTER].slot_started_ms);
    keep_int64(archive, "inverter_heard_ms", &equipment->inverter_heard_ms);
    for (enum listener listener = 0; listener < LISTENER_COUNT; listener++)
        keep_frame_counts(archive_group(archive, "frame_counts"), &equipment->schedules[listener],
                          &link->core->settings);

    keep_number(chargers, "pilot_duty_percent", &equipment->chargers.pilot.duty_percent);
    keep_int64(chargers, "pilot_read_ms", &equipment->chargers.pilot.read_ms);
    for (int index = 0; index < MAX_CHARGERS; index++)
        keep_charger(archive_item(chargers, index + 1), &equipment->chargers.list[index],
                     &link->notes[index]);
}
