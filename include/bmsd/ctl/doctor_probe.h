/* The doctor's own end of the units' bus, while bmsd is stopped. It sends only queries. */
#pragma once

#include "bmsd/ctl/doctor.h"
#include "bmsd/io/devices/modbus_line.h"
#include "bmsd/proto/units/modules/module.h"

struct probe {
    struct doctor *doctor;
    const struct settings *settings;
    struct bus_settings bus;
    const struct unit_driver *driver;

    /* These hold while it is open. */
    struct modbus_line line;
    int fd;
    enum reply_outcome outcome; /* of the last question */
};

bool probe_open(struct probe *probe, int baud, struct problem *problem) MUST_CHECK;
void probe_close(struct probe *probe);

/* A module of the bus's make that has said nothing yet. */
struct module probe_module(const struct probe *probe, int unit);

/* Returns true, and has `module` take in the reply, if the unit at that address answers. */
bool probe_ask(struct probe *probe, const struct unit_query *query, int address,
               struct module *module);

/* doctor_modules.c. Takes an open probe, and closes it. */
void examine_modules(struct probe *probe);
