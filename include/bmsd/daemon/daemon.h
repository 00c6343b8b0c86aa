/* The daemon as a whole: watchers in, one core step, effects out. All on libev's default loop. */
#pragma once

#include "bmsd/daemon/control_server.h"
#include "bmsd/daemon/inverter_link.h"
#include "bmsd/daemon/outputs.h"
#include "bmsd/daemon/saver.h"
#include "bmsd/daemon/unit_bus.h"

enum {
    MAX_CAN_BUSES = 2
};

struct daemon_paths {
    const char *config;
    const char *state_directory;
    const char *socket;
};

struct daemon {
    struct core core;
    struct event_log events;

    struct unit_bus units;
    int bus_count;
    struct can_bus buses[MAX_CAN_BUSES];
    struct inverter_link inverter;
    struct outputs outputs;
    struct saver saver;
    struct control_server control;

    ev_timer tick;
    ev_signal terminate;
    ev_signal interrupt;
    ev_signal hang_up;
    bool stop_requested;
    struct stopwatch finishing; /* asked to stop, and all is open */
};

/* Runs until SIGTERM or SIGINT has opened the contactors. `daemon` starts as all zeros. */
bool daemon_run(struct daemon *daemon, const struct settings *settings,
                const struct daemon_paths *paths, struct problem *problem) MUST_CHECK;

/* One protection step, with all its effects. */
void daemon_step(struct daemon *daemon);
