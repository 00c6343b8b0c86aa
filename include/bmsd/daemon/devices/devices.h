/* The daemon's end of each device. Each function carries out one effect, and gives its answer. */
#pragma once

#include "bmsd/daemon/devices/port.h"
#include "bmsd/io/devices/gpio.h"
#include "bmsd/io/devices/modbus_line.h"
#include "bmsd/proto/can/slcan.h"

struct can_bus {
    bool wants_flush;

    /* Of an SLCAN adapter. */
    struct slcan_receiver receiver;
    bool line_was_cut;
    int64_t refused_ms; /* when it last answered with a bell */
};

/* libmodbus blocks, so each exchange is a job for a worker. */
struct modbus_worker {
    struct worker worker;
    struct modbus_line line;
    int fd;
    struct modbus_request request;
    struct modbus_answer answer;
};

struct adc_worker {
    struct worker worker;
    struct adc_values values;
    struct problem problem;
};

struct devices {
    struct port ports[DEVICE_COUNT];
    struct can_bus buses[CAN_USER_COUNT]; /* by first user */
    struct gpio_request coils;
    struct gpio_request contacts;
    struct modbus_worker modbus;
    struct adc_worker adc;
};

bool devices_start(struct daemon *daemon, struct problem *problem) MUST_CHECK;
void devices_stop(struct devices *devices);

/* serial_ports.c */

extern const struct port_driver unit_bytes_driver;
extern const struct port_driver modbus_driver;
extern const struct port_driver service_port_driver;

void serial_port_send(struct port *port, const uint8_t *bytes, size_t length);
bool modbus_worker_start(struct daemon *daemon, struct problem *problem) MUST_CHECK;
void modbus_worker_read(struct daemon *daemon, const struct modbus_request *request);

/* gpio_lines.c */

extern const struct port_driver gpio_driver;
extern const struct port_driver pilot_driver;

void gpio_lines_read(struct port *port);
void gpio_lines_set(struct port *port, unsigned lines);

/* can_bus.c */

extern const struct port_driver slcan_driver;
extern const struct port_driver socketcan_driver;

void can_bus_send(struct port *port, const struct can_message *message);
void can_bus_flush(struct port *port);
