#include "bmsd/daemon/daemon.h"
#include "bmsd/io/clock.h"
#include "bmsd/io/devices/adc.h"

/* A precharge is over in a second or so. Once connected, only a lost load is watched for. */
#define OPEN_PERIOD_S 0.04
#define CONNECTED_PERIOD_S 0.2

static void step_if_closing(struct sensor_link *link)
{
    if (core_is_closing(&link->daemon->core))
        daemon_step(link->daemon);
}

void sensor_link_receive(struct sensor_link *link, const struct can_message *message)
{
    struct core *core = &link->daemon->core;

    if (ivt_receive(&link->receiver, &core->settings, message, &core->sensor, clock_now_ms()))
        step_if_closing(link);
}

/* The ADC */

static void read_adc(void *owner)
{
    struct sensor_link *link = owner;
    const struct sensor_settings *settings = &link->job.settings;

    link->job.problem.text[0] = '\0';
    link->job.load_v = adc_read_v(settings, settings->load_path, &link->job.problem);
    if (settings->charger_path[0] != '\0')
        link->job.charger_v = adc_read_v(settings, settings->charger_path, &link->job.problem);
}

/* Dated from before the read, so that one that has hung is not taken for fresh. */
static void take_values(void *owner)
{
    struct sensor_link *link = owner;
    struct core *core = &link->daemon->core;

    link->trouble = link->job.problem;
    sensor_record(&core->sensor, &core->settings, SENSED_LOAD_V, link->job.load_v,
                  link->job.started_ms);
    if (sensor_has(&core->settings, SENSED_CHARGER_V))
        sensor_record(&core->sensor, &core->settings, SENSED_CHARGER_V, link->job.charger_v,
                      link->job.started_ms);
    step_if_closing(link);
}

static void on_timer(struct ev_loop *loop, ev_timer *timer, int events)
{
    struct sensor_link *link = timer->data;
    const struct core *core = &link->daemon->core;

    if (!link->worker.is_busy) {
        link->job.started_ms = clock_now_ms();
        worker_submit(&link->worker);
    }
    timer->repeat = interlock_is_connected(&core->interlock) ? CONNECTED_PERIOD_S : OPEN_PERIOD_S;
    ev_timer_again(loop, timer);
}

static bool has_adc(const struct sensor_link *link)
{
    return link->daemon->at_start.sensor.type == SENSOR_IIO;
}

bool sensor_link_start(struct sensor_link *link, struct daemon *daemon, struct can_bus *bus,
                       struct problem *problem)
{
    link->daemon = daemon;
    link->bus = bus;
    if (!has_adc(link))
        return true;

    link->job.settings = daemon->at_start.sensor;
    link->worker = (struct worker){.owner = link, .work = read_adc, .done = take_values};
    ev_timer_init(&link->timer, on_timer, 0, 0);
    link->timer.data = link;
    ev_timer_start(EV_DEFAULT, &link->timer);
    return worker_start(&link->worker, problem);
}

const char *sensor_link_trouble(const struct sensor_link *link)
{
    const struct core *core = &link->daemon->core;

    if (sensor_is_live(&core->sensor, &core->settings, core->now_ms))
        return NULL;
    if (link->trouble.text[0] != '\0')
        return link->trouble.text;
    if (link->bus != NULL && port_trouble(&link->bus->port) != NULL)
        return port_trouble(&link->bus->port);
    return "its values are missing, flagged as faulty, or implausible";
}

void sensor_link_stop(struct sensor_link *link)
{
    if (has_adc(link))
        worker_stop(&link->worker);
}
