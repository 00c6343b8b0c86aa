/* The controller's host on libev's default loop: descriptors, clocks, threads and files. */
#pragma once

#include "bmsd/daemon/api/control_server.h"
#include "bmsd/daemon/devices/devices.h"
#include "bmsd/daemon/hand_over.h"
#include "bmsd/daemon/service.h"
#include "bmsd/daemon/store/boot_store.h"
#include "bmsd/daemon/store/event_store.h"
#include "bmsd/daemon/store/state_store.h"
#include "bmsd/host/host.h"

struct daemon_paths {
    const char *config;
    const char *state_directory;
    const char *socket;
};

struct daemon {
    struct daemon_paths paths;
    struct host host;
    bool is_settling; /* effects are being carried out, or must wait for the start to finish */

    struct devices devices;
    struct control_server control;
    struct service service;
    struct hand_over hand_over;

    ev_prepare before_sleep;
    ev_timer deadline;
    int64_t deadline_ms;
    ev_signal terminate;
    ev_signal interrupt;
    ev_signal hang_up;

    struct controller controller;
    struct state_store state_store;
    struct event_store event_store;
    struct boot_store boot_store;
};

/*
 * Runs until SIGTERM or SIGINT has opened the contactors. `daemon` starts as all zeros but for its
 * paths and the host's two flags. `snapshot` is NULL, or a checked one to carry on from, which this
 * releases.
 */
bool daemon_run(struct daemon *daemon, const struct settings *settings, json_t *snapshot,
                struct problem *problem) MUST_CHECK;

/* All of daemon_run() before the loop. */
bool daemon_start(struct daemon *daemon, const struct settings *settings, json_t *snapshot,
                  struct problem *problem) MUST_CHECK;

/* effects.c */

struct instant daemon_now(void);

/* Gives the controller an input, and carries out all that follows from it. */
void daemon_take(struct daemon *daemon, struct controller_input input);

/* Carries out every effect that is due. `owner` is the daemon. */
void daemon_settle(void *owner);
