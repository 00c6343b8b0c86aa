/* The inverter and the chargers in the status. */
#include "bmsd/host/api/commands.h"
#include "bmsd/io/json_text.h"

static const char *const number_names[NEWS_NUMBERS] = {
    [NEWS_OUTPUT_V] = "voltage_v",
    [NEWS_OUTPUT_A] = "current_a",
    [NEWS_MAINS_V] = "mains_v",
    [NEWS_MAINS_A] = "mains_a",
    [NEWS_TEMPERATURE_C] = "temperature_c",
};

static json_t *listener_json(const struct controller *controller, enum listener listener)
{
    const struct equipment *equipment = &controller->equipment.equipment;
    enum can_user user = can_user_of(listener);
    const struct can_link *bus = can_link_of(controller, user);
    json_t *object = json_object();

    json_put(object, "protocol", json_string(equipment->schedules[listener].protocol->name));
    json_put(object, "interface",
             text_json(can_user_settings(&controller->at_start, user)->interface));
    json_put(object, "trouble", text_json(can_link_trouble(controller, user)));
    json_put(object, "frames_sent", json_integer((json_int_t)bus->sent));
    json_put(object, "frames_dropped", json_integer((json_int_t)bus->dropped));
    return object;
}

json_t *inverter_json(const struct controller *controller)
{
    const struct equipment *equipment = &controller->equipment.equipment;

    if (can_link_of(controller, CAN_USER_INVERTER) == NULL)
        return json_null();

    json_t *object = listener_json(controller, LISTENER_INVERTER);
    struct battery_report report = {.charge_a = NAN};

    if (battery_report_of(&controller->core, &report))
        equipment_share(equipment, LISTENER_INVERTER, &report, controller->now_ms);

    json_put(object, "heard_age_s", age_json(equipment->inverter_heard_ms, controller->now_ms));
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
static json_t *one_charger_json(const struct controller *controller, int index)
{
    const struct equipment *equipment = &controller->equipment.equipment;
    const struct settings *settings = &controller->core.settings;
    const struct charger_status *status = &equipment->chargers.list[index];
    bool is_heard = charger_is_heard(&equipment->chargers, settings, index, controller->now_ms);
    json_t *object = json_pack("{s:i, s:b}", "number", index + 1, "heard", is_heard);

    json_put(object, "heard_age_s", age_json(status->heard_ms, controller->now_ms));
    for (int news = NEWS_OUTPUT_V; news < NEWS_NUMBERS; news++)
        json_put(object, number_names[news], number_if(is_heard, status->numbers[news]));
    json_put(object, "errors", is_heard ? flags_json(status, settings, true) : json_null());
    json_put(object, "warnings", is_heard ? flags_json(status, settings, false) : json_null());
    return object;
}

/* Those that have ever been heard, whatever their addresses; failing that, the first. */
static json_t *chargers_json(const struct controller *controller)
{
    const struct equipment *equipment = &controller->equipment.equipment;
    json_t *list = json_array();

    if (equipment->schedules[LISTENER_CHARGER].protocol->silent_after_ms == 0)
        return list;

    for (int index = 0; index < MAX_CHARGERS; index++) {
        if (equipment->chargers.list[index].heard_ms != LONG_AGO_MS)
            json_array_append_new(list, one_charger_json(controller, index));
    }
    if (json_array_size(list) == 0)
        json_array_append_new(list, one_charger_json(controller, 0));
    return list;
}

static json_t *pilot_json(const struct controller *controller)
{
    const struct equipment *equipment = &controller->equipment.equipment;
    double duty_percent =
        control_pilot_duty_percent(&equipment->chargers.pilot, controller->now_ms);

    if (device_name(&controller->at_start, DEVICE_PILOT) == NULL)
        return json_null();
    return json_pack("{s:o, s:o, s:o}", "duty_percent", number_json(duty_percent), "current_a",
                     number_json(control_pilot_current_a(duty_percent)), "trouble",
                     text_json(device_trouble(controller, DEVICE_PILOT)));
}

json_t *charger_json(const struct controller *controller)
{
    const struct equipment *equipment = &controller->equipment.equipment;

    if (can_link_of(controller, CAN_USER_CHARGER) == NULL)
        return json_null();

    json_t *object = listener_json(controller, LISTENER_CHARGER);
    struct charger_order order = {.each_a = NAN, .mains_a = NAN, .reason = CHARGER_DISCONNECTED};
    struct battery_report report;

    if (battery_report_of(&controller->core, &report))
        order = chargers_order(&equipment->chargers, &report, controller->now_ms);

    json_put(object, "charge_a", number_json(order.each_a));
    json_put(object, "reason", json_string(charger_reason_name(order.reason)));
    json_put(object, "explanation", json_string(charger_reason_words(order.reason)));
    json_put(object, "mains_a", number_json(order.mains_a));
    json_put(object, "pilot", pilot_json(controller));
    json_put(object, "chargers", chargers_json(controller));
    return object;
}
