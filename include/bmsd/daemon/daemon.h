/* The daemon as a whole: watchers in, one core step, effects out. All on libev's default loop. */
#pragma once

#include "bmsd/controller/equipment_link.h"
#include "bmsd/controller/prohelion_link.h"
#include "bmsd/controller/saver.h"
#include "bmsd/controller/sensor_link.h"
#include "bmsd/controller/service_port.h"
#include "bmsd/controller/tuning.h"
#include "bmsd/controller/unit_link.h"
#include "bmsd/daemon/control_server.h"
#include "bmsd/daemon/outputs.h"
#include "bmsd/daemon/reload.h"
#include "bmsd/daemon/service.h"
#include "bmsd/daemon/store/event_store.h"
#include "bmsd/proto/can/can_users.h"

enum {
    MAX_PORTS = CAN_USER_COUNT + 7
};

struct daemon_paths {
    const char *config;
    const char *state_directory;
    const char *socket;
};

struct daemon {
    struct daemon_paths paths;
    bool is_real_time;
    bool has_locked_memory;

    struct tuning tuning;
    bool has_lost_setting;
    struct settings at_start; /* for the devices, whose workers must not see it change */
    struct core core;
    struct event_log events;
    struct event_store event_store;

    struct unit_bus units;
    struct can_bus buses[CAN_USER_COUNT]; /* by first user; the others have no `settings` */
    struct equipment_link equipment;
    struct prohelion_link prohelion;
    struct sensor_link sensor;
    struct outputs outputs;
    struct service_port service_port;
    struct saver saver;
    struct control_server control;
    struct service service;
    struct reload reload;

    ev_timer tick;
    ev_signal terminate;
    ev_signal interrupt;
    ev_signal hang_up;
    bool stop_requested;
    struct stopwatch finishing; /* asked to stop, and all is open */
};

/*
 * Runs until SIGTERM or SIGINT has opened the contactors. `daemon` starts as all zeros but for its
 * first three fields. `snapshot` is NULL, or a checked one to carry on from, which this releases.
 */
bool daemon_run(struct daemon *daemon, const struct settings *settings, json_t *snapshot,
                struct problem *problem) MUST_CHECK;

/* Every device that it keeps open. Returns how many. */
size_t daemon_ports(struct daemon *daemon, struct named_port ports[MAX_PORTS]);

/* One protection step, with all its effects. */
void daemon_step(struct daemon *daemon);

/* As tuning_change(), and then logs the change, saves it, passes it on, and steps. */
bool daemon_change(struct daemon *daemon, const struct changes *changes, bool is_forced,
                   const char *source, struct problem *problem) MUST_CHECK;

/* Whether nothing waits to be written to the disk. From now on, nothing waits for its time. */
bool daemon_has_saved(struct daemon *daemon);
