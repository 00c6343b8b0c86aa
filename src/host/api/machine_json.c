/* The status of what only some machines and sensors have. It is null with the others. */
#include "bmsd/core/waits.h"
#include "bmsd/host/api/commands.h"
#include "bmsd/io/json_text.h"

#include <math.h>

static const char *commander_name(const struct core *core)
{
    if (core->controls.goal != GOAL_NONE)
        return "bmsctl";
    if (core->settings.prohelion.standalone)
        return "standalone";
    return controls_are_heard(&core->controls, &core->settings, core->now_ms) ? "can" : NULL;
}

json_t *command_json(const struct core *core)
{
    if (!machine_tables[core->machine.id]->takes_commands)
        return json_null();
    return json_pack("{s:o, s:o, s:o}", "source", text_json(commander_name(core)), "goal",
                     text_json(goal_name(core->controls.goal)), "heard_age_s",
                     age_json(core->controls.commander.heard_ms, core->now_ms));
}

static void put_events(json_t *object, const struct core *core)
{
    unsigned events = prohelion_events(core);
    json_t *names = json_array();

    for (unsigned event = 1; event <= events; event <<= 1) {
        if (events & event)
            json_array_append_new(names, json_string(prohelion_event_name(event)));
    }
    json_put(object, "events", json_integer(events));
    json_put(object, "event_names", names);
    json_put(object, "flash_count", json_integer(prohelion_flash_count(core)));
}

static json_t *prohelion_json(const struct controller *controller)
{
    const struct core *core = &controller->core;
    const struct can_settings *bus = can_user_settings(&controller->at_start, CAN_USER_PROHELION);

    if (core->settings.machine == MACHINE_REC && bus == NULL)
        return json_null();

    json_t *object = json_object();

    json_put(object, "interface", text_json(bus != NULL ? bus->interface : NULL));
    json_put(object, "trouble",
             text_json(bus != NULL ? can_link_trouble(controller, CAN_USER_PROHELION) : NULL));
    json_put(object, "state_code", json_integer(machine_state(&core->machine)->code));
    json_put(object, "used_ah", number_if(core->pack.summary.complete, core->account.used_ah));
    json_put(object, "balance_ah", number_json(core->account.balance_ah));
    if (core->settings.machine == MACHINE_48V)
        put_events(object, core);
    return object;
}

static json_t *sensor_json(const struct controller *controller)
{
    static const char *const names[SENSED_COUNT] = {
        [SENSED_LOAD_V] = "load_v",
        [SENSED_CHARGER_V] = "charger_v",
        [SENSED_BATTERY_V] = "battery_v",
        [SENSED_CURRENT_A] = "current_a",
    };
    const struct core *core = &controller->core;
    int type = core->settings.sensor.type;

    if (type == SENSOR_NONE)
        return json_null();

    json_t *object = json_object();

    json_put(object, "type", json_string(choice_name(setting_find("sensor.type")->choices, type)));
    json_put(object, "trouble", text_json(sensor_link_trouble(controller)));
    for (enum sensed quantity = 0; quantity < SENSED_COUNT; quantity++)
        json_put(object, names[quantity],
                 number_json(sensor_value(&core->sensor, &core->settings, quantity, core->now_ms)));
    return object;
}

/* Of the charge port while that is in use, and otherwise of the load. */
static const char *precharge_name(const struct core *core)
{
    static const char *const names[] = {
        [PRECHARGE_TIMED] = "timed",
        [PRECHARGE_MEASURED] = "measured",
        [PRECHARGE_CONFIRMED] = "confirmed",
    };

    if (core->settings.outputs.driver == OUTPUT_DRIVER_NONE)
        return "none";
    return names[settings_precharge_method(&core->settings,
                                           (core->interlock.commanded & PORT_PATH) != 0)];
}

static json_t *waits_json(const struct core *core)
{
    json_t *list = json_array();

    for (enum wait_reason reason = 0; reason < WAIT_REASON_COUNT; reason++) {
        const struct wait_words *words = &wait_words[reason];
        double remaining_s = core_wait_s(core, reason);

        if (remaining_s > 0)
            json_array_append_new(list, json_pack("{s:s, s:s, s:o}", "reason", words->name,
                                                  "message", words->message, "remaining_s",
                                                  number_if(isfinite(remaining_s), remaining_s)));
    }
    return list;
}

void put_machine(json_t *status, const struct controller *controller)
{
    const struct core *core = &controller->core;

    json_put(status, "machine",
             json_string(choice_name(setting_find("machine")->choices, core->settings.machine)));
    json_put(status, "command", command_json(core));
    json_put(status, "waits", waits_json(core));
    json_put(status, "precharge", json_string(precharge_name(core)));
    json_put(status, "sensor", sensor_json(controller));
    json_put(status, "prohelion", prohelion_json(controller));
}
