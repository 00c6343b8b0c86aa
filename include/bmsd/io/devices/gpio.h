/*
 * GPIO through the kernel's v2 character device. libgpiod is not used: its API differs between
 * the Debian releases that bmsd supports.
 */
#pragma once

#include "bmsd/core/settings/settings.h"
#include "bmsd/proto/equipment/control_pilot.h"

struct gpio_request {
    const char *chip;    /* a name, a path or a label */
    bool is_output;      /* outputs start inactive */
    unsigned active_low; /* BIT(n) for `lines[n]` */
    bool times_edges;    /* for gpio_read_edges() */
    enum pull pull;
    int count;
    const int *lines; /* NOT_WIRED entries are passed over */
};

/* These point into the settings. */
struct gpio_request gpio_outputs_of(const struct settings *settings);
struct gpio_request gpio_inputs_of(const struct settings *settings);
struct gpio_request gpio_pilot_of(const struct settings *settings);

/* Whether the lines exist and are free, without requesting any. `device` gets the chip's path. */
bool gpio_inspect(const struct gpio_request *request, char device[PATH_SIZE],
                  struct problem *problem) MUST_CHECK;

/* Returns a descriptor that holds the lines, or -1. */
int gpio_open(const struct gpio_request *request, struct problem *problem) MUST_CHECK;

/* In `active`, BIT(n) stands for `request->lines[n]`. */
bool gpio_write(int fd, const struct gpio_request *request, unsigned active) MUST_CHECK;
bool gpio_read(int fd, const struct gpio_request *request, unsigned *active) MUST_CHECK;

/* The latest edges since the last call, without waiting. Returns how many, or -1 if it is gone. */
int gpio_read_edges(int fd, struct pilot_edge edges[MAX_PILOT_EDGES]) MUST_CHECK;
