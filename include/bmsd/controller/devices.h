/* The devices that the host keeps open. Each change of one is reported once. */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/proto/can/can_users.h"

struct controller;
struct controller_input;

enum device {
    DEVICE_UNITS,
    DEVICE_SERVICE_PORT,
    DEVICE_COILS,    /* GPIO outputs */
    DEVICE_CONTACTS, /* GPIO inputs */
    DEVICE_PILOT,
    DEVICE_FIRST_BUS, /* and one more for each further user of CAN */
    DEVICE_COUNT = DEVICE_FIRST_BUS + CAN_USER_COUNT,
};

struct device_state {
    bool is_open;
    bool is_trouble_reported;
    struct problem trouble; /* why it is not open */
};

/* As the owner knows it; or NULL where the configuration has no such device. */
const char *device_name(const struct settings *settings, enum device device);

/* A bus goes by its first user. */
enum device device_of_bus(enum can_user bus);
enum can_user bus_of_device(enum device device);

/* At a start, and when the host is told to open it again. */
void device_await(struct controller *controller, enum device device);

/* GOT_DEVICE_OPENED, GOT_DEVICE_UNAVAILABLE and GOT_DEVICE_LOST. */
void device_take(struct controller *controller, const struct controller_input *input);

/* Why it is not open, or NULL. */
const char *device_trouble(const struct controller *controller, enum device device);

/* Its name in a snapshot. */
const char *device_key(enum device device);

void devices_keep(const struct archive *archive, struct controller *controller);
