/* The world in real time, for a real bmsd to talk to. */
#pragma once

#include "bmsd/sim/scenario.h"

struct live_options {
    bool traces_wire;
    bool reads_stdin;     /* more lines of the scenario, as they come */
    const char *serial;   /* the simulator's end of a real RS-485 line; NULL for a pty */
    const char *can;      /* the simulator's end of a SocketCAN bus; NULL for bmsd's own */
    const char *gpio_sim; /* the sysfs directory of a gpio-sim chip */
};

/* Runs until the scenario ends or fails, or SIGTERM or SIGINT arrives. */
bool live_run(struct world *world, struct scenario *scenario, const struct live_options *options,
              struct problem *problem) MUST_CHECK;
