#include "bmsd/controller/controller.h"

/* A precharge is over in a second or so. Once connected, only a lost load is watched for. */
enum {
    OPEN_PERIOD_MS = 40,
    CONNECTED_PERIOD_MS = 200,
};

void sensor_link_start(struct controller *controller)
{
    controller->sensor.asked_ms = LONG_AGO_MS;
}

/* The values are dated from before the read, so that one that has hung is not taken for fresh. */
static void take_adc(struct controller *controller, const struct controller_input *input)
{
    struct sensor_link *link = &controller->sensor;
    struct core *core = &controller->core;

    link->is_reading = false;
    problem_set(&link->trouble, "%s", input->text != NULL ? input->text : "");
    sensor_record(&core->sensor, &core->settings, SENSED_LOAD_V, input->adc.load_v, link->asked_ms);
    if (sensor_has(&core->settings, SENSED_CHARGER_V))
        sensor_record(&core->sensor, &core->settings, SENSED_CHARGER_V, input->adc.charger_v,
                      link->asked_ms);
}

void sensor_link_take(struct controller *controller, const struct controller_input *input)
{
    struct core *core = &controller->core;

    if (input->kind == GOT_ADC)
        take_adc(controller, input);
    else if (!can_link_is_on(controller, CAN_USER_SENSOR, input->device) ||
             !ivt_receive(&controller->sensor.receiver, &core->settings, input->frame,
                          &core->sensor, controller->now_ms))
        return;

    if (core_is_closing(core) || controller_step_is_old(controller))
        controller->is_step_due = true;
}

int64_t sensor_link_wake_ms(const struct controller *controller)
{
    const struct sensor_link *link = &controller->sensor;

    if (controller->at_start.sensor.type != SENSOR_IIO || link->is_reading)
        return FAR_AHEAD_MS;
    return link->asked_ms + (interlock_is_connected(&controller->core.interlock)
                                 ? CONNECTED_PERIOD_MS
                                 : OPEN_PERIOD_MS);
}

bool sensor_link_next(struct controller *controller, struct effect *effect)
{
    if (controller->now_ms < sensor_link_wake_ms(controller))
        return false;

    controller->sensor.is_reading = true;
    controller->sensor.asked_ms = controller->now_ms;
    effect->kind = EFFECT_READ_ADC;
    return true;
}

const char *sensor_link_trouble(const struct controller *controller)
{
    const struct core *core = &controller->core;

    if (sensor_is_live(&core->sensor, &core->settings, core->now_ms))
        return NULL;
    if (controller->sensor.trouble.text[0] != '\0')
        return controller->sensor.trouble.text;
    if (can_link_of(controller, CAN_USER_SENSOR) != NULL &&
        !can_link_is_open(controller, CAN_USER_SENSOR))
        return can_link_trouble(controller, CAN_USER_SENSOR);
    return "its values are missing, flagged as faulty, or implausible";
}

void sensor_link_keep(const struct archive *archive, struct sensor_link *link)
{
    ivt_keep(archive, &link->receiver);
    KEEP(archive, FOR_RUN, link, asked_ms);
    KEEP_TEXT(archive, FOR_RUN, "trouble", link->trouble.text);
    DERIVE(archive, link->is_reading);
}
