/*
 * A note of the lines that bmsd drives, so that another process can switch them off after bmsd has
 * died, whatever has become of the configuration. It lies beside the socket, and so ends with the
 * boot.
 */
#pragma once

#include "bmsd/io/devices/gpio.h"

/* Call it before the lines are requested. */
bool gpio_record_write(const char *socket_path, const struct gpio_request *request,
                       struct problem *problem) MUST_CHECK;

/*
 * Drives the noted lines inactive, lets them go, and removes the note. With no note it succeeds and
 * touches nothing. `*count` is the number of lines.
 */
bool gpio_record_switch_off(const char *socket_path, int *count,
                            struct problem *problem) MUST_CHECK;
