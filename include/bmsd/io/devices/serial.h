/* Serial ports, raw and 8N1, at any speed that the hardware can make. */
#pragma once

#include "bmsd/core/base/text.h"

#include <sys/types.h>

/*
 * Returns a non-blocking descriptor, locked against a second bmsd, or -1. With `kernel_rs485` the
 * kernel raises RTS while it sends. Opening and closing a port can block.
 */
int serial_open(const char *device, int baud, bool kernel_rs485,
                struct problem *problem) MUST_CHECK;

/* The speed that the port is set to, or 0. */
int serial_baud(int fd);

void serial_discard_input(int fd);

/* Returns the number of bytes, which may be 0, or -1 when the port has gone. */
ssize_t serial_read(int fd, uint8_t *bytes, size_t size) MUST_CHECK;

enum send_result {
    SEND_DONE,
    SEND_FULL, /* dropped; try the next one in its time */
    SEND_GONE, /* the device must be opened again */
};

/* Never waits. A port that has stopped sending is emptied, so nothing goes out late. */
enum send_result serial_send(int fd, const void *bytes, size_t length);
