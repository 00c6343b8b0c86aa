/*
 * One Modbus RTU exchange through libmodbus, on a port from serial_open(). libmodbus is not left
 * to open the port: it takes no lock, and turns a rate that it does not know into 9600 baud.
 */
#pragma once

#include "bmsd/proto/units/modbus/modbus_map.h"

struct _modbus; /* NOLINT(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): libmodbus's */

struct modbus_line {
    struct _modbus *context;
    int baud;
    bool echoes; /* the adapter hears its own requests, as far as the last exchange showed */
};

bool modbus_line_init(struct modbus_line *line, int baud, struct problem *problem) MUST_CHECK;

/* Blocks, for little more than modbus_timeout_ms() whatever is on the wire. */
void modbus_line_exchange(struct modbus_line *line, int fd, const struct modbus_request *request,
                          struct modbus_answer *answer);

/* Leaves the port open. */
void modbus_line_free(struct modbus_line *line);
