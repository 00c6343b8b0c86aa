/*
 * The controller's host in virtual time: a simulated gateway, wired to the world. Like the daemon,
 * it only carries inputs and effects, and wakes the controller only when it has asked to be woken.
 */
#pragma once

#include "bmsd/host/host.h"
#include "bmsd/sim/card.h"
#include "bmsd/sim/devices/modbus_master.h"
#include "bmsd/sim/world.h"

#include <jansson.h>

enum {
    /* The world moves on at least this often, whether or not bmsd has anything to do. */
    WORLD_TICK_MS = 50
};

/* The boot file in the gateway's runtime directory, which no stall of the card delays. */
struct runtime_directory {
    int64_t write_ends_ms; /* FAR_AHEAD_MS for no write */
    const struct boot_record *writing;

    /* Its state is encoded only when a start reads it, which keeps long stories quick. */
    struct boot_record file;
};

struct rig {
    struct world world;
    int64_t tick_ms;

    /* The gateway. Its times are the world's. */
    struct settings file; /* what a start or a reload reads */
    struct card card;
    struct runtime_directory runtime;
    int64_t booted_ms;    /* when its boot clock stood at zero */
    unsigned full_queues; /* BIT(first user) for each CAN bus that takes no frame */
    struct modbus_master modbus;
    int64_t adc_ms;          /* when the ADC will have been read */
    bool is_adapter_missing; /* as bmsd has been told */

    /* The process. */
    bool is_dead;
    int64_t starts_ms; /* when systemd will start it; or when the exec will be over */
    bool restarts_at_exit;
    struct host host;

    /* What bmsd has logged, in all its lives. */
    int times_raised[FAULT_COUNT];
    char trail[MESSAGE_SIZE]; /* the states entered since it was last emptied */
    int64_t wake_ups;         /* at a deadline of its own */
    void (*watch)(struct rig *rig, const struct effect *effect); /* NULL, or told of each effect */

    struct controller controller;
};

/* Starts bmsd too, with an empty card. */
void rig_init(struct rig *rig, const struct settings *settings, uint32_t seed, int64_t now_ms);

/* Runs until `rig->world.now_ms` is `until_ms`. */
void rig_run(struct rig *rig, int64_t until_ms);

/* Runs to the next moment at which anything happens, or to `until_ms` if that is sooner. */
void rig_advance(struct rig *rig, int64_t until_ms);

/* rig_effects.c */

struct instant rig_now(const struct rig *rig);

/* Gives the controller an input, and carries out all that follows from it. */
void rig_take(struct rig *rig, struct controller_input input);

/* Carries out every effect that is due. `owner` is the rig. */
void rig_settle(void *owner);

/* rig_process.c: what systemd, the mains and the owner do to bmsd. */

/* The boot file as the daemon would have written it; empty if there is none. */
void rig_read_boot_file(const struct rig *rig, char text[BOOT_FILE_SIZE]);

/* Starts it from what the card and the boot file hold, unless it is running. */
void rig_start(struct rig *rig);

/* The same for one that is not running, with this text in place of the boot file. */
void rig_start_from(struct rig *rig, const char *boot_file);

/* Ends it for good, at once. A save that is under way is lost, and GPIO lines drop. */
void rig_kill(struct rig *rig);

/* The same, and it comes back by itself: after systemd's pause, or after a whole boot,
 * which empties the runtime directory. */
void rig_crash(struct rig *rig);
void rig_lose_power(struct rig *rig);

/* SIGTERM, SIGHUP and `systemctl restart`. Each takes its time. */
void rig_stop(struct rig *rig);
void rig_reload(struct rig *rig);
void rig_restart(struct rig *rig);

/* Whether a stop, a restart or a reload is under way. */
bool rig_is_changing(const struct rig *rig);

/* The host's part of a reload: the check, and the exec without its delay. */
bool rig_check_reload(struct rig *rig, struct problem *problem) MUST_CHECK;
void rig_hand_over(struct rig *rig);

/* The second half of that, with any checked snapshot, which this releases. */
void rig_resume(struct rig *rig, json_t *snapshot);

/* A request on the socket, from the owner. As client_ask(). */
json_t *rig_ask(struct rig *rig, json_t *request, struct problem *problem) MUST_CHECK;

/* Runs a command line that starts with "bmsctl", and prints what bmsctl would. */
void rig_run_bmsctl(struct rig *rig, const char *line);
