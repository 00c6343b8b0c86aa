/* The load-side sensor: an IVT-S on its bus, or an ADC that a worker reads. */
#pragma once

#include "bmsd/daemon/devices/can_bus.h"
#include "bmsd/proto/sensors/ivt_s.h"

struct daemon;

struct sensor_link {
    struct daemon *daemon;

    struct can_bus *bus; /* NULL but for an IVT-S */
    struct ivt_receiver receiver;

    ev_timer timer;
    struct worker worker;
    struct problem trouble; /* of the last read; empty if there was none */
    struct {
        struct sensor_settings settings;
        int64_t started_ms;
        double load_v;
        double charger_v;
        struct problem problem;
    } job;
};

bool sensor_link_start(struct sensor_link *link, struct daemon *daemon, struct can_bus *bus,
                       struct problem *problem) MUST_CHECK;

/* Takes any frame from its bus. */
void sensor_link_receive(struct sensor_link *link, const struct can_message *message);

/* Why there are no values, or NULL. */
const char *sensor_link_trouble(const struct sensor_link *link);

void sensor_link_stop(struct sensor_link *link);
